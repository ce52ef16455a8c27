package halfcheetah

import (
	"math"

	"parmod/internal/env"
)

var rest = new(World).Spec()

// ViewSize implements [env.Viewer].
func (w *World) ViewSize() int { return StateSize + 2 }

// View implements [env.Viewer]. It is the scaled state, in which x gives way to the offset of the
// nearest wanted point; then that offset on a finer scale, and the direction from there to the next.
func (w *World) View(dst []float32, state []float64, goal *env.Goal) {
	for i, x := range state {
		dst[i] = env.Bounded((x-rest.Center[i])/rest.Scale[i], 10)
	}
	wanted := w.nearest(state[0], goal.Wanted, goal.Favour)
	dst[0] = env.Bounded((wanted-state[0])/rest.Scale[0], 2)
	dst[StateSize] = env.Bounded(wanted-state[0], 1)
	dst[StateSize+1] = env.Bounded(w.nearest(wanted, goal.Next, goal.Favour)-wanted, 1)
}

// nearest returns the place of the point, among some, that is nearest to x; x if there is none.
// All but the last are taken to be further by favour, in typical distances.
func (w *World) nearest(x float64, among env.Labels, favour float64) float64 {
	best, least := x, math.Inf(1)
	for i := range among.All {
		if i >= len(w.points) {
			break
		}
		distance := math.Abs(w.points[i].X - x)
		if among>>i > 1 {
			distance += float64(favour * rest.Reach) // the conversion forbids a fused multiply-add
		}
		if distance < least {
			best, least = w.points[i].X, distance
		}
	}
	return best
}
