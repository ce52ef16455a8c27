package nn

import (
	"slices"

	"parmod/internal/compute/kernel"
)

// FixInputs returns the shape and the weights of a network that acts as this one does when some inputs have
// those values, and has idle inputs without effect in their place. They come just before the last few, and none
// may be normalised.
func (s Shape) FixInputs(weights, values []float32, last, idle int) (Shape, []float32) {
	matrix, _ := s.layerPlaces(0)
	end := matrix.end() - last*matrix.columns
	start := end - len(values)*matrix.columns
	s.Sizes = slices.Clone(s.Sizes)
	s.Sizes[0] += idle - len(values)
	fixed := slices.Concat(weights[:start], make([]float32, idle*matrix.columns), weights[end:])
	_, biases, _, _ := s.layer(fixed, 0)
	for i, x := range values {
		kernel.AddScaled(biases, weights[start+i*len(biases):], x)
	}
	return s, fixed
}

// AddInputs returns the shape and the weights of a network that acts as this one does, and has more inputs
// after those that it normalises: some that it normalises too, and then some plain ones.
func (s Shape) AddInputs(weights []float32, normalized, plain int) (Shape, []float32) {
	centers, factors := s.statisticPlaces()
	matrix, _ := s.layerPlaces(0)
	at, unknown := matrix.at+(s.features()+s.Normalized)*matrix.columns, make([]float32, normalized)
	s.Sizes = slices.Clone(s.Sizes)
	s.Sizes[0], s.Normalized = s.Sizes[0]+normalized+plain, s.Normalized+normalized
	return s, slices.Concat(centers.in(weights), unknown, factors.in(weights), unknown,
		weights[factors.end():at], make([]float32, (normalized+plain)*matrix.columns), weights[at:])
}
