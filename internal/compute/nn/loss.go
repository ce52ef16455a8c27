package nn

// SquaredError returns the mean of (y - target)², and writes to dy its gradient times weight.
func SquaredError(dy, y, target []float32, weight float32) float32 {
	var sum float32
	n := float32(len(y))
	slope := 2 * weight / n
	for i := range y {
		d := y[i] - target[i]
		sum += d * d
		dy[i] = slope * d
	}
	return sum / n
}
