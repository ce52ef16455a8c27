package nn

import (
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/scalar"
)

// The bounds of a [Squashed] are Stable-Baselines3's, so that an update can be compared with one of theirs.
const (
	MinLogStd, MaxLogStd = -20, 2
	squashEpsilon        = 1e-6
)

// Squashed is SAC's distribution: tanh of a normal variable (Haarnoja et al., 2018, appendix C).
// Each row of the outputs holds the means, then the log deviations.
type Squashed struct {
	outputs, actions []float32
	spread           []float32 // std × noise
	logSlope         []float32
	dim              int
}

// Sample turns standard normal noise into actions, and writes the log probability of each row.
func (s *Squashed) Sample(actions, logProbs, outputs, noise []float32) {
	dim := len(actions) / len(logProbs)
	s.outputs, s.actions, s.dim = outputs, actions, dim
	spread, logSlope := flat.Resize(&s.spread, len(actions)), flat.Resize(&s.logSlope, len(actions))
	for i := range logProbs {
		var sum float32
		for j := range dim {
			logStd, e := scalar.Clamp(outputs[(2*i+1)*dim+j], MinLogStd, MaxLogStd), noise[i*dim+j]
			spread[i*dim+j] = logStd
			sum -= e*e/2 + logStd + halfLog2Pi
		}
		logProbs[i] = sum
	}
	kernel.ExpTo(spread, spread)
	for i := range logProbs {
		for j := range dim {
			k := i*dim + j
			spread[k] *= noise[k]
			actions[k] = outputs[2*i*dim+j] + spread[k]
		}
	}
	kernel.TanhTo(actions, actions)
	for k, a := range actions {
		logSlope[k] = 1 - a*a + squashEpsilon
	}
	kernel.LogTo(logSlope, logSlope)
	for i := range logProbs {
		for _, x := range logSlope[i*dim : (i+1)*dim] {
			logProbs[i] -= x
		}
	}
}

// Backward follows Sample. It writes the gradient, with the noise held fixed, of a loss whose
// derivatives are dActions and, for every row's log probability, dLogProb.
func (s *Squashed) Backward(dOutputs, dActions []float32, dLogProb float32) {
	for i := range len(s.actions) / s.dim {
		for j := range s.dim {
			k, mean, logStd := i*s.dim+j, 2*i*s.dim+j, (2*i+1)*s.dim+j
			a := s.actions[k]
			slope := 1 - a*a
			d := slope * (dActions[k] + dLogProb*2*a/(slope+squashEpsilon))
			dOutputs[mean], dOutputs[logStd] = d, d*s.spread[k]-dLogProb
			if x := s.outputs[logStd]; x < MinLogStd || x > MaxLogStd {
				dOutputs[logStd] = 0
			}
		}
	}
}
