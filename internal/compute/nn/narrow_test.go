package nn

import (
	"slices"
	"testing"

	"parmod/internal/compute/rng"
)

func TestInputsThatAreZeroCanBeLeftOut(t *testing.T) {
	wide := NewShape(5, []int{7}, 3, "tanh")
	weights := make([]float32, wide.Count())
	wide.InitUniform(weights, rng.New(1))
	narrow, fewer := wide.ReplaceLastInputs(weights, 2, 0)
	want := new(Pass).Forward(wide, weights, []float32{0.3, -1, 2, 0, 0})
	if got := new(Pass).Forward(narrow, fewer, []float32{0.3, -1, 2}); !slices.Equal(got, want) || len(fewer) != narrow.Count() {
		t.Errorf("got %v from %d weights, not %v from %d", got, len(fewer), want, narrow.Count())
	}
}
