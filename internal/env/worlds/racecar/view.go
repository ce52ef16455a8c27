package racecar

import (
	"math"

	"parmod/internal/env"
)

// ViewSize implements [env.Viewer].
func (w *World) ViewSize() int { return 12 }

// View implements [env.Viewer]. It gives the car's place on the track and its velocity; the
// direction of the nearest wanted goal and the way to it; the way from there to the next; and the
// direction of the nearest forbidden goal, weighted by its nearness.
func (w *World) View(dst []float32, state []float64, goal *env.Goal) {
	clear(dst)
	car, low, high := vec{state[0], state[1]}, vecOf(w.Track.Low), vecOf(w.Track.High)
	half := max(high.x-low.x, high.y-low.y) / 2
	put := func(at int, v vec, scale float64) {
		dst[at], dst[at+1] = env.Bounded(v.x*scale, 4), env.Bounded(v.y*scale, 4)
	}
	put(0, car.minus(vec{(low.x + high.x) / 2, (low.y + high.y) / 2}), 1/half)
	put(2, vec{state[2], state[3]}, 2/math.Sqrt(half))
	if wanted, way := w.nearest(car, goal.Wanted); wanted != nil {
		put(4, way, 1/max(way.length(), wanted.Radius))
		put(6, way, 2/half)
		_, onward := w.nearest(vecOf(wanted.Pos), goal.Next)
		put(8, onward, 1/half)
	}
	if forbidden, way := w.nearest(car, goal.Forbidden); forbidden != nil {
		distance := max(way.length(), forbidden.Radius)
		put(10, way, 2*forbidden.Radius/(distance*distance))
	}
}

// nearest returns the goal, among some, that is nearest to a point, and the way to it. Both are zero
// if there is none.
func (w *World) nearest(p vec, among env.Labels) (best *Goal, way vec) {
	for i := range among.All {
		if i < len(w.Goals) {
			if v := vecOf(w.Goals[i].Pos).minus(p); best == nil || v.dot(v) < way.dot(way) {
				best, way = &w.Goals[i], v
			}
		}
	}
	return best, way
}
