// Package scalar has the tests and bounds of one number that the hot loops share.
package scalar

// Finite reports whether x is neither infinite nor NaN.
func Finite[T float32 | float64](x T) bool { return x-x == 0 }

// Clamp brings x between low and high. It is cheaper than min and max, which take care over
// the sign of zero.
func Clamp(x, low, high float32) float32 {
	if x < low {
		return low
	}
	if x > high {
		return high
	}
	return x
}
