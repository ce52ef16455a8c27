package nn

import "slices"

// ReplaceLastInputs returns the shape and the weights of a network that acts as this one does when its
// last n inputs are 0, and has some inputs without effect in their place. None of the n may be normalised.
func (s Shape) ReplaceLastInputs(weights []float32, n, idle int) (Shape, []float32) {
	matrix, _ := s.layerPlaces(0)
	s.Sizes = slices.Clone(s.Sizes)
	s.Sizes[0] += idle - n
	return s, slices.Concat(weights[:matrix.end()-n*matrix.columns], make([]float32, idle*matrix.columns), weights[matrix.end():])
}
