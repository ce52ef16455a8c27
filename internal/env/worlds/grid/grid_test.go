package grid

import (
	"slices"
	"strings"
	"testing"

	"parmod/internal/compute/rng"
)

// Office is compared with its published description in package scene.

func parse(t *testing.T, drawing string, legend map[string]string) *World {
	t.Helper()
	w, err := Parse(strings.Split(drawing, "\n"), legend)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func TestWallsStopMoves(t *testing.T) {
	w := parse(t, ". .|é\n-   +\n@ # .\n. . .", nil)
	state := make([]float64, 2)
	w.Reset(state, rng.New(1))
	for i, step := range []struct{ action, x, y float64 }{
		{Up, 0, 1}, {Right, 0, 1}, {Left, 0, 1}, {Down, 0, 0}, {Down, 0, 0}, {Right, 1, 0}, {Up, 1, 0},
		{Right, 2, 0}, {Up, 2, 1}, {Up, 2, 2}, {Left, 2, 2}, {Up, 2, 2},
	} {
		if w.Step(state, []float64{step.action}); state[0] != step.x || state[1] != step.y {
			t.Fatalf("move %d led to %v, want (%v, %v)", i, state, step.x, step.y)
		}
	}
	if labels := w.Label(make([]float64, 1), state); labels != 1 || w.Propositions[0] != "é" {
		t.Errorf("the labels are %b of %v", labels, w.Propositions)
	}
}

func TestMarginsCountMovesRoundWalls(t *testing.T) {
	w := parse(t, "@#1#z\n...#2", map[string]string{"1": "goal", "2": "goal"})
	margins := make([]float64, 2)
	// The goal is four moves away. The cell z is cut off, and one move from the furthest that it reaches.
	if labels := w.Label(margins, []float64{0, 1}); labels != 0 || !slices.Equal(margins, []float64{-3.5, -1.5}) {
		t.Errorf("got labels %b and margins %v", labels, margins)
	}
	if labels := w.Label(margins, []float64{4, 0}); labels != 1 || !slices.Equal(margins, []float64{0.5, -0.5}) {
		t.Errorf("got labels %b and margins %v", labels, margins)
	}
}

func TestSeveralStartsMakeARandomWorld(t *testing.T) {
	w, random, state, seen := parse(t, "@.@", nil), rng.New(1), make([]float64, 2), map[float64]bool{}
	for range 20 {
		w.Reset(state, random)
		seen[state[0]] = true
	}
	if !w.Spec().Random || len(seen) != 2 || seen[1] {
		t.Errorf("starts at %v", seen)
	}
}

func TestBadMaps(t *testing.T) {
	for _, c := range []struct{ drawing, key, want string }{
		{"+--+", "", "no cells"},
		{"...", "", "no start"},
		{"@..\n..", "", "line 2 of the map: this row has 2 cells, but the first has 3"},
		{"@?", "", `"?" is not in the legend`},
		{"@.\n-a", "", "cannot hold a cell"},
		{"@a", "b", `the legend has "b", but no cell`},
		{"@a", "#", "one character other than"},
		{"@a", "aa", "one character other than"},
		{"@" + strings.Repeat(".", MaxCells), "", "more than"},
	} {
		legend := map[string]string{}
		if c.key != "" {
			legend[c.key] = "name"
		}
		if _, err := Parse(strings.Split(c.drawing, "\n"), legend); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.20q: got %v, want %q", c.drawing, err, c.want)
		}
	}
}
