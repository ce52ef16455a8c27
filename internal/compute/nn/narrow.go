package nn

import "slices"

// WithoutLastInputs returns the shape and the weights of a network that acts as this one does when its
// last n inputs are 0. None of those may be normalised.
func (s Shape) WithoutLastInputs(weights []float32, n int) (Shape, []float32) {
	matrix, _ := s.layerPlaces(0)
	s.Sizes = slices.Clone(s.Sizes)
	s.Sizes[0] -= n
	return s, slices.Concat(weights[:matrix.end()-n*matrix.columns], weights[matrix.end():])
}
