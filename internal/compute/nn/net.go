// Package nn has fully connected networks, their gradients, Adam, and the distributions that turn
// a network's outputs into actions.
//
// A network is a [Shape] and a flat slice of weights, so that copying, averaging, saving and
// optimising it are each one call on one slice. Batches are row-major. Work space belongs to a
// [Pass], and grows to the largest batch seen; after that nothing allocates.
package nn

import (
	"math"
	"slices"

	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/rng"
)

// A Shape gives the layers of a network. Its weights are the statistics of the inputs that it
// normalises and then, layer after layer, an inputs × outputs matrix and the biases. The last layer
// is linear.
type Shape struct {
	Sizes      []int  // of the input, the hidden layers and the output
	Activation string // relu or tanh
	// BFloat16 has a pass round the factors of the layers that suit it. It needs [kernel.HasBFloat16].
	BFloat16 bool
	// Normalized is how many of the first inputs are normalised: see [Normalizer].
	Normalized int
	// Ignored is how many numbers at the end of each row are no inputs, such as an action mask.
	Ignored int
}

// NewShape returns the shape with those layers.
func NewShape(inputs int, hidden []int, outputs int, activation string) Shape {
	return Shape{Sizes: slices.Concat([]int{inputs}, hidden, []int{outputs}), Activation: activation}
}

// Count returns the number of weights.
func (s Shape) Count() int { return s.offset(s.layers()) }

func (s *Shape) layers() int { return len(s.Sizes) - 1 }

func (s *Shape) offset(layer int) int {
	n := 2 * s.Normalized
	for l := range layer {
		n += (s.Sizes[l] + 1) * s.Sizes[l+1]
	}
	return n
}

// layer returns one layer's part of the weights, or of their gradient.
func (s *Shape) layer(weights []float32, l int) (w, b []float32, in, out int) {
	in, out = s.Sizes[l], s.Sizes[l+1]
	weights = weights[s.offset(l):]
	return weights[:in*out], weights[in*out : (in+1)*out], in, out
}

// activation returns what is applied to the outputs of a layer.
func (s *Shape) activation(l int) kernel.Activation {
	switch {
	case l == s.layers()-1:
		return kernel.Linear
	case s.Activation == "tanh":
		return kernel.Tanh
	}
	return kernel.ReLU
}

// InitUniform draws weights and biases from ±1/√inputs, as PyTorch's layers do.
func (s Shape) InitUniform(weights []float32, random rng.Stream) {
	for l := range s.layers() {
		w, b, in, _ := s.layer(weights, l)
		bound := float32(1 / math.Sqrt(float64(in)))
		for _, part := range [][]float32{w, b} {
			for i := range part {
				part[i] = bound * (2*random.Float32() - 1)
			}
		}
	}
}

// InitOrthogonal makes each matrix orthogonal (Saxe et al., 2014) and each bias zero. Hidden layers
// have a gain of √2.
func (s Shape) InitOrthogonal(weights []float32, outputGain float32, random rng.Stream) {
	for l := range s.layers() {
		w, b, in, out := s.layer(weights, l)
		clear(b)
		gain := float32(math.Sqrt2)
		if l == s.layers()-1 {
			gain = outputGain
		}
		for i, v := range orthonormal(min(in, out), max(in, out), random) {
			for j, x := range v {
				if in <= out {
					w[i*out+j] = gain * x
				} else {
					w[j*out+i] = gain * x
				}
			}
		}
	}
}

// Sharpen draws the first layer afresh, so that each unit turns from off to on along a plane of its
// own through the inputs' range, and that steeply. Near states that need different actions, like
// the cells of a maze, then differ from the start. A slope of 0 changes nothing.
func (s Shape) Sharpen(weights []float32, slope float32, random rng.Stream) {
	if slope == 0 {
		return
	}
	w, b, _, out := s.layer(weights, 0)
	clear(b)
	for i := range w {
		w[i] = slope * float32(random.NormFloat64())
		b[i%out] -= w[i] * (2*random.Float32() - 1)
	}
}

