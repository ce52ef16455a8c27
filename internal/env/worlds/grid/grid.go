// Package grid is a maze of cells, drawn as text, in which some cells carry a proposition.
//
// The state is the agent's cell x, y, with (0, 0) at the bottom left. An action is one of [Moves];
// a move into a wall leaves the agent where it is.
package grid

import (
	"fmt"
	"math"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

// The actions.
const (
	Up = iota
	Right
	Down
	Left
)

// Moves is the change in x and y of each action.
var Moves = [...][2]int{Up: {0, 1}, Right: {1, 0}, Down: {0, -1}, Left: {-1, 0}}

// A Cell is one square of a grid.
type Cell struct {
	Solid  bool
	Labels env.Labels
	Next   [len(Moves)]int // the cell to which each action leads
}

// A World is a grid. [Parse] makes one.
type World struct {
	Name    string
	Horizon int
	// Plain gives a learner no help: margins say only whether a proposition holds, and there is no preset.
	Plain bool

	Width, Height int
	Cells         []Cell // that of x, y is at y*Width + x
	Starts        []int  // a reset picks one of these cells
	Propositions  []string

	margins []float64 // cells × propositions
}

// Spec implements [env.World].
func (w *World) Spec() env.Spec {
	width, height := float64(w.Width), float64(w.Height)
	spec := env.Spec{
		Name:         w.Name,
		Preset:       "grid",
		State:        []string{"x", "y"},
		Variables:    []space.Variable{{Kind: space.Whole, High: width - 1}, {Kind: space.Whole, High: height - 1, Group: 1}},
		Center:       []float64{(width - 1) / 2, (height - 1) / 2},
		Scale:        []float64{width / 2, height / 2},
		Actions:      space.Discrete(len(Moves)),
		Propositions: w.Propositions,
		Reach:        (width + height) / 2,
		Horizon:      w.Horizon,
		Random:       len(w.Starts) > 1,
		Discrete:     true,
	}
	if w.Plain {
		spec.Preset, spec.Reach = "", 1
		spec.Variables = []space.Variable{{Kind: space.Category, High: width - 1}, {Kind: space.Category, High: height - 1, Group: 1}}
	}
	return spec
}

func (w *World) cellOf(state []float64) int { return int(state[1])*w.Width + int(state[0]) }

func (w *World) place(state []float64, cell int) {
	state[0], state[1] = float64(cell%w.Width), float64(cell/w.Width)
}

// Reset implements [env.World].
func (w *World) Reset(state []float64, random rng.Stream) {
	w.place(state, w.Starts[random.IntN(len(w.Starts))])
}

// Step implements [env.World].
func (w *World) Step(state, action []float64) (reward float64, terminated bool) {
	w.place(state, w.Cells[w.cellOf(state)].Next[int(action[0])])
	return 0, false
}

// Label implements [env.World]. A margin is one half less the number of moves to the nearest cell
// with the proposition. In a plain world it is 1 or -1.
func (w *World) Label(margins, state []float64) env.Labels {
	cell := w.cellOf(state)
	copy(margins, w.margins[cell*len(margins):])
	if w.Plain {
		for p, margin := range margins {
			margins[p] = math.Copysign(1, margin)
		}
	}
	return w.Cells[cell].Labels
}

// Check implements [env.Checker].
func (w *World) Check(state []float64) error {
	x, y := state[0], state[1]
	if x != math.Trunc(x) || y != math.Trunc(y) || x < 0 || y < 0 || x >= float64(w.Width) || y >= float64(w.Height) {
		return fmt.Errorf("(%v, %v) is not a cell of a grid from (0, 0) to (%d, %d)", x, y, w.Width-1, w.Height-1)
	}
	if w.Cells[w.cellOf(state)].Solid {
		return fmt.Errorf("(%v, %v) is a solid cell", x, y)
	}
	return nil
}

// measure fills in the margins, by a breadth-first search from the cells of each proposition.
// A cell that is cut off from them counts as one move further than any that is not.
func (w *World) measure() {
	w.margins = make([]float64, len(w.Cells)*len(w.Propositions))
	for p := range w.Propositions {
		moves := make(map[int]int, len(w.Cells))
		var queue []int
		for i, cell := range w.Cells {
			if cell.Labels.Has(p) {
				moves[i], queue = 0, append(queue, i)
			}
		}
		for i := 0; i < len(queue); i++ {
			for _, next := range w.Cells[queue[i]].Next {
				if _, seen := moves[next]; !seen {
					moves[next], queue = moves[queue[i]]+1, append(queue, next)
				}
			}
		}
		for i := range w.Cells {
			distance, reached := moves[i]
			if !reached {
				distance = moves[queue[len(queue)-1]] + 1
			}
			w.margins[i*len(w.Propositions)+p] = 0.5 - float64(distance)
		}
	}
}
