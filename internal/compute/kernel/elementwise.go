package kernel

import "math"

// An AdamStep holds the scalars of step t of Adam.
type AdamStep struct {
	GradScale    float32 // multiplies the gradient first, to clip or average it
	Beta1, Beta2 float32
	StepSize     float32 // the learning rate over 1 - Beta1ᵗ
	InvSqrtBias2 float32 // 1 / √(1 - Beta2ᵗ)
	Epsilon      float32
}

// tinyMoment is the size below which a moment of Adam becomes 0. A moment whose gradient stays 0
// would otherwise decay into denormal numbers, on which many processors are very slow.
const tinyMoment = 1e-30

// Adam moves the weights w, and the moments m and v, by the gradient g:
//
//	g' = g·GradScale
//	m  = Beta1·m + (1-Beta1)·g'
//	v  = Beta2·v + (1-Beta2)·g'²
//	w -= StepSize·m / (√v·InvSqrtBias2 + Epsilon)
func Adam(w, m, v, g []float32, s *AdamStep) {
	n := len(w)
	m, v, g = first(m, n), first(v, n), first(g, n)
	if vectorised && n > 0 {
		adam(&w[0], &m[0], &v[0], &g[0], n, s.GradScale, s.Beta1, s.Beta2, s.StepSize, s.InvSqrtBias2, s.Epsilon, tinyMoment)
		return
	}
	for i := range w {
		scaled := g[i] * s.GradScale
		m[i] = flush(s.Beta1*m[i] + (1-s.Beta1)*scaled)
		v[i] = flush(s.Beta2*v[i] + (1-s.Beta2)*scaled*scaled)
		w[i] -= s.StepSize * m[i] / (float32(math.Sqrt(float64(v[i])))*s.InvSqrtBias2 + s.Epsilon)
	}
}

func flush(x float32) float32 {
	if -tinyMoment < x && x < tinyMoment {
		return 0
	}
	return x
}

// Lerp sets dst += tau·(src-dst).
func Lerp(dst, src []float32, tau float32) {
	src = first(src, len(dst))
	if vectorised && len(dst) > 0 {
		lerp(&dst[0], &src[0], len(dst), tau)
		return
	}
	for i := range dst {
		dst[i] += tau * (src[i] - dst[i])
	}
}

// AddScaled sets dst += alpha·src.
func AddScaled(dst, src []float32, alpha float32) {
	src = first(src, len(dst))
	if vectorised && len(dst) > 0 {
		addScaled(&dst[0], &src[0], len(dst), alpha)
		return
	}
	for i := range dst {
		dst[i] += alpha * src[i]
	}
}

// SumSquares returns the sum of the squares of x.
func SumSquares(x []float32) float32 {
	if vectorised && len(x) > 0 {
		var total float32
		sumSquares(&total, &x[0], len(x))
		return total
	}
	var total float64
	for _, v := range x {
		total += float64(v) * float64(v)
	}
	return float32(total)
}

// TanhTo sets dst = tanh(x), within 6 ulp and never beyond ±1. dst may be x.
func TanhTo(dst, x []float32) {
	x = first(x, len(dst))
	if vectorised && len(dst) > 0 {
		tanh(&dst[0], &x[0], len(dst))
		return
	}
	apply(dst, x, math.Tanh)
}

// ExpTo sets dst = exp(x), within 2 ulp. dst may be x.
func ExpTo(dst, x []float32) {
	x = first(x, len(dst))
	if vectorised && len(dst) > 0 {
		exp(&dst[0], &x[0], len(dst))
		return
	}
	apply(dst, x, math.Exp)
}

// LogTo sets dst = log(x), within 2 ulp. dst may be x.
func LogTo(dst, x []float32) {
	x = first(x, len(dst))
	if vectorised && len(dst) > 0 {
		log(&dst[0], &x[0], len(dst))
		return
	}
	apply(dst, x, math.Log)
}

func apply(dst, x []float32, f func(float64) float64) {
	for i := range dst {
		dst[i] = float32(f(float64(x[i])))
	}
}

// first returns the first n floats of s. Unlike s[:n], it panics if only the capacity would do.
func first(s []float32, n int) []float32 { return s[:len(s):len(s)][:n] }
