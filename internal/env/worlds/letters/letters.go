// Package letters is the world of Vaezipoor, Li, Toro Icarte and McIlraith (2021), as Jackermeier and
// Abate (2025) use it: an agent walks a square torus, on which letters lie anew in each episode.
//
// The state is the map as the agent sees it, an array of rows × columns × planes with the agent in the
// middle cell. There is a plane for each letter, and a last one for the agent. So a move rolls the map.
package letters

import (
	"fmt"
	"slices"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

// The actions.
const (
	Up = iota
	Down
	Left
	Right
)

// Moves is the change in the agent's row and column under each action.
var Moves = [...][2]int{Up: {-1, 0}, Down: {1, 0}, Left: {0, -1}, Right: {0, 1}}

// The limits of a world.
const (
	MaxSize    = 31
	MaxLetters = 26
)

// A World is a torus with some Copies of each of the first Letters of the alphabet.
type World struct {
	Size            int // the cells along a side, an odd number
	Letters, Copies int
	Horizon         int
}

// Name returns the proposition of a letter.
func Name(letter int) string { return string(rune('a' + letter)) }

func (w *World) planes() int { return w.Letters + 1 }

// middle returns the agent's cell. Cells are numbered row by row.
func (w *World) middle() int { return w.Size * w.Size / 2 }

func (w *World) agentVariable() int { return w.middle()*w.planes() + w.Letters }

// LetterAt returns the letter in a cell, or -1.
func (w *World) LetterAt(state []float64, cell int) int {
	return slices.Index(state[cell*w.planes():][:w.Letters], 1)
}

func (w *World) variableName(i int) string {
	cell, plane := i/w.planes(), "agent"
	if letter := i % w.planes(); letter < w.Letters {
		plane = Name(letter)
	}
	return fmt.Sprintf("%s_%d_%d", plane, cell/w.Size, cell%w.Size)
}

// Spec implements [env.World]. It is what the bridge says of a Box of bytes from 0 to 1.
func (w *World) Spec() env.Spec {
	size := w.Size * w.Size * w.planes()
	spec := env.Spec{
		Name:    "letters",
		Center:  slices.Repeat([]float64{0.5}, size),
		Scale:   slices.Repeat([]float64{0.5}, size),
		Actions: space.Discrete(len(Moves)),
		Reach:   1,
		Horizon: w.Horizon,
		Random:  true,
	}
	spec.Spaces = &formats.Spaces{
		Observation: []formats.SpacePart{{Path: []any{}, Shape: []int{w.Size, w.Size, w.planes()}, Type: "uint8"}},
		Action:      []formats.SpacePart{{Path: []any{}, Shape: []int{}, Type: "int64"}},
	}
	for i := range size {
		spec.State = append(spec.State, w.variableName(i))
		spec.Variables = append(spec.Variables, space.Variable{Kind: space.Whole, High: 1, Group: i % w.planes()})
	}
	for letter := range w.Letters {
		spec.Propositions = append(spec.Propositions, Name(letter))
	}
	return spec
}

// Step implements [env.World].
func (w *World) Step(state, action []float64) (reward float64, terminated bool) {
	var buffer [128]float64
	move, rowWidth := Moves[int(action[0])], w.Size*w.planes()
	state[w.agentVariable()] = 0
	if move[0] != 0 {
		for left := rowWidth; left > 0; left -= len(buffer) {
			roll(state, buffer[:min(left, len(buffer))], move[0] < 0)
		}
	} else {
		for row := range w.Size {
			roll(env.Row(state, row, rowWidth), buffer[:w.planes()], move[1] < 0)
		}
	}
	state[w.agentVariable()] = 1
	return 0, false
}

// roll moves the numbers towards the end or the start, by the length of the buffer, and round to the other side.
func roll(numbers, buffer []float64, towardsEnd bool) {
	if rest := len(numbers) - len(buffer); towardsEnd {
		copy(buffer, numbers[rest:])
		copy(numbers[len(buffer):], numbers)
		copy(numbers, buffer)
	} else {
		copy(buffer, numbers)
		copy(numbers, numbers[len(buffer):])
		copy(numbers[rest:], buffer)
	}
}

// Label implements [env.World]. A margin is 1 or -1.
func (w *World) Label(margins, state []float64) (labels env.Labels) {
	for letter, here := range state[w.middle()*w.planes():][:w.Letters] {
		margins[letter] = 2*here - 1
		labels |= env.Labels(int(here)) << letter
	}
	return labels
}

// Check implements [env.Checker]. It allows maps that a reset would not draw.
func (w *World) Check(state []float64) error {
	for cell := range w.Size * w.Size {
		first, letters := cell*w.planes(), 0.0
		for i, v := range state[first:][:w.Letters] {
			if letters += v; v != 0 && v != 1 {
				return fmt.Errorf("%s is %v, not 0 or 1", w.variableName(first+i), v)
			}
		}
		if letters > 1 {
			return fmt.Errorf("the cell in row %d and column %d has %v letters", cell/w.Size, cell%w.Size, letters)
		}
		if agent := state[first+w.Letters]; cell == w.middle() && agent != 1 || cell != w.middle() && agent != 0 {
			return fmt.Errorf("%s is %v, but the agent is in the middle cell, and only there", w.variableName(first+w.Letters), agent)
		}
	}
	return nil
}
