package waterworld

import (
	"math"

	"parmod/internal/env"
)

// The view describes the few balls that matter, nearest first. These are its parts.
const (
	selfSize                      = 6
	wantedSlots, wantedSize       = 2, 6
	forbiddenSlots, forbiddenSize = 2, 8
	nextSize                      = 2
)

// feelers are the places, round the end of a stride, at which the view says how near danger is.
var feelers = [...][2]float64{
	{0, 0}, {1, 0}, {-1, 0}, {0, 1}, {0, -1}, {2.2, 0}, {-2.2, 0}, {0, 2.2}, {0, -2.2},
	{1.5, 1.5}, {-1.5, 1.5}, {1.5, -1.5}, {-1.5, -1.5},
}

// felt is the number of forbidden balls that the feelers can sense.
const felt = 5

// ViewSize implements [env.Viewer].
func (w *World) ViewSize() int {
	return selfSize + wantedSlots*wantedSize + forbiddenSlots*forbiddenSize + len(feelers) + nextSize
}

// View implements [env.Viewer]. An action moves the agent one step late, so the view is of the
// moment at which it does: from where the agent's velocity is about to take it, to where the balls
// will be a step after that, under the goal that will hold by then.
func (w *World) View(dst []float32, state []float64, goal *env.Goal) {
	clear(dst)
	agent := w.ahead(*body(state, 0))
	here := [2]float64{agent[0], agent[1]}
	touched := w.touching(here, state, goal.Wanted|goal.Forbidden)
	for axis, p := range here {
		dst[axis] = env.Bounded(p/MaxSpeed, 1) - env.Bounded((w.Size-p)/MaxSpeed, 1) // 0 away from the walls
		if p == 0 || p == w.Size {
			dst[2+axis] = float32(agent[2+axis] / MaxSpeed) // a bounce overrides the action
		}
	}
	if touched&goal.Forbidden != 0 {
		dst[4] = 1
	}
	for color := range (touched & goal.Wanted).All {
		goal, dst[5] = goal.Then[color], 1
		break
	}
	dst = dst[selfSize:]

	var found [felt]sighting
	// The stride ends as far towards the nearest wanted ball, the target, as one step can go.
	stride, target := here, here
	for i, s := range w.nearest(found[:wantedSlots], here, state, goal.Wanted) {
		for axis := range 2 {
			slot, offset := dst[i*wantedSize+axis:], s.ball[axis]-here[axis]
			slot[0], slot[2] = env.Bounded(offset/MaxSpeed, 1), env.Bounded(offset/(3*MaxSpeed), 3)
			slot[4] = float32(s.ball[2+axis] / MaxSpeed)
			if i == 0 {
				stride[axis], target[axis] = here[axis]+MaxSpeed*float64(slot[0]), s.ball[axis]
			}
		}
	}
	dst = dst[wantedSlots*wantedSize:]

	hazards := w.nearest(found[:], stride, state, goal.Forbidden)
	for i, s := range hazards[:min(len(hazards), forbiddenSlots)] {
		describeHazard(dst[i*forbiddenSize:], s.ball[0]-stride[0], s.ball[1]-stride[1], s.distance)
	}
	dst = dst[forbiddenSlots*forbiddenSize:]
	w.feel(dst, here, stride, hazards)
	dst = dst[len(feelers):]

	for _, s := range w.nearest(found[:1], target, state, goal.Next) {
		dst[0], dst[1] = env.Bounded((s.ball[0]-target[0])/(3*MaxSpeed), 1), env.Bounded((s.ball[1]-target[1])/(3*MaxSpeed), 1)
	}
}

// describeHazard describes a forbidden ball at some offset and gap. It fades from view with
// distance. Close up, the side on which it lies is given sharply, since the least error counts there.
func describeHazard(dst []float32, dx, dy, gap float64) {
	const far, near = 4 * Touch, 2 * Touch
	if gap < far {
		nearness := 1 - gap/far
		dst[0], dst[1], dst[2] = float32(nearness), float32(nearness*dx), float32(nearness*dy)
	}
	if gap < near {
		depth := env.Bounded(2*(near-gap), 2)
		dst[3], dst[4], dst[5] = depth, depth*env.Bounded(4*dx, 1), depth*env.Bounded(4*dy, 1)
		if math.Abs(dx) > math.Abs(dy) {
			dst[6] = dst[4]
		} else {
			dst[7] = dst[5]
		}
	}
}

// feel writes, for each feeler, how deep it is in the surroundings of a forbidden ball. A wall counts
// a little too, since the bounce from it is a blind step. A feeler goes no further than a step can.
func (w *World) feel(dst []float32, here, stride [2]float64, hazards []sighting) {
	const sense, wall = 1.5 * Touch, 0.5
	for i, offset := range feelers {
		var p [2]float64
		for axis := range p {
			p[axis] = here[axis] + float64(env.Bounded(stride[axis]+offset[axis]-here[axis], MaxSpeed))
			if p[axis] <= 0 || p[axis] >= w.Size {
				dst[i] = wall
			}
		}
		for k := range hazards {
			if math.Abs(hazards[k].ball[0]-p[0]) < sense {
				dst[i] = max(dst[i], env.Bounded(2*(sense-gap(&hazards[k].ball, p)), 1.5))
			}
		}
	}
}

// ahead returns a body one step on, at its own velocity.
func (w *World) ahead(b [BodySize]float64) [BodySize]float64 {
	b[0], b[2] = Advance(b[0], b[2], b[2], w.Size)
	b[1], b[3] = Advance(b[1], b[3], b[3], w.Size)
	return b
}

// gap is the distance that decides a touch: that on the axis where it is greater.
func gap(ball *[BodySize]float64, p [2]float64) float64 {
	// Distances order as their bits do, and the greater of two integers needs no branch.
	return math.Float64frombits(max(math.Float64bits(math.Abs(ball[0]-p[0])), math.Float64bits(math.Abs(ball[1]-p[1]))))
}

// touching returns those of the colours that will touch a point after the next step.
func (w *World) touching(p [2]float64, state []float64, colors env.Labels) (touched env.Labels) {
	for i := range w.Balls {
		if color := w.Balls[i].Color; colors.Has(color) {
			if ball := w.ahead(*body(state, 1+i)); gap(&ball, p) <= Touch {
				touched |= 1 << color
			}
		}
	}
	return touched
}

// A sighting is a ball two steps from now, and its distance from some point.
type sighting struct {
	ball     [BodySize]float64
	distance float64
}

// nearest fills slots with the balls of those colours that will be nearest to a point, and returns
// as many as it found.
func (w *World) nearest(slots []sighting, p [2]float64, state []float64, colors env.Labels) []sighting {
	found := 0
	for i := range w.Balls {
		if !colors.Has(w.Balls[i].Color) {
			continue
		}
		s := sighting{ball: w.ahead(w.ahead(*body(state, 1+i)))}
		s.distance = gap(&s.ball, p)
		at := found
		for ; at > 0 && s.distance < slots[at-1].distance; at-- {
			if at < len(slots) {
				slots[at] = slots[at-1]
			}
		}
		if at < len(slots) {
			slots[at], found = s, min(found+1, len(slots))
		}
	}
	return slots[:found]
}
