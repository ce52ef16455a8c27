// Package flatworld is the world of Voloshin, Verma and Yue (2023), as Jackermeier and Abate (2025) use
// it: a point moves in a square among coloured discs, and leaving the square ends the episode.
//
// The state is the point's place x, y. An action is one of [Moves].
package flatworld

import (
	"fmt"
	"math"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

// The measures of the world.
const (
	Edge   = 2.0  // the square reaches this far from the origin along each axis
	Stride = 0.08 // the length of a move
)

// slant is 1 / √2 as floating-point division gives it, which is one bit below the nearest number.
const slant = 0.7071067811865475

// Moves is the direction of each action: north, east, south, west, the four diagonals, and none.
var Moves = [...][2]float64{{0, 1}, {1, 0}, {0, -1}, {-1, 0}, {slant, slant}, {slant, -slant}, {-slant, slant}, {-slant, -slant}, {0, 0}}

// A Disc is a region in which a proposition holds. Its rim is not part of it.
type Disc struct {
	Color  int // an index into the world's Colors
	Center [2]float64
	Radius float64
}

// A World is a square with discs.
type World struct {
	Colors  []string
	Discs   []Disc
	Horizon int
}

// Spec implements [env.World]. It is what the bridge says of a Box of two real numbers.
func (w *World) Spec() env.Spec {
	spec := env.Spec{
		Name:         "flatworld",
		State:        []string{"x", "y"},
		Variables:    []space.Variable{{Low: -Edge, High: Edge}, {Low: -Edge, High: Edge, Group: 1}},
		Center:       []float64{0, 0},
		Scale:        []float64{Edge, Edge},
		Actions:      space.Discrete(len(Moves)),
		Propositions: w.Colors,
		Reach:        1,
		Horizon:      w.Horizon,
		Random:       true,
	}
	spec.Spaces = &formats.Spaces{
		Observation: []formats.SpacePart{{Path: []any{}, Shape: []int{2}, Type: "float64"}},
		Action:      []formats.SpacePart{{Path: []any{}, Shape: []int{}, Type: "int64"}},
	}
	return spec
}

// Reset implements [env.World]. The start is anywhere outside the discs. The world must not be [World.Crowded].
func (w *World) Reset(state []float64, random rng.Stream) {
	for free := false; !free; {
		free = w.drawPlace(state, random)
	}
}

// drawPlace writes a place in the square, and reports whether it is outside the discs.
func (w *World) drawPlace(state []float64, random rng.Stream) bool {
	state[0], state[1] = env.Uniform(random, -Edge, Edge), env.Uniform(random, -Edge, Edge)
	return w.colorsAt(state) == 0
}

// Crowded reports whether the discs leave too little room to start in: less than about a 2000th of the square.
func (w *World) Crowded() bool {
	const tries, enough = 10_000, 5
	found, random, place := 0, rng.New(0), make([]float64, 2)
	for i := 0; i < tries && found < enough; i++ {
		if w.drawPlace(place, random) {
			found++
		}
	}
	return found < enough
}

// Step implements [env.World]. The step that leaves the square is taken, and has a reward of -1.
func (w *World) Step(state, action []float64) (reward float64, terminated bool) {
	for i, direction := range Moves[int(action[0])] {
		state[i] += float64(direction * Stride) // the conversion forbids a fused multiply-add
	}
	if math.Abs(state[0]) > Edge || math.Abs(state[1]) > Edge {
		return -1, true
	}
	return 0, false
}

func (w *World) colorsAt(state []float64) (colors env.Labels) {
	for _, disc := range w.Discs {
		dx, dy := state[0]-disc.Center[0], state[1]-disc.Center[1]
		if float64(dx*dx)+float64(dy*dy) < disc.Radius*disc.Radius {
			colors |= 1 << disc.Color
		}
	}
	return colors
}

// Label implements [env.World]. A margin is 1 or -1.
func (w *World) Label(margins, state []float64) env.Labels {
	colors := w.colorsAt(state)
	for i := range margins {
		margins[i] = 2*float64(int(colors>>i&1)) - 1
	}
	return colors
}

// Check implements [env.Checker]. The last state of an episode may be one move outside the square.
func (w *World) Check(state []float64) error {
	if max(math.Abs(state[0]), math.Abs(state[1])) > Edge+Stride {
		return fmt.Errorf("(%v, %v) is outside the square from %v to %v", state[0], state[1], -Edge, Edge)
	}
	return nil
}
