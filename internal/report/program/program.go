// Package program states what a policy computes in one step, as lists of simple operations. The ONNX
// and C exports walk those lists, and know nothing of views, layers or heads.
//
// A new layer or encoding is therefore written here alone, unless it needs a new [Kind].
package program

import (
	"errors"
	"fmt"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env/space"
)

// The names of the vectors that go into the functions of a [Program], and come out of them.
const (
	Observation = "observation" // the environment's, flattened
	State       = "q"           // of the DFA
	Margins     = "margins"     // of the propositions that the policy sees
	Shown       = "shown"       // what the monitors of requirements show
	Mask        = "mask"        // 1 for each value that is allowed
	Frames      = "frames"      // the bytes of earlier pictures
	Memory      = "memory"      // what the policy remembers, which ends with its last action
	Over        = "over"        // 1 where the task is over or broken, and no actor goes on

	Features = "features" // what an actor is given besides pictures

	Choice        = "choice"        // an actor's action: an index, or a real number from -1 to 1
	Probabilities = "probabilities" // of each value of each discrete number
	Mean, Std     = "mean", "std"   // of each real number, before the tanh of a squashed head
	Races         = "races"         // for each value, 1 over a draw from the exponential distribution
	Normals       = "normals"       // for each real number, a draw from the standard normal distribution

	Action = "action" // in the environment's units
)

// Next returns the name of the output that is a carried input's value in the next step.
func Next(name string) string { return "next_" + name }

// A Program is the parts of one step, in order. Each reads the caller's vectors and earlier outputs by name.
type Program struct {
	// Observe makes the inputs of the actors.
	Observe *Function
	// Carried are the inputs of Observe that are zeros at a reset, and then the [Next] outputs of the step before.
	Carried []*Op
	// Actors give the most likely Choice and, if the policy draws its actions, the distribution. One that
	// training never reached is nil, and Idle acts for it. A policy with skills has none.
	Actors []*Function
	Idle   *Function
	// Draw makes another Choice from the distribution. It is nil unless the policy draws its actions.
	Draw *Function
	// Act makes the Action of a Choice.
	Act   *Function
	After After
}

// A builder makes the functions of one policy.
type builder struct {
	policy  *formats.Policy
	actions space.Actions
}

func newBuilder(p *formats.Policy) *builder { return &builder{p, space.FromDocument(&p.Action)} }

// New returns the program of a valid policy.
func New(p *formats.Policy, after After) (*Program, error) {
	if len(p.Options) > 0 {
		return nil, fault.BadInput("a policy of --method %s remembers its option, which an export cannot", p.Method).WithHint("train with another method")
	}
	if p.Sample && Squashes(p) && (hasHead(p, formats.HeadGaussian) || hasHead(p, formats.HeadDeterministic)) {
		return nil, errors.New("the policy's actors draw their actions in different ways, which one model cannot say")
	}
	b := newBuilder(p)
	g := &Program{Observe: b.observe(), Act: b.act(after), After: after}
	for _, in := range g.Observe.Inputs() {
		if in.Name == Frames || in.Name == Memory {
			g.Carried = append(g.Carried, in)
		}
	}
	if p.Skills != nil {
		return g, nil
	}
	g.Idle, g.Actors = b.decide("idle", nil), make([]*Function, len(p.Actors))
	for i, a := range p.Actors {
		if a != nil {
			g.Actors[i] = b.decide(fmt.Sprint("actor", i), a)
		}
	}
	if p.Sample {
		g.Draw = b.draw()
	}
	return g, nil
}

// Squashes reports whether a policy's real numbers are drawn before their tanh.
func Squashes(p *formats.Policy) bool { return hasHead(p, formats.HeadSquashed) }

func hasHead(p *formats.Policy, head string) bool {
	return slices.ContainsFunc(p.Actors, func(a *formats.Actor) bool { return is(a, head) })
}

func is(a *formats.Actor, head string) bool { return a != nil && a.Head == head }
