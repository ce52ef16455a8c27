// Package zones is a light likeness of the Zones of Jackermeier and Abate (2025): a robot with momentum steers among
// coloured discs, which lie anew in each episode, and touching a wall ends the episode.
//
// The state is the robot's place x, y; its heading, as the east and north parts of a unit vector; its velocity ahead and
// to its left; a number from which the places of the discs follow; and a ring of range sensors for each colour.
// An action is a thrust and a turn.
package zones

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

// The measures of the world.
const (
	Radius  = 0.4 // of a disc
	Copies  = 2   // the discs of each colour
	Sectors = 16  // of a ring

	spacing = 1.1 // the least distance between two discs, and from one to the start
	verge   = 0.8 // between the walls and the square in which those lie
	fading  = 0.5 // a sensor reads exp(-fading × distance)

	// In a step, the robot moves by tick × its velocity, loses drag of that, and gains up to thrust. It turns by up to turn.
	tick, drag, thrust, turn = 0.02, 0.04, 0.06, 0.06
)

// The places of the variables in a state.
const (
	x = iota
	y
	east
	north
	ahead
	left
	layout
	rings
)

// A World is a square that grows with its colours, so that its discs are always as dense.
type World struct {
	Colors  []string
	Horizon int
}

// Edge returns the distance from the middle to each wall.
func (w *World) Edge() float64 { return 1.25*math.Sqrt(float64(max(4, len(w.Colors)))) + verge }

// Spec implements [env.World].
func (w *World) Spec() env.Spec {
	spec := env.Spec{
		Name: "zones", State: []string{"x", "y", "east", "north", "ahead", "left", "layout"},
		Actions: space.Box([]float64{-1, -1}, []float64{1, 1}), Propositions: w.Colors, Reach: w.Edge(), Horizon: w.Horizon, Random: true,
	}
	for _, color := range w.Colors {
		for sector := range Sectors {
			spec.State = append(spec.State, fmt.Sprintf("%s_%d", color, sector))
		}
	}
	spec.Center, spec.Scale = make([]float64, len(spec.State)), slices.Repeat([]float64{1}, len(spec.State))
	spec.Scale[x], spec.Scale[y] = w.Edge()/2, w.Edge()/2
	return spec
}

// Places returns the start of the episode that a state is of, and then the centres of the discs, colour by colour.
func (w *World) Places(dst []complex128, state []float64) []complex128 {
	draws, reach := 0, w.Edge()-verge
	draw := func() float64 {
		draws++
		return reach * (float64(rng.Derive(math.Float64bits(state[layout]), "", draws)>>11)/(1<<52) - 1)
	}
	for dst = dst[:0]; len(dst) <= Copies*len(w.Colors); {
		place := complex(draw(), draw())
		if !slices.ContainsFunc(dst, func(other complex128) bool { return square(place-other) < spacing*spacing }) {
			dst = append(dst, place)
		}
	}
	return dst
}

func square(z complex128) float64 { return float64(real(z)*real(z)) + float64(imag(z)*imag(z)) }

// Reset implements [env.World].
func (w *World) Reset(state []float64, random rng.Stream) {
	clear(state)
	state[layout] = random.Float64()
	var room [1 + Copies*env.MaxPropositions]complex128
	start := w.Places(room[:], state)[0]
	state[x], state[y] = real(start), imag(start)
	state[north], state[east] = math.Sincos(env.Uniform(random, 0, 2*math.Pi))
	w.sense(state)
}

// Step implements [env.World].
func (w *World) Step(state, action []float64) (reward float64, terminated bool) {
	rotation := cmplx.Rect(1, turn*action[1])
	heading := complex(state[east], state[north]) * rotation
	velocity := complex(state[ahead], state[left])*cmplx.Conj(rotation)*(1-drag) + complex(thrust*action[0], 0)
	place := complex(state[x], state[y]) + tick*velocity*heading
	copy(state, []float64{real(place), imag(place), real(heading), imag(heading), real(velocity), imag(velocity)})
	if w.sense(state); max(math.Abs(state[x]), math.Abs(state[y])) >= w.Edge() {
		return -1, true
	}
	return 0, false
}

// sense writes the rings. A disc shows in its sector, and in the two beside that by how near it lies to each.
func (w *World) sense(state []float64) {
	var room [1 + Copies*env.MaxPropositions]complex128
	clear(state[rings:])
	for i, center := range w.Places(room[:], state)[1:] {
		distance, angle := cmplx.Polar((center - complex(state[x], state[y])) * complex(state[east], -state[north]))
		sector, share := math.Modf(Sectors * (1 + angle/(2*math.Pi)))
		ring, reading := env.Row(state[rings:], i/Copies, Sectors), math.Exp(-fading*distance)
		for side, weight := range [...]float64{1 - share, 1, share} {
			at := (int(sector) + side - 1) % Sectors
			ring[at] = max(ring[at], weight*reading)
		}
	}
}

// Label implements [env.World]. A margin is the distance inside the colour's nearest disc.
func (w *World) Label(margins, state []float64) (colors env.Labels) {
	for i := range w.Colors {
		nearest := max(slices.Max(env.Row(state[rings:], i, Sectors)), math.SmallestNonzeroFloat32)
		if margins[i] = Radius + math.Log(nearest)/fading; margins[i] >= 0 {
			colors |= 1 << i
		}
	}
	return colors
}
