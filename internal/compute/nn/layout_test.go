package nn_test

import (
	"fmt"
	"slices"
	"testing"

	"parmod/formats"
	"parmod/internal/compute/nn"
)

func TestTensorsAreViewsThatCoverTheWeightsInOrder(t *testing.T) {
	for _, c := range []struct {
		head             string
		normalized, free int
		want             string
	}{
		{formats.HeadDeterministic, 0, 0, "layer0.weight[3 4] layer0.bias[4] layer1.weight[4 1] layer1.bias[1] "},
		{formats.HeadGaussian, 2, 1, "center[2] factor[2] layer0.weight[3 4] layer0.bias[4] layer1.weight[4 1] layer1.bias[1] log_std[1] "},
	} {
		s := nn.Shape{Sizes: []int{3, 4, 1}, Activation: "relu", Normalized: c.normalized}
		weights, got := make([]float32, s.Count()+c.free), ""
		var written []float32
		for name, part := range s.Tensors(weights).All {
			got += fmt.Sprint(name, []int(part.Shape()), " ")
			for i := range part.Size() {
				written = append(written, float32(len(written)+1))
				part.Set(i, written[len(written)-1])
			}
		}
		if got != c.want || !slices.Equal(weights, written) {
			t.Errorf("the parts are %s, and counting through them gives the weights %v", got, weights)
		}
		stored := formats.Actor{Head: c.head, Sizes: s.Sizes, Activation: s.Activation, Weights: weights, Normalized: s.Normalized}
		if err := stored.Validate(3, &formats.ActionSpace{Low: []float64{0}, High: []float64{1}}); err != nil {
			t.Errorf("the policy format disagrees: %v", err)
		}
	}
}

func TestDecayLeavesTheStatisticsOfInputs(t *testing.T) {
	s := nn.Shape{Sizes: []int{3, 4, 1}, Activation: "relu", Normalized: 2}
	a := nn.NewAdam(slices.Repeat([]float32{8}, s.Count()), 1e-8)
	a.Decay(&s, 0.25)
	if want := append([]float32{8, 8, 8, 8}, slices.Repeat([]float32{6}, s.Count()-4)...); !slices.Equal(a.Weights, want) {
		t.Errorf("got %v", a.Weights)
	}
}
