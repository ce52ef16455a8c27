package evidence

// MedianInterval returns two of some sorted values between which the median of their distribution lies, whatever
// that is: the interval of the sign test. With too few values for the risk, it returns their range and false.
func MedianInterval(sorted []float64, risk float64) (interval [2]float64, holds bool) {
	n, outside := len(sorted), 0
	// Were the median below the value at index k, at most k values would have fallen short of it.
	bounds := func(k int) bool { return Count{int64(k), int64(n)}.AtMost(risk/2) <= 0.5 }
	for 2*outside+2 < n && bounds(outside+1) {
		outside++
	}
	return [2]float64{sorted[outside], sorted[n-1-outside]}, bounds(0)
}
