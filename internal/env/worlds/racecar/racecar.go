// Package racecar is a point mass pushed round a walled track. A goal's proposition holds while
// the car is in its circle, and a move that meets a wall ends the episode.
//
// The state is x, y, vx, vy. An action is a force on each axis.
package racecar

import (
	"fmt"
	"math"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

const (
	// Mass is the mass of the car.
	Mass = 2.0
	// TimeStep is the length of a step.
	TimeStep = 0.1
	// StartClearance is the least distance from a random start to a wall.
	StartClearance = 0.05
)

// A Goal is a circle in which a proposition holds.
type Goal struct {
	Name   string
	Pos    [2]float64
	Radius float64
}

// A World is a Racecar.
type World struct {
	Track   *Track
	Goals   []Goal
	Horizon int
	Start   [2]float64 // where the car starts, at rest

	// RandomStart starts the car anywhere on the track, which must be roomy: see [Track.HasRoom].
	RandomStart bool
}

// Spec implements [env.World].
func (w *World) Spec() env.Spec {
	low, high := w.Track.Low, w.Track.High
	half := max(high[0]-low[0], high[1]-low[1]) / 2
	speed := math.Sqrt(half) / 2 // what full force gives over an eighth of the track's width
	spec := env.Spec{
		Name:    "racecar",
		Preset:  "racecar",
		State:   []string{"x", "y", "vx", "vy"},
		Center:  []float64{(low[0] + high[0]) / 2, (low[1] + high[1]) / 2, 0, 0},
		Scale:   []float64{half, half, speed, speed},
		Actions: space.Box([]float64{-1, -1}, []float64{1, 1}),
		Reach:   half / 2,
		Horizon: w.Horizon,
		Random:  w.RandomStart,
	}
	for _, goal := range w.Goals {
		spec.Propositions = append(spec.Propositions, goal.Name)
	}
	return spec
}

// Reset implements [env.World].
func (w *World) Reset(state []float64, random rng.Stream) {
	start := w.Start
	if w.RandomStart {
		start = w.randomStart(random)
	}
	state[0], state[1], state[2], state[3] = start[0], start[1], 0, 0
}

func (w *World) randomStart(random rng.Stream) [2]float64 {
	t := w.Track
	for {
		x, y := env.Uniform(random, t.Low[0], t.High[0]), env.Uniform(random, t.Low[1], t.High[1])
		if t.Contains(x, y) && !t.WallWithin(x, y, StartClearance) {
			return [2]float64{x, y}
		}
	}
}

// Step implements [env.World]. After a crash the state is where the move would have ended.
func (w *World) Step(state, action []float64) (reward float64, terminated bool) {
	from := vec{state[0], state[1]}
	for axis := range 2 {
		// The conversions forbid fused multiply-adds, which only some processors would use.
		v, dv := state[2+axis], float64(action[axis]/Mass*TimeStep)
		state[axis] += float64(v*TimeStep) + float64(dv*(TimeStep/2))
		state[2+axis] = v + dv
	}
	return 0, w.Track.meets(from, vec{state[0], state[1]})
}

// Label implements [env.World]. A goal's margin is its radius less the distance to its centre.
func (w *World) Label(margins, state []float64) env.Labels {
	for i := range w.Goals {
		goal := &w.Goals[i]
		margins[i] = goal.Radius - vec{state[0] - goal.Pos[0], state[1] - goal.Pos[1]}.length()
	}
	return env.Holding(margins)
}

// Check implements [env.Checker]. It lets a car stand off the track, as it does after a crash, but
// not so far off that its arithmetic overflows.
func (w *World) Check(state []float64) error {
	for _, v := range state {
		if math.Abs(v) > 1e100 {
			return fmt.Errorf("%v is too large for a position or a speed", v)
		}
	}
	return nil
}
