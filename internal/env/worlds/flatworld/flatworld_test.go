package flatworld_test

import (
	"math"
	"slices"
	"testing"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/scene"
)

func published(t *testing.T) env.World {
	s, err := scene.Load("flatworld", nil)
	if err != nil {
		t.Fatal(err)
	}
	return s.World()
}

// colorsAt gives the colours of a place, by the published list of x, y and radius.
func colorsAt(x, y float64) []string {
	colors := []string{}
	for color, discs := range map[string][][3]float64{
		"red": {{-1.4, 0.55, 0.4}, {0.5, -1.3, 0.35}}, "magenta": {{-1.1, 1.1, 0.5}}, "yellow": {{-1, -1.2, 0.3}},
		"orange": {{-1.53, -0.5, 0.32}}, "blue": {{0.1, 0, 0.8}}, "green": {{0.7, 0.7, 0.5}, {1.5, -0.75, 0.4}}, "aqua": {{0.8, 0.2, 0.3}},
	} {
		if slices.ContainsFunc(discs, func(d [3]float64) bool { return math.Hypot(x-d[0], y-d[1]) < d[2] }) {
			colors = append(colors, color)
		}
	}
	slices.Sort(colors)
	return colors
}

func TestColorsAreAsPublished(t *testing.T) {
	w, random, sets := published(t), rng.New(1), map[env.Labels]bool{}
	spec, margins := w.Spec(), make([]float64, 7)
	for range 20_000 {
		x, y := env.Uniform(random, -2, 2), env.Uniform(random, -2, 2)
		labels := w.Label(margins, []float64{x, y})
		if got, want := spec.Names(labels), colorsAt(x, y); !slices.Equal(got, want) {
			t.Fatalf("at (%v, %v): got %v, want %v", x, y, got, want)
		}
		if env.Holding(margins) != labels || slices.ContainsFunc(margins, func(m float64) bool { return math.Abs(m) != 1 }) {
			t.Fatalf("at (%v, %v) the margins are %v", x, y, margins)
		}
		sets[labels] = true
	}
	if len(sets) != 13 {
		t.Errorf("%d sets of colours occur, not 13", len(sets))
	}
}

func TestMovesFollowTheCompassAndEndOutsideTheSquare(t *testing.T) {
	w := published(t)
	for action, degrees := range []float64{90, 0, 270, 180, 45, 315, 135, 225} {
		sin, cos := math.Sincos(degrees * math.Pi / 180)
		state := []float64{0.01, -0.02}
		for steps, outside := 1.0, false; !outside; steps++ {
			reward, terminated := w.Step(state, []float64{float64(action)})
			x, y := 0.01+steps*0.08*cos, -0.02+steps*0.08*sin
			outside = max(math.Abs(x), math.Abs(y)) > 2
			if math.Hypot(state[0]-x, state[1]-y) > 1e-12 || terminated != outside || reward != map[bool]float64{true: -1}[outside] || env.Check(w, state) != nil {
				t.Fatalf("action %d, step %v: got %v, %v, %v", action, steps, state, reward, terminated)
			}
		}
	}
	corner := []float64{2, -2}
	if _, terminated := w.Step(corner, []float64{8}); terminated || !slices.Equal(corner, []float64{2, -2}) {
		t.Errorf("staying in the corner led to %v, %v", corner, terminated)
	}
	if env.Check(w, []float64{0, 2.1}) == nil {
		t.Error("a place beyond the last step is taken for a state")
	}
}

func TestStartsAreUniformOutsideTheDiscs(t *testing.T) {
	const starts = 8000
	var got, free [16]float64 // in each unit square
	square := func(x, y float64) int { return int(x+2)*4 + int(y+2) }
	w, random, state, allFree := published(t), rng.New(1), make([]float64, 2), 0.0
	for range starts {
		if w.Reset(state, random); len(colorsAt(state[0], state[1])) > 0 {
			t.Fatalf("%v is in a disc", state)
		}
		got[square(state[0], state[1])]++
	}
	for i := range 100 * 100 {
		if x, y := float64(i/100)/25-1.98, float64(i%100)/25-1.98; len(colorsAt(x, y)) == 0 {
			free[square(x, y)]++
			allFree++
		}
	}
	for i := range got {
		if want := starts * free[i] / allFree; math.Abs(got[i]-want) > 4*math.Sqrt(want) {
			t.Errorf("square %d has %v starts, not about %v", i, got[i], want)
		}
	}
}
