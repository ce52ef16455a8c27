package nn

import (
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/rng"
)

// halfLog2Pi is ½ log 2π.
const halfLog2Pi = 0.9189385332046727

// Normal fills dst with standard normal numbers.
func Normal(dst []float32, random rng.Stream) {
	for i := range dst {
		dst[i] = float32(random.NormFloat64())
	}
}

// A Distribution gives each row of a network's outputs a distribution over actions, with the
// gradients that a policy gradient needs. Free holds those of its parameters that are not outputs.
type Distribution interface {
	// Sample draws an action for each row, with its log probability.
	Sample(actions, logProbs, outputs, free []float32, random rng.Stream)
	// LogProb writes the log probability of each row's action, and returns the mean entropy.
	LogProb(logProbs, outputs, free, actions []float32) (entropy float32)
	// Backward follows LogProb. It writes the gradient of a loss whose derivatives are dLogProbs
	// and, with respect to the mean entropy, dEntropy.
	Backward(dOutputs, dFree, dLogProbs []float32, dEntropy float32)
}

// Gaussian is a normal [Distribution]. The outputs are its means, and its free parameters are its
// log deviations.
type Gaussian struct {
	std []float32
	z   []float32 // (action - mean) / std
}

// Sample implements [Distribution].
func (g *Gaussian) Sample(actions, logProbs, means, logStd []float32, random rng.Stream) {
	kernel.ExpTo(flat.Resize(&g.std, len(logStd)), logStd)
	Normal(actions, random)
	for row := 0; row < len(actions); row += len(logStd) {
		for j, std := range g.std {
			actions[row+j] = means[row+j] + std*actions[row+j]
		}
	}
	g.logProb(logProbs, means, logStd, actions)
}

// LogProb implements [Distribution].
func (g *Gaussian) LogProb(logProbs, means, logStd, actions []float32) float32 {
	kernel.ExpTo(flat.Resize(&g.std, len(logStd)), logStd)
	return g.logProb(logProbs, means, logStd, actions)
}

// logProb is LogProb once g.std is set.
func (g *Gaussian) logProb(logProbs, means, logStd, actions []float32) float32 {
	dim, z := len(logStd), flat.Resize(&g.z, len(actions))
	var normaliser float32
	for _, s := range logStd {
		normaliser += s + halfLog2Pi
	}
	for i := range logProbs {
		var sum float32
		for j, std := range g.std {
			d := (actions[i*dim+j] - means[i*dim+j]) / std
			z[i*dim+j] = d
			sum += d * d
		}
		logProbs[i] = -sum/2 - normaliser
	}
	return normaliser + float32(dim)/2
}

// Backward implements [Distribution].
func (g *Gaussian) Backward(dMeans, dLogStd, dLogProbs []float32, dEntropy float32) {
	dim := len(dLogStd)
	for j, std := range g.std {
		sum, precision := dEntropy, 1/std
		for i, d := range dLogProbs {
			z := g.z[i*dim+j]
			dMeans[i*dim+j] = d * z * precision
			sum += d * (z*z - 1)
		}
		dLogStd[j] = sum
	}
}
