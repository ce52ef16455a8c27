// Package rooms is the world of Jothimurugan, Bansal, Bastani and Alur (2021): a point moves among
// square rooms that are joined by doors, and touching a wall ends the episode.
//
// The state is how far the point is south and east of the corner of room (0, 0). An action is a
// speed, which may be negative, and a heading in quarter turns from south towards east.
package rooms

import (
	"fmt"
	"math"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

// The measures of a room, from its north-west corner along either axis. A step is at most 1 long,
// so it cannot leap a wall.
const (
	Side              = 8.0
	Pitch             = 10.0 // from one room to the next
	DoorLow, DoorHigh = 3.0, 5.0
	GoalRadius        = 1.0 // half the side of the square at the centre
)

// A Room is a row and a column, which lie along the two axes of the state.
type Room [2]int

// Name returns the proposition that holds at the room's centre: r12, or r10_2 past the tenth row or column.
func (r Room) Name() string {
	if max(r[0], r[1]) > 9 {
		return fmt.Sprintf("r%d_%d", r[0], r[1])
	}
	return fmt.Sprintf("r%d%d", r[0], r[1])
}

// Center returns the middle of the room.
func (r Room) Center() [2]float64 {
	return [2]float64{float64(r[0]*Pitch + Side/2), float64(r[1]*Pitch + Side/2)}
}

// A Door leads from a room to the next along an axis: south for 0, and east for 1.
type Door struct {
	From Room
	Axis int
}

// To returns the room beyond the door.
func (d Door) To() Room {
	d.From[d.Axis]++
	return d.From
}

// A World is a rectangle of rooms.
type World struct {
	Rows, Columns int
	Shut          map[Door]bool
	Goals         []Room // those that have a proposition
	Horizon       int
}

// Has reports whether a room is part of the world.
func (w *World) Has(r Room) bool { return min(r[0], r[1]) >= 0 && r[0] < w.Rows && r[1] < w.Columns }

// IsOpen reports whether a door can be passed.
func (w *World) IsOpen(d Door) bool { return w.Has(d.From) && w.Has(d.To()) && !w.Shut[d] }

// Extent returns the south-east corner of the last room.
func (w *World) Extent() (south, east float64) {
	return float64((w.Rows-1)*Pitch + Side), float64((w.Columns-1)*Pitch + Side)
}

// Spec implements [env.World].
func (w *World) Spec() env.Spec {
	south, east := w.Extent()
	spec := env.Spec{
		Name:    "rooms",
		State:   []string{"south", "east"},
		Center:  []float64{south / 2, east / 2},
		Scale:   []float64{south / 2, east / 2},
		Actions: space.Box([]float64{-1, -1}, []float64{1, 1}),
		Reach:   Pitch,
		Horizon: w.Horizon,
		Random:  true,
	}
	for _, goal := range w.Goals {
		spec.Propositions = append(spec.Propositions, goal.Name())
	}
	return spec
}

// Reset implements [env.World]. The start is anywhere in the square at the centre of room (0, 0).
func (w *World) Reset(state []float64, random rng.Stream) {
	for i := range state {
		state[i] = env.Uniform(random, Side/2-GoalRadius, Side/2+GoalRadius)
	}
}

// Step implements [env.World]. A step that would touch a wall is not taken.
func (w *World) Step(state, action []float64) (reward float64, terminated bool) {
	sin, cos := math.Sincos(action[1] * (math.Pi / 2))
	// The conversions forbid fused multiply-adds, which only some processors would use.
	from, to := [2]float64(state), [2]float64{state[0] + float64(action[0]*cos), state[1] + float64(action[0]*sin)}
	if !w.isFree(to) || clipsJamb(from, to, 0) || clipsJamb(from, to, 1) {
		return 0, true
	}
	copy(state, to[:])
	return 0, false
}

// split returns the row or column in which a coordinate lies, with the wall after it, and how far in.
func split(x float64) (index int, offset float64) {
	whole := math.Floor(x / Pitch)
	return int(whole), x - float64(whole*Pitch)
}

func facesDoor(x float64) bool {
	_, offset := split(x)
	return DoorLow <= offset && offset <= DoorHigh
}

// isFree reports whether a place is in a room or an open doorway.
func (w *World) isFree(place [2]float64) bool {
	row, south := split(place[0])
	column, east := split(place[1])
	switch room := (Room{row, column}); {
	case south > Side:
		return facesDoor(place[1]) && w.IsOpen(Door{room, 0})
	case east > Side:
		return facesDoor(place[0]) && w.IsOpen(Door{room, 1})
	default:
		return w.Has(room)
	}
}

// clipsJamb reports whether a step between two free places passes the face of a wall across an axis
// anywhere but at its door.
func clipsJamb(from, to [2]float64, axis int) bool {
	low, high := min(from[axis], to[axis]), max(from[axis], to[axis])
	index, offset := split(low)
	face := float64(index*Pitch + Side)
	if offset > Side {
		face = float64((index + 1) * Pitch)
	}
	if _, end := split(high); (offset > Side) == (end > Side) {
		return false
	}
	share := (face - from[axis]) / (to[axis] - from[axis])
	return !facesDoor(from[1-axis] + float64(share*(to[1-axis]-from[1-axis])))
}

// Label implements [env.World]. A margin is how far the point is inside a goal's square, along the
// axis on which that is least. It knows nothing of walls.
func (w *World) Label(margins, state []float64) env.Labels {
	for i, goal := range w.Goals {
		center := goal.Center()
		margins[i] = GoalRadius - max(math.Abs(state[0]-center[0]), math.Abs(state[1]-center[1]))
	}
	return env.Holding(margins)
}

// Check implements [env.Checker].
func (w *World) Check(state []float64) error {
	south, east := w.Extent()
	if min(state[0], state[1]) < 0 || state[0] > south || state[1] > east || !w.isFree([2]float64(state)) {
		return fmt.Errorf("(%v, %v) is in no room and no open door", state[0], state[1])
	}
	return nil
}
