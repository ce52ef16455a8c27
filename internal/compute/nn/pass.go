package nn

import (
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
)

// A Pass takes a batch forward through a network, and gradients back. The zero value is ready.
type Pass struct {
	shape    Shape
	weights  []float32
	rows     int
	inputs   [][]float32 // to each layer; the last entry is the network's output
	prepared []float32   // the first of those, if it is not the caller's
	deltas   [2][]float32
	scratch  []float32
	encoders []encoder // by picture
}

// Forward returns the outputs for the rows of x. They are valid until the next Forward.
func (p *Pass) Forward(s Shape, weights, x []float32) []float32 {
	p.shape, p.weights, p.rows = s, weights, len(x)/s.Width()
	if s.Normalized+s.Ignored+len(s.Pictures) > 0 {
		p.encode(s.prepare(flat.Resize(&p.prepared, p.rows*s.Sizes[0]), weights, x), x)
		x = p.prepared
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
	if len(p.shape.Pictures) > 0 {
		p.backwardToPictures(gradient, dy)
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