// orthonormal returns random orthonormal vectors, by Gram and Schmidt's process.
func orthonormal(count, length int, random rng.Stream) [][]float32 {
	vectors := make([][]float32, count)
	for i := range vectors {
		v := make([]float32, length)
		Normal(v, random)
		for _, u := range vectors[:i] {
			var dot float32
			for j := range v {
				dot += u[j] * v[j]
			}
			kernel.AddScaled(v, u, -dot)
		}
		norm := float32(math.Sqrt(float64(kernel.SumSquares(v))))
		for j := range v {
			v[j] /= norm
		}
		vectors[i] = v
	}
	return vectors
}

// A Pass takes a batch forward through a network, and gradients back. The zero value is ready.
type Pass struct {
	shape    Shape
	weights  []float32
	rows     int
	inputs   [][]float32 // to each layer; the last entry is the network's output
	prepared []float32   // the first of those, if it is not the caller's
	deltas   [2][]float32
	scratch  []float32
}

// Forward returns the outputs for the rows of x. They are valid until the next Forward.
func (p *Pass) Forward(s Shape, weights, x []float32) []float32 {
	p.shape, p.weights, p.rows = s, weights, len(x)/(s.Sizes[0]+s.Ignored)
	if s.Normalized+s.Ignored > 0 {
		x = s.prepare(flat.Resize(&p.prepared, p.rows*s.Sizes[0]), weights, x)
	}
	flat.Resize(&p.inputs, len(s.Sizes))[0] = x
	for l := range s.layers() {
		w, b, in, out := s.layer(weights, l)
		y := flat.Resize(&p.inputs[l+1], p.rows*out)
		if p.rounds(in, out) {
			kernel.RoundedForward(y, p.inputs[l], w, b, p.space(in, out), p.rows, in, out, s.activation(l))
		} else {
			kernel.Forward(y, p.inputs[l], w, b, p.rows, in, out, s.activation(l))
		}
	}
	return p.inputs[s.layers()]
}

// Backward writes the gradient of a loss with respect to the weights of the last Forward, given dy,
// its gradient with respect to the outputs.
func (p *Pass) Backward(gradient, dy []float32) {
	for l := p.shape.layers() - 1; l >= 0; l-- {
		dw, db, in, out := p.shape.layer(gradient, l)
		backWeights := kernel.BackWeights
		if p.rounds(in, out) {
			backWeights = kernel.RoundedBackWeights
		}
		backWeights(dw, db, p.inputs[l], dy, p.space(in, out), p.rows, in, out)
		if l > 0 {
			dy = p.through(l, dy)
		}
	}
}

// Keep narrows the last Forward to some of its rows, in rising order, for BackwardToInput alone.
func (p *Pass) Keep(rows []int32) {
	for l := 1; l < p.shape.layers(); l++ {
		flat.Gather(&p.inputs[l], p.inputs[l], p.shape.Sizes[l], rows)
	}
	p.rows = len(rows)
}

// BackwardToInput is like Backward, but writes the gradient with respect to the last few inputs:
// as many as dx has columns.
func (p *Pass) BackwardToInput(dx, dy []float32) {
	for l := p.shape.layers() - 1; l > 0; l-- {
		dy = p.through(l, dy)
	}
	w, _, in, out := p.shape.layer(p.weights, 0)
	few := len(dx) / p.rows
	kernel.BackInput(dx, dy, w[(in-few)*out:], nil, p.space(few, out), p.rows, few, out, kernel.Linear)
}

// through takes a gradient back through layer l and the activation below it.
func (p *Pass) through(l int, dy []float32) []float32 {
	w, _, in, out := p.shape.layer(p.weights, l)
	dx := flat.Resize(&p.deltas[l%2], p.rows*in)
	backInput := kernel.BackInput
	if p.rounds(in, out) {
		backInput = kernel.RoundedBackInput
	}
	backInput(dx, dy, w, p.inputs[l], p.space(in, out), p.rows, in, out, p.shape.activation(l-1))
	return dx
}

func (p *Pass) rounds(in, out int) bool {
	return p.shape.BFloat16 && p.rows > 0 && kernel.SuitsBFloat16(in, out)
}

func (p *Pass) space(in, out int) []float32 {
	size := kernel.ScratchSize(in, out)
	if p.rounds(in, out) {
		size = max(size, kernel.RoundedScratchSize(p.rows, in, out))
	}
	return flat.Resize(&p.scratch, size)
}
