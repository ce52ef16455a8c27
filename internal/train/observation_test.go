package train_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/product"
	"parmod/internal/train/setup"
	"parmod/internal/train/traintest"
)

// described returns the plan for a program that behaves like the grid, but says that its state
// variables are these. After a step they all read 5.
func described(t *testing.T, variables ...space.Variable) *setup.Plan {
	return reading(t, 5, variables...)
}

func reading(t *testing.T, value float64, variables ...space.Variable) *setup.Plan {
	source := traintest.Alter(traintest.Grid)
	spec := &source.Changed
	spec.Variables, spec.State, spec.Center, spec.Scale = variables, make([]string, len(variables)), nil, nil
	return traintest.Plan(t, traintest.Task, constant{source, value}, "observe=encoded margins=false")
}

type constant struct {
	env.Source
	value float64
}

func (s constant) Open(lanes int) (env.Batch, error) {
	inner, err := s.Source.Open(lanes)
	return constantBatch{inner, slices.Repeat([]float64{s.value}, lanes*len(s.Spec().State))}, err
}

type constantBatch struct {
	env.Batch
	state []float64
}

func (b constantBatch) Frame() *env.Frame {
	f := *b.Batch.Frame()
	f.State = b.state
	return &f
}

func TestWhichVariablesGetAOneHotCode(t *testing.T) {
	for name, c := range map[string]struct {
		variable space.Variable
		want     []formats.Category
	}{
		"a real number":            {space.Variable{Kind: space.Real, Low: 0, High: 80}, nil},
		"a real number on a grid":  {space.Variable{Kind: space.Real, Low: 0, High: 8}, []formats.Category{{Count: 9}}},
		"a category":               {space.Variable{Kind: space.Category, Low: -1, High: 498}, []formats.Category{{First: -1, Count: 500}}},
		"a category of one value":  {space.Variable{Kind: space.Category, Low: 5, High: 5}, nil},
		"a category of very many":  {space.Variable{Kind: space.Category, High: 1e6}, nil},
		"a small whole number":     {space.Variable{Kind: space.Whole, Low: 2, High: 9}, []formats.Category{{First: 2, Count: 8}}},
		"a byte that stays small":  {space.Variable{Kind: space.Whole, High: 255}, []formats.Category{{Count: 7}}},
		"a whole number unbounded": {space.Variable{Kind: space.Whole, Low: math.Inf(-1), High: math.Inf(1)}, []formats.Category{{Count: 7}}},
	} {
		o := described(t, c.variable).Observer
		if !reflect.DeepEqual(o.Categories, c.want) || !slices.Equal(o.Numbers, []int{0}) {
			t.Errorf("%s has the codes %+v, not %+v, and the numbers %v", name, o.Categories, c.want, o.Numbers)
		}
	}
}

func TestARealNumberWithAFractionGetsNoCode(t *testing.T) {
	if o := reading(t, 5.5, space.Variable{Kind: space.Real, High: 8}).Observer; o.Categories != nil {
		t.Errorf("it has the codes %+v", o.Categories)
	}
}

func TestTheCellsOfAMapAreOnlyCodesUnlessThoseAreTooMany(t *testing.T) {
	cells := func(n int, high float64) *product.Observer {
		return described(t, append(slices.Repeat([]space.Variable{{Kind: space.Category, High: high}}, n), space.Variable{})...).Observer
	}
	if o := cells(49, 10); len(o.Categories) != 49 || !slices.Equal(o.Numbers, []int{49}) || o.ViewSize != 49*11+1 {
		t.Errorf("a small map has %d codes, the numbers %v and %d inputs", len(o.Categories), o.Numbers, o.ViewSize)
	}
	if o := cells(100, 999); len(o.Categories) != 0 || o.ViewSize != 101 {
		t.Errorf("a large map has %d codes and %d inputs", len(o.Categories), o.ViewSize)
	}
}

func TestAnEncodedViewHasNumbersAndThenCodes(t *testing.T) {
	o := described(t, space.Variable{Kind: space.Category, Low: 4, High: 6}, space.Variable{}).Observer
	for _, c := range []struct {
		state []float64
		want  []float32
	}{
		{[]float64{5, -2.5}, []float32{5, -2.5, 0, 1, 0}},
		{[]float64{4, 1e300}, []float32{4, space.Infinite, 1, 0, 0}},
		{[]float64{9, 0}, []float32{9, 0, 0, 0, 1}}, // a value out of range counts as the nearest
		{[]float64{-9, 0}, []float32{-9, 0, 1, 0, 0}},
	} {
		got := slices.Repeat([]float32{7}, o.Size())
		if o.Observe(got, product.Reading{State: c.state}, 0); !slices.Equal(got, c.want) {
			t.Errorf("%v is seen as %v, not %v", c.state, got, c.want)
		}
	}
}

func TestAViewHasTheMarginsThatTheTaskUsesAndThatAreMoreThanFlags(t *testing.T) {
	plane := traintest.Alter(traintest.Plane)
	if o := traintest.Plan(t, "F(b & X F b)", plane, "observe=encoded margins=true").Observer; !slices.Equal(o.Margins, []string{"b"}) {
		t.Errorf("the margins are those of %v", o.Margins)
	}
	flags := traintest.Scene(`{"format": "parmod.scene", "version": 1, "env": "craft"}`)
	if o := traintest.Plan(t, "F(a & X F b)", flags, "observe=encoded margins=true").Observer; len(o.Margins) > 0 {
		t.Errorf("the flags %v are shown as margins", o.Margins)
	}
}

func TestCoordinatesGivenAsFloatsAreCoded(t *testing.T) {
	for scene, want := range map[string]int{traintest.Grid: 2, traintest.Plane: 0} {
		source := traintest.Alter(scene)
		source.Changed.Variables = slices.Repeat([]space.Variable{{Kind: space.Real, High: 8}}, len(source.Changed.State))
		if got := traintest.Plan(t, traintest.Task, source, "observe=encoded").Observer.Categories; len(got) != want {
			t.Errorf("%s has the codes %v", source.Changed.Name, got)
		}
	}
}
