package nn

import (
	"slices"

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
}

// NewShape returns the shape with those layers.
func NewShape(inputs int, hidden []int, outputs int, activation string) Shape {
	return Shape{Sizes: slices.Concat([]int{inputs}, hidden, []int{outputs}), Activation: activation}
}

func (s *Shape) layers() int { return len(s.Sizes) - 1 }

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
