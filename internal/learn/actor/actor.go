// Package actor turns observations into actions, for every kind of actor that a policy can hold.
// Training and evaluation both act through it, so a saved policy acts as it did when it was chosen.
//
// A continuous action is meant to lie between -1 and 1, though it may stray. A discrete one is the
// index of a choice.
package actor

import (
	"parmod/formats"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/compute/scalar"
)

// New returns the actor that has a head on a network. It shares the weights.
func New(head string, shape nn.Shape, weights []float32) formats.Actor {
	return formats.Actor{Head: head, Sizes: shape.Sizes, Activation: shape.Activation, Weights: weights}
}

// Shape returns the shape of an actor's network.
func Shape(a *formats.Actor) nn.Shape { return nn.Shape{Sizes: a.Sizes, Activation: a.Activation} }

// A Runner acts for many rows at once, each by an actor of its own.
type Runner struct {
	choices int

	groups      flat.Groups
	pass        nn.Pass
	gaussian    nn.Gaussian
	squashed    nn.Squashed
	categorical nn.Categorical

	observations, actions, logProbs, noise []float32 // of one group
}

// NewRunner returns a runner for actions with that many choices; 0 for continuous ones.
func NewRunner(choices int) *Runner { return &Runner{choices: choices} }

// Greedy writes the most likely action for each observation, by the actor that its key picks.
// A row with a negative key is passed over. A nil actor gives zeros.
func (r *Runner) Greedy(actions, observations []float32, keys []int32, actors []*formats.Actor) {
	for r.groups.Start(keys); r.next(actions, observations, len(keys)); {
		r.greedy(actors[r.groups.Key])
		flat.Scatter(actions, r.actions, r.groups.Rows)
	}
}

// Sample is like Greedy, but draws the actions, and writes their log probabilities too: 0 where the
// head is no distribution. A nil actor draws every action with equal chance.
func (r *Runner) Sample(actions, logProbs, observations []float32, keys []int32, actors []*formats.Actor, random rng.Stream) {
	for r.groups.Start(keys); r.next(actions, observations, len(keys)); {
		clear(flat.Resize(&r.logProbs, len(r.groups.Rows)))
		r.sample(actors[r.groups.Key], random)
		flat.Scatter(actions, r.actions, r.groups.Rows)
		flat.Scatter(logProbs, r.logProbs, r.groups.Rows)
	}
}

func (r *Runner) next(actions, observations []float32, rows int) bool {
	if !r.groups.Next() {
		return false
	}
	flat.Gather(&r.observations, observations, len(observations)/rows, r.groups.Rows)
	flat.Resize(&r.actions, len(actions)/rows*len(r.groups.Rows))
	return true
}

func (r *Runner) greedy(a *formats.Actor) {
	if a == nil {
		clear(r.actions)
		return
	}
	if a.Head == formats.HeadTable {
		for i, inputs := 0, a.Sizes[0]; i < len(r.actions); i++ {
			r.actions[i] = float32(flat.ArgMax(Row(a, r.observations[i*inputs:(i+1)*inputs])))
		}
		return
	}
	outputs := r.pass.Forward(Shape(a), a.Weights, r.observations)
	width := a.Sizes[len(a.Sizes)-1]
	switch a.Head {
	case formats.HeadGaussian:
		copy(r.actions, outputs)
	case formats.HeadSquashed:
		for i, dim := 0, width/2; i < len(r.actions); i += dim {
			copy(r.actions[i:i+dim], outputs[2*i:])
		}
		kernel.TanhTo(r.actions, r.actions)
	case formats.HeadDeterministic:
		kernel.TanhTo(r.actions, outputs)
	case formats.HeadCategorical, formats.HeadValues:
		for i := range r.actions {
			r.actions[i] = float32(flat.ArgMax(outputs[i*width : (i+1)*width]))
		}
	}
}

func (r *Runner) sample(a *formats.Actor, random rng.Stream) {
	if a == nil {
		for i := range r.actions {
			r.actions[i] = r.uniform(random)
		}
		return
	}
	switch shape := Shape(a); a.Head {
	case formats.HeadGaussian:
		means := r.pass.Forward(shape, a.Weights, r.observations)
		r.gaussian.Sample(r.actions, r.logProbs, means, a.Weights[shape.Count():], random)
	case formats.HeadSquashed:
		nn.Normal(flat.Resize(&r.noise, len(r.actions)), random)
		r.squashed.Sample(r.actions, r.logProbs, r.pass.Forward(shape, a.Weights, r.observations), r.noise)
	case formats.HeadCategorical:
		r.categorical.Sample(r.actions, r.logProbs, r.pass.Forward(shape, a.Weights, r.observations), nil, random)
	case formats.HeadDeterministic:
		r.greedy(a)
		for i, action := range r.actions {
			r.actions[i] = scalar.Clamp(action+a.Explore*float32(random.NormFloat64()), -1, 1)
		}
	case formats.HeadValues, formats.HeadTable:
		r.greedy(a)
		for i := range r.actions {
			if random.Float32() < a.Explore {
				r.actions[i] = r.uniform(random)
			}
		}
	}
}

func (r *Runner) uniform(random rng.Stream) float32 {
	if r.choices > 0 {
		return float32(random.IntN(r.choices))
	}
	return 2*random.Float32() - 1
}
