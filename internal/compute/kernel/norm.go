package kernel

import "math"

// normEpsilon is added to a mean square, so that a row of zeros stays one.
const normEpsilon = 1e-6

// RMSNorm scales each row of y[m×n] to a mean square of 1, and writes the m factors:
//
//	factor = 1 / √(mean(y²) + 1e-6)
//	y      = factor·y
func RMSNorm(y, factors []float32, n int) {
	y = first(y, len(factors)*n)
	for i := range factors {
		factors[i] = SumSquares(y[i*n:][:n])
	}
	for i, sum := range factors { // apart from the other loops, so that the roots overlap
		factors[i] = 1 / float32(math.Sqrt(float64(sum/float32(n)+normEpsilon)))
	}
	for i, factor := range factors {
		row := y[i*n:][:n]
		mix(row, row, factor, 0)
	}
}

// BackRMSNorm turns the gradient d[m×n] of the outputs y of [RMSNorm] into that of its inputs:
//
//	d = factor·(d - y·mean(d·y))
func BackRMSNorm(d, y, factors []float32, n int) {
	d, y = first(d, len(factors)*n), first(y, len(factors)*n)
	for i, factor := range factors {
		d, y := d[i*n:][:n], y[i*n:][:n]
		mix(d, y, factor, -factor*(sumProducts(d, y)/float32(n)))
	}
}

// mix sets dst = alpha·dst + beta·src, for slices of one length that is not 0. They may be the same.
func mix(dst, src []float32, alpha, beta float32) {
	if vectorised {
		combine(&dst[0], &src[0], len(dst), alpha, beta)
		return
	}
	for i := range dst {
		dst[i] = alpha*dst[i] + beta*src[i]
	}
}
