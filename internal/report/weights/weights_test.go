package weights

import (
	"slices"
	"testing"

	"parmod/formats"
)

// Slices with one row or one column are special cases in the tensor library.
func TestTablesOfEverySmallShapeSplitInTwo(t *testing.T) {
	for i := range 27 {
		rows, inputs, choices := 1+i%3, 1+i/3%3, 1+i/9
		a := &formats.Actor{Head: formats.HeadTable, Sizes: []int{inputs, choices}}
		var wantObservations, wantValues []float32
		for at := range rows * (inputs + choices) {
			if a.Weights = append(a.Weights, float32(at)); at%(inputs+choices) < inputs {
				wantObservations = append(wantObservations, float32(at))
			} else {
				wantValues = append(wantValues, float32(at))
			}
		}
		observations, values := Table(a)
		if !slices.Equal(observations.Float32s(), wantObservations) || !slices.Equal(observations.Shape(), []int{rows, inputs}) ||
			!slices.Equal(values.Float32s(), wantValues) || !slices.Equal(values.Shape(), []int{rows, choices}) {
			t.Errorf("%d rows of %v give %v and %v", rows, a.Sizes, observations, values)
		}
	}
}
