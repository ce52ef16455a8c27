package env

import (
	"reflect"
	"testing"

	"parmod/formats"
)

func TestWhichArraysArePictures(t *testing.T) {
	for _, c := range []struct {
		shape []int
		kind  string
		want  []int // planes, height, width and depth
	}{
		{[]int{64, 72, 3}, "uint8", []int{1, 64, 72, 3}},
		{[]int{3, 64, 72}, "uint8", []int{3, 64, 72, 1}},
		{[]int{40, 32}, "uint8", []int{1, 40, 32, 1}},
		{[]int{4, 84, 84}, "uint8", []int{4, 84, 84, 1}},
		{[]int{4, 48, 40, 3}, "uint8", []int{4, 48, 40, 3}},
		{[]int{25, 25, 3}, "uint8", nil},
		{[]int{64, 64, 0}, "uint8", nil},
		{[]int{4096}, "uint8", nil},
		{[]int{64, 64, 3}, "float32", nil},
	} {
		var spec Spec
		spec.Spaces = &formats.Spaces{Observation: []formats.SpacePart{{Shape: []int{5}, Type: "int8"}, {Shape: c.shape, Type: c.kind}}}
		var want []formats.Picture
		if w := c.want; w != nil {
			want = append(want, formats.Picture{Variable: 5, Planes: w[0], Height: w[1], Width: w[2], Depth: w[3]})
		}
		if got := spec.Pictures(); !reflect.DeepEqual(got, want) {
			t.Errorf("%s of %v gives %+v, not %+v", c.kind, c.shape, got, want)
		}
	}
}
