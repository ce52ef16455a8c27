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
