package env

import "math"

// A Goal is what a task asks for at the moment.
type Goal struct {
	Wanted    Labels // each of these brings the task nearer its end
	Forbidden Labels // each of these loses it, or sets it back
	Next      Labels // wanted after one of Wanted
	// Then holds, at the index of each wanted proposition, the goal that follows it.
	Then []*Goal
	// Favour is the typical distances by which a view may take the last of several propositions to be
	// nearer than it is. HalfCheetah's does.
	Favour float64
}

// Bounded returns x, brought within -limit and limit, for a view.
func Bounded(x, limit float64) float32 {
	if math.Abs(x) > limit {
		x = math.Copysign(limit, x)
	}
	return float32(x)
}

// A Viewer is a world that can describe a state from where the agent stands, in terms of a goal.
// Such a view means the same on every map and in every phase.
type Viewer interface {
	ViewSize() int
	// View writes ViewSize numbers of order one.
	View(dst []float32, state []float64, goal *Goal)
}
