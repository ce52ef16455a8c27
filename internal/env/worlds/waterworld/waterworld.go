// Package waterworld is a square box of coloured balls that bounce off its walls, among which an
// agent steers. A colour's proposition holds while the agent touches a ball of that colour.
//
// The state is x, y, vx, vy of the agent, then the same of each ball. An action becomes the agent's
// velocity, so it moves the agent one step later.
package waterworld

import (
	"fmt"
	"math"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

const (
	// BodySize is the number of state variables of the agent, and of each ball.
	BodySize = 4
	// MaxSpeed bounds an action on each axis.
	MaxSpeed = 3.5
	// Touch is how near a ball must be, on both axes, for its colour to hold.
	Touch = 1.0
	// Stride is the speed of a discrete action on each axis: the fastest that cannot jump a ball at rest.
	Stride = 2 * Touch
)

// moves are the discrete actions: stay, then eight directions, anticlockwise from the x axis.
var moves = [...][2]float64{{0, 0}, {1, 0}, {1, 1}, {0, 1}, {-1, 1}, {-1, 0}, {-1, -1}, {0, -1}, {1, -1}}

// A Ball is a ball at the start of an episode.
type Ball struct {
	Color    int // an index into World.Colors
	Pos, Vel [2]float64
}

// A World is a Waterworld. Every colour needs at least one ball.
type World struct {
	Size    float64
	Horizon int
	Agent   [2]float64 // where the agent starts, at rest
	Colors  []string
	Balls   []Ball
	Speed   float64 // no ball is faster on either axis

	RandomMaps      bool // each reset scatters the balls anew, so only their colours count
	DiscreteActions bool
}

// Spec implements [env.World].
func (w *World) Spec() env.Spec {
	spec := env.Spec{
		Name:         "waterworld",
		Preset:       "waterworld",
		Actions:      space.Box([]float64{-MaxSpeed, -MaxSpeed}, []float64{MaxSpeed, MaxSpeed}),
		Propositions: w.Colors,
		Reach:        w.Size / 4,
		Horizon:      w.Horizon,
		Random:       w.RandomMaps,
	}
	if w.DiscreteActions {
		spec.Actions = space.Discrete(len(moves))
	}
	addBody := func(prefix string, speed float64) {
		half := w.Size / 2
		spec.State = append(spec.State, prefix+"x", prefix+"y", prefix+"vx", prefix+"vy")
		spec.Center = append(spec.Center, half, half, 0, 0)
		spec.Scale = append(spec.Scale, half, half, speed, speed)
	}
	addBody("", MaxSpeed)
	count := make([]int, len(w.Colors))
	for _, ball := range w.Balls {
		count[ball.Color]++
		addBody(fmt.Sprintf("%s_%d_", w.Colors[ball.Color], count[ball.Color]), max(w.Speed, 1))
	}
	return spec
}

// Reset implements [env.World].
func (w *World) Reset(state []float64, random rng.Stream) {
	*body(state, 0) = [BodySize]float64{w.Agent[0], w.Agent[1], 0, 0}
	for i, ball := range w.Balls {
		if w.RandomMaps {
			ball = w.Scatter(ball.Color, random)
		}
		*body(state, 1+i) = [BodySize]float64{ball.Pos[0], ball.Pos[1], ball.Vel[0], ball.Vel[1]}
	}
}

// Scatter draws a ball with any velocity up to w.Speed, anywhere but near the agent's start. Where
// the box has the room, it cannot touch the agent before the agent's first action takes effect.
func (w *World) Scatter(color int, random rng.Stream) Ball {
	clearance := min(Touch+w.Speed, w.Size/4)
	for {
		x, y := env.Uniform(random, 0, w.Size), env.Uniform(random, 0, w.Size)
		if max(math.Abs(x-w.Agent[0]), math.Abs(y-w.Agent[1])) > clearance {
			vx, vy := env.Uniform(random, -w.Speed, w.Speed), env.Uniform(random, -w.Speed, w.Speed)
			return Ball{color, [2]float64{x, y}, [2]float64{vx, vy}}
		}
	}
}

// body returns the state of the agent (0) or of a ball (from 1).
func body(state []float64, i int) *[BodySize]float64 { return (*[BodySize]float64)(state[i*BodySize:]) }

// Step implements [env.World].
func (w *World) Step(state, action []float64) (reward float64, terminated bool) {
	var vx, vy float64
	if w.DiscreteActions {
		move := moves[int(action[0])]
		vx, vy = Stride*move[0], Stride*move[1]
	} else {
		vx, vy = action[0], action[1]
	}
	size, b := w.Size, body(state, 0)
	b[0], b[2] = Advance(b[0], b[2], vx, size)
	b[1], b[3] = Advance(b[1], b[3], vy, size)
	for rest := state[BodySize:]; len(rest) >= BodySize; rest = rest[BodySize:] {
		rest[0], rest[2] = Advance(rest[0], rest[2], rest[2], size)
		rest[1], rest[3] = Advance(rest[1], rest[3], rest[3], size)
	}
	return 0, false
}

// Advance moves a body along one axis, and returns its position and velocity. The velocity becomes
// next, unless the body meets a wall: then it stops there and turns round.
func Advance(position, velocity, next, size float64) (float64, float64) {
	switch p := position + velocity; {
	case p >= size:
		return size, -velocity
	case p <= 0:
		return 0, -velocity
	default:
		return p, next
	}
}

// Label implements [env.World]. A colour's margin is [Touch] less the distance to its nearest ball,
// on the axis where that distance is greater.
func (w *World) Label(margins, state []float64) env.Labels {
	// Distances are compared by their bits, which order as they do: that needs no branch.
	var buffer [env.MaxPropositions]uint64
	far := math.Float64bits(math.Inf(1))
	x, y := state[0], state[1]
	for i := range w.Balls {
		ball := body(state, 1+i)
		distance := max(math.Float64bits(math.Abs(ball[0]-x)), math.Float64bits(math.Abs(ball[1]-y)))
		nearness := &buffer[w.Balls[i].Color]
		*nearness = max(*nearness, far-distance)
	}
	for color, nearness := range buffer[:len(margins)] {
		margins[color] = Touch - math.Float64frombits(far-nearness)
	}
	return env.Holding(margins)
}

// Check implements [env.Checker].
func (w *World) Check(state []float64) error {
	for i := range len(state) / BodySize {
		if b := body(state, i); min(b[0], b[1]) < 0 || max(b[0], b[1]) > w.Size {
			return fmt.Errorf("(%v, %v) is outside the box, which runs from 0 to %v", b[0], b[1], w.Size)
		}
	}
	return nil
}
