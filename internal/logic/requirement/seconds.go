package requirement

// Seconds returns the time between two steps, or 0 if the list does not give it.
func (l *List) Seconds() float64 {
	m := stepPattern.FindStringSubmatch(l.Step)
	if m == nil {
		return 0
	}
	n := amount(m[1])
	seconds, _ := n.Mul(n, units[m[2]]).Float64()
	return seconds
}
