package nn

import (
	"slices"
	"testing"

	"parmod/internal/compute/rng"
)

func TestFixedInputsActAsTheirValues(t *testing.T) {
	wide := NewShape(5, []int{7}, 3, "tanh")
	weights := make([]float32, wide.Count())
	wide.InitUniform(weights, rng.New(1))
	narrow, fewer := wide.FixInputs(weights, []float32{0, 0.5, -2}, 1, 2)
	want := new(Pass).Forward(wide, weights, []float32{0.3, 0, 0.5, -2, 0.7})
	got := new(Pass).Forward(narrow, fewer, []float32{0.3, 9, -9, 0.7})
	if !slices.EqualFunc(got, want, func(a, b float32) bool { return max(a-b, b-a) < 1e-6 }) || len(fewer) != narrow.Count() {
		t.Errorf("got %v from %d weights, not %v from %d", got, len(fewer), want, narrow.Count())
	}
}
