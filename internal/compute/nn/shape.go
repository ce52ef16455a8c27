package nn

import (
	"slices"

	"parmod/formats"
	"parmod/internal/compute/kernel"
)

// A Shape gives the layers of a network. The last layer is linear.
type Shape struct {
	Sizes      []int  // of the input, the hidden layers and the output
	Activation string // relu or tanh
	// BFloat16 has a pass round the factors of the layers that suit it. It needs [kernel.HasBFloat16].
	BFloat16 bool
	// Normalized is how many of the first inputs are normalised: see [Normalizer].
	Normalized int
	// Ignored is how many numbers at the end of each row are no inputs, such as an action mask.
	Ignored int
	// Pictures start each row, as [Words]. Their features take their place, and count among Sizes[0].
	Pictures []formats.Picture
}

// NewShape returns the shape with those layers.
func NewShape(inputs int, hidden []int, outputs int, activation string) Shape {
	return Shape{Sizes: slices.Concat([]int{inputs}, hidden, []int{outputs}), Activation: activation}
}

// Seeing returns the shape with pictures before its inputs.
func (s Shape) Seeing(pictures []formats.Picture) Shape {
	s.Pictures, s.Sizes = pictures, slices.Clone(s.Sizes)
	s.Sizes[0] += s.features()
	return s
}

// features returns how many inputs of the first dense layer come from pictures.
func (s *Shape) features() (count int) {
	for i := range s.Pictures {
		count += s.Pictures[i].Features()
	}
	return count
}

// Width returns how many floats a row has.
func (s *Shape) Width() int { return Words(s.Pictures...) + s.Sizes[0] - s.features() + s.Ignored }

func (s *Shape) layers() int { return len(s.Sizes) - 1 }

// activation returns what is applied to the outputs of a layer. Layer -1 is the convolutions.
func (s *Shape) activation(l int) kernel.Activation {
	switch {
	case l == s.layers()-1:
		return kernel.Linear
	case s.Activation == "tanh" && l >= 0:
		return kernel.Tanh
	}
	return kernel.ReLU
}
