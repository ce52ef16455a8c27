// Package halfcheetah is Gymnasium's HalfCheetah: a planar body of seven links that runs on a floor.
//
// The dynamics follow the chapter "Computation" of MuJoCo's documentation, under the defaults that
// half_cheetah.xml runs with: Euler steps with implicit damping, soft contacts and joint limits, and
// pyramidal friction. The constraint problem is solved exactly, so a step agrees with MuJoCo's to
// the tolerance of MuJoCo's solver and depends on nothing but the state and the action.
//
// The x axis points forward and z up. Angles are about the y axis, so a positive one turns z towards x.
package halfcheetah

import (
	"math"
	"slices"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

// The state is the positions of the degrees of freedom, and then their velocities. The degrees are
// x, z, and an angle for each link: the torso's pitch, and the others' hinges.
const (
	degrees    = firstAngle + links
	firstAngle = 2
	motors     = links - 1

	// StateSize is the number of state variables.
	StateSize = 2 * degrees
	// DefaultHorizon is Gymnasium's time limit.
	DefaultHorizon = 1000
)

// A Point is a proposition that holds while the torso is within Radius of X along the floor.
type Point struct {
	Name      string
	X, Radius float64
}

// DefaultPoints returns the points a to e of the paper's tasks.
func DefaultPoints() []Point {
	return []Point{{"a", -8, 0.3}, {"b", -4, 0.3}, {"c", 0, 0.3}, {"d", 4, 0.3}, {"e", 8, 0.3}}
}

// A World is the cheetah on a floor with points. It is an [env.World].
type World struct {
	points  []Point
	horizon int
}

// New returns a world with a proposition for each point, of which there are at most [env.MaxPropositions].
func New(points []Point, horizon int) *World { return &World{slices.Clone(points), horizon} }

// Points returns the world's points, in the order of its propositions. They must not be changed.
func (w *World) Points() []Point { return w.points }

// Spec describes the world.
func (w *World) Spec() env.Spec {
	spec := env.Spec{
		Name:   "halfcheetah",
		Preset: "halfcheetah",
		State: []string{
			"x", "z", "pitch", "bthigh", "bshin", "bfoot", "fthigh", "fshin", "ffoot",
			"vx", "vz", "vpitch", "vbthigh", "vbshin", "vbfoot", "vfthigh", "vfshin", "vffoot",
		},
		Center:    []float64{1: -0.1, StateSize - 1: 0},
		Scale:     []float64{4, 0.2, 0.5, 0.4, 0.4, 0.4, 0.4, 0.4, 0.4, 3, 1, 2, 8, 8, 8, 8, 8, 8},
		Actions:   space.Box(slices.Repeat([]float64{-1}, motors), slices.Repeat([]float64{1}, motors)),
		Reach:     4,
		Horizon:   w.horizon,
		Random:    true,
		Snapshots: true,
	}
	for _, p := range w.points {
		spec.Propositions = append(spec.Propositions, p.Name)
	}
	return spec
}

// Reset writes the rest pose, with Gymnasium's noise.
func (w *World) Reset(state []float64, random rng.Stream) {
	const noise = 0.1
	for i := range degrees {
		state[i] = noise * (2*random.Float64() - 1)
		state[degrees+i] = noise * random.NormFloat64()
	}
}

// Step advances the state by 0.05 s. The reward is Gymnasium's: forward speed, less the cost of
// the action. No episode ends early.
func (w *World) Step(state, action []float64) (reward float64, terminated bool) {
	const substeps, actionCost = 5, 0.1
	var m motion
	from := state[0]
	for range substeps {
		m.advance((*[StateSize]float64)(state), (*[motors]float64)(action))
	}
	reward = (state[0] - from) / (substeps * timestep)
	for _, a := range action[:motors] {
		reward -= actionCost * a * a
	}
	return reward, false
}

// Label returns the points that the torso is at. A margin is the distance to a point's edge.
func (w *World) Label(margins, state []float64) env.Labels {
	for i, p := range w.points {
		margins[i] = p.Radius - math.Abs(state[0]-p.X)
	}
	return env.Holding(margins)
}

// A Capsule is the points within Radius of the segment from (X1, Z1) to (X2, Z2). The floor is z = 0.
type Capsule struct{ X1, Z1, X2, Z2, Radius float64 }

// Pose returns the body's shape in a state: the torso, the head, and the thigh, shin and foot of
// the back leg and then of the front leg.
func Pose(state []float64) []Capsule {
	var m motion
	m.place((*[StateSize]float64)(state), new([motors]float64))
	locate := func(e end) vector {
		link := &m.frames[e.link]
		return vector{state[0], restHeight + state[1]}.plus(link.pivot).plus(link.turn(e.at))
	}
	pose := make([]Capsule, len(capsules))
	for i := range pose {
		a, b := locate(ends[2*i]), locate(ends[2*i+1])
		pose[i] = Capsule{a.x, a.z, b.x, b.z, radius}
	}
	return pose
}
