// Package pendulum is Gymnasium's Pendulum-v1: a rod on a pivot, with a motor too weak to lift it
// without swinging. It has a reward of its own, which makes it a yardstick for learners.
//
// The state is Gymnasium's observation: the cosine and sine of the angle, which is 0 upright and
// grows anticlockwise, and the angular velocity. An action is a torque.
package pendulum

import (
	"fmt"
	"math"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

const (
	// MaxTorque bounds an action.
	MaxTorque = 2.0
	// MaxSpeed bounds the angular velocity.
	MaxSpeed = 8.0
	// TimeStep is the length of a step.
	TimeStep = 0.05
	// Radius is how near a mark the tip of the rod, whose length is 1, must be for its proposition
	// to hold. The rod cannot pass a mark between two steps.
	Radius = 0.25

	gravity = 10.0
)

// A Mark is a place of the rod's tip that has a proposition.
type Mark struct {
	Name     string
	Cos, Sin float64
}

// Marks are the propositions.
var Marks = [...]Mark{{"up", 1, 0}, {"left", 0, 1}, {"down", -1, 0}, {"right", 0, -1}}

// A World is a Pendulum.
type World struct {
	Horizon int
}

// Spec implements [env.World].
func (w *World) Spec() env.Spec {
	spec := env.Spec{
		Name:    "pendulum",
		Preset:  "pendulum",
		State:   []string{"cos", "sin", "omega"},
		Center:  []float64{0, 0, 0},
		Scale:   []float64{1, 1, MaxSpeed / 2},
		Actions: space.Box([]float64{-MaxTorque}, []float64{MaxTorque}),
		Reach:   1,
		Horizon: w.Horizon,
		Random:  true,
	}
	for _, mark := range Marks {
		spec.Propositions = append(spec.Propositions, mark.Name)
	}
	return spec
}

// Reset implements [env.World].
func (w *World) Reset(state []float64, random rng.Stream) {
	state[1], state[0] = math.Sincos(env.Uniform(random, -math.Pi, math.Pi))
	state[2] = env.Uniform(random, -1, 1)
}

// Step implements [env.World]. The reward is that of the state which the step leaves.
func (w *World) Step(state, action []float64) (reward float64, terminated bool) {
	sin, omega, torque := state[1], state[2], action[0]
	angle := math.Atan2(sin, state[0])
	// The conversions forbid fused multiply-adds, which only some processors would use.
	cost := float64(angle*angle) + float64(0.1*omega*omega) + float64(0.001*torque*torque)
	acceleration := float64(1.5*gravity*sin) + float64(3*torque)
	omega = min(max(omega+float64(acceleration*TimeStep), -MaxSpeed), MaxSpeed)
	state[1], state[0] = math.Sincos(angle + float64(omega*TimeStep))
	state[2] = omega
	return -cost, false
}

// Label implements [env.World]. A margin is [Radius] less the distance from the tip to the mark.
func (w *World) Label(margins, state []float64) env.Labels {
	for i := range Marks {
		dx, dy := state[0]-Marks[i].Cos, state[1]-Marks[i].Sin
		margins[i] = Radius - math.Sqrt(float64(dx*dx)+float64(dy*dy))
	}
	return env.Holding(margins)
}

// Check implements [env.Checker].
func (w *World) Check(state []float64) error {
	if math.Abs(math.Hypot(state[0], state[1])-1) > 0.01 {
		return fmt.Errorf("%v and %v are not the cosine and sine of an angle", state[0], state[1])
	}
	if math.Abs(state[2]) > MaxSpeed {
		return fmt.Errorf("omega is %v, beyond the limit of %v", state[2], MaxSpeed)
	}
	return nil
}
