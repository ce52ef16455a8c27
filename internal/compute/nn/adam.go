package nn

import (
	"math"

	"parmod/internal/base/state"
	"parmod/internal/compute/kernel"
)

const beta1, beta2 = 0.9, 0.999

// Adam is Kingma and Ba's optimiser (2015), with the weights that it moves and room for their
// gradient.
type Adam struct {
	Weights, Gradient []float32
	mean, square      []float32
	steps             int64
	step              kernel.AdamStep
}

// NewAdam returns an optimiser of those weights.
func NewAdam(weights []float32, epsilon float32) *Adam {
	n := len(weights)
	return &Adam{
		Weights: weights, Gradient: make([]float32, n), mean: make([]float32, n), square: make([]float32, n),
		step: kernel.AdamStep{Beta1: beta1, Beta2: beta2, Epsilon: epsilon},
	}
}

// Step moves the weights against the gradient times scale.
func (a *Adam) Step(rate, scale float32) {
	a.steps++
	a.step.GradScale = scale
	a.step.StepSize = rate / float32(1-math.Pow(beta1, float64(a.steps)))
	a.step.InvSqrtBias2 = float32(1 / math.Sqrt(1-math.Pow(beta2, float64(a.steps))))
	kernel.Adam(a.Weights, a.mean, a.square, a.Gradient, &a.step)
}

// Decay shrinks the weights of a network by a share, as in AdamW (Loshchilov and Hutter, 2019). The statistics of its inputs stay.
func (a *Adam) Decay(s *Shape, share float32) {
	if _, factors := s.statisticPlaces(); share > 0 {
		learned := a.Weights[factors.end():]
		kernel.AddScaled(learned, learned, -share)
	}
}

// Steps returns how many it has taken.
func (a *Adam) Steps() int64 { return a.steps }

// State lists the weights and the moments.
func (a *Adam) State(c *state.Codec) {
	state.Array(c, "weights", a.Weights)
	state.Array(c, "mean", a.mean)
	state.Array(c, "square", a.square)
	state.Value(c, "steps", &a.steps)
}

// ClipScale returns the factor that brings the joint norm of the optimisers' gradients down to
// limit. A limit of 0 is none.
func ClipScale(limit float32, optimisers ...*Adam) float32 {
	if limit == 0 {
		return 1
	}
	var sum float32
	for _, a := range optimisers {
		sum += kernel.SumSquares(a.Gradient)
	}
	return min(1, limit/(float32(math.Sqrt(float64(sum)))+1e-6))
}
