package skills_test

import (
	"slices"
	"testing"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/env/worlds/letters"
	"parmod/internal/product"
	"parmod/internal/train"
	"parmod/internal/train/config"
	"parmod/internal/train/setup"
	"parmod/internal/train/traintest"
)

const side, kinds = 5, 3

// A redrawn world is Letters with another observation.
type redrawn struct {
	letters.World
	variables []space.Variable
	draw      func(state []float64, cell, letter int)
	read      func(state []float64, cell int) (letter int)
}

func (w *redrawn) Spec() env.Spec {
	spec := w.World.Spec()
	spec.State, spec.Variables, spec.Center, spec.Scale, spec.Spaces = make([]string, len(w.variables)), w.variables, nil, nil, nil
	return spec
}

func (w *redrawn) Check([]float64) error { return nil }

func (w *redrawn) inner(state []float64) []float64 {
	inner := make([]float64, side*side*(kinds+1))
	inner[side*side/2*(kinds+1)+kinds] = 1
	for cell := range side * side {
		if letter := w.read(state, cell); letter >= 0 {
			inner[cell*(kinds+1)+letter] = 1
		}
	}
	return inner
}

func (w *redrawn) show(state, inner []float64) {
	clear(state)
	for cell := range side * side {
		if letter := w.LetterAt(inner, cell); letter >= 0 {
			w.draw(state, cell, letter)
		}
	}
}

func (w *redrawn) Reset(state []float64, random rng.Stream) {
	inner := make([]float64, side*side*(kinds+1))
	w.World.Reset(inner, random)
	w.show(state, inner)
}

func (w *redrawn) Step(state, action []float64) (float64, bool) {
	inner := w.inner(state)
	w.World.Step(inner, action)
	w.show(state, inner)
	return 0, false
}

func (w *redrawn) Label(margins, state []float64) env.Labels {
	return w.World.Label(margins, w.inner(state))
}

// inPlanes returns a world that shows a letter in a cell as some value of one variable.
func inPlanes(planes int, value float64, at func(cell, letter int) int) *redrawn {
	return &redrawn{
		variables: slices.Repeat([]space.Variable{{Kind: space.Whole, High: 255}}, planes*side*side),
		draw:      func(state []float64, cell, letter int) { state[at(cell, letter)] = value },
		read: func(state []float64, cell int) int {
			return slices.IndexFunc([]int{0, 1, 2}, func(letter int) bool { return state[at(cell, letter)] != 0 })
		},
	}
}

// surveyed returns the policy with which a run for all tasks begins.
func surveyed(t *testing.T, source env.Source) *formats.Policy {
	t.Helper()
	c := traintest.Must(setup.Configure(source, product.NoTask(), config.Set("method=skills hidden=4 cycles=1")))
	plan := traintest.Must(setup.NewPlan(c, product.NoTask(), source))
	coordinator := train.NewCoordinator(plan, train.NewLocalExecutor(plan, nil), nil)
	if err := coordinator.Round(t.Context()); err != nil {
		t.Fatal(err)
	}
	return coordinator.Policy()
}

func TestPlanesAreFoundInAnyLayout(t *testing.T) {
	t.Parallel()
	last := func(cell, letter int) int { return cell*5 + []int{4, 0, 2}[letter] }
	first := func(cell, letter int) int { return (3-letter)*side*side + cell }
	coded := &redrawn{
		variables: slices.Repeat([]space.Variable{{Kind: space.Whole, High: kinds}}, side*side),
		draw:      func(state []float64, cell, letter int) { state[cell] = float64(1 + letter) },
		read:      func(state []float64, cell int) int { return int(state[cell]) - 1 },
	}
	for name, test := range map[string]struct {
		world  *redrawn
		input  func(cell, letter int) int
		factor float32
	}{
		"planes last, shuffled": {inPlanes(5, 1, last), last, 1},
		"planes first, bright":  {inPlanes(4, 255, first), first, 1.0 / 255},
		"a code in each cell":   {coded, func(cell, letter int) int { return cell*(kinds+1) + 1 + letter }, 1},
	} {
		test.world.World = letters.World{Size: side, Letters: kinds, Copies: 2, Horizon: 30}
		planes := surveyed(t, env.NewSimulator(test.world, 0, nil)).Skills.Planes
		if len(planes) != kinds {
			t.Fatalf("%s: there are %d planes", name, len(planes))
		}
		for letter, plane := range planes {
			var want []int
			for cell := range side * side {
				want = append(want, test.input(cell, letter))
			}
			if plane.Proposition != letter || plane.Factor != test.factor || !slices.Equal(plane.Cells, want) {
				t.Errorf("%s: plane %d is %+v", name, letter, plane)
			}
		}
	}
}

// Each label here is one input of a coordinate's one-hot code, at the same place in both.
func TestCoordinatesAreNotTakenForPlanes(t *testing.T) {
	const scene = `{"format": "parmod.scene", "version": 1, "env": "grid", "horizon": 40, "labels": {"right": "x > 3.5", "top": "y > 3.5"},
		"map": [". . . . .", ". . . . .", ". . @ . .", ". . . . .", ". . . . ."]}`
	if planes := surveyed(t, traintest.Scene(scene)).Skills.Planes; planes != nil {
		t.Errorf("there are planes: %+v", planes)
	}
}
