// Package actor turns observations into actions, for every kind of actor that a policy can hold.
// Training and evaluation both act through it, so a saved policy acts as it did when it was chosen.
//
// A continuous action is meant to lie between -1 and 1, though it may stray. A discrete one is the
// index of a choice. Where actions are masked, each observation ends with its mask.
package actor

import (
	"parmod/formats"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/compute/scalar"
	"parmod/internal/env/space"
)

// New returns the actor that has a head on a network. It shares the weights.
func New(head string, shape nn.Shape, weights []float32) formats.Actor {
	return formats.Actor{
		Head: head, Sizes: shape.Sizes, Activation: shape.Activation, Weights: weights, Normalized: shape.Normalized, Pictures: shape.Pictures,
	}
}

// Shape returns the shape of an actor's network.
func Shape(a *formats.Actor) nn.Shape {
	return nn.Shape{Sizes: a.Sizes, Activation: a.Activation, Normalized: a.Normalized, Pictures: a.Pictures}
}

// A Runner acts for many rows at once, each by an actor of its own.
type Runner struct {
	space space.Actions
	mask  int // its size

	groups      flat.Groups
	pass        nn.Pass
	gaussian    nn.Gaussian
	squashed    nn.Squashed
	categorical nn.Categorical
	factored    *nn.Factored

	observations, actions, logProbs, noise, values []float32 // of one group
}

// NewRunner returns a runner for actions of a space.
func NewRunner(s space.Actions) *Runner {
	return &Runner{space: s, mask: s.MaskSize(), factored: nn.NewFactored(s.Levels)}
}

// Greedy writes the most likely action for each observation, by the actor that its key picks.
// A row with a negative key is passed over. A nil actor gives zeros, or the first choice allowed.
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

// outputs returns what an actor makes of the group's observations, with masked choices ruled out.
func (r *Runner) outputs(a *formats.Actor) (outputs []float32) {
	rows := len(r.groups.Rows)
	if a != nil && a.Head != formats.HeadTable {
		shape := Shape(a)
		shape.Ignored = r.mask
		outputs = r.pass.Forward(shape, a.Weights, r.observations)
	} else {
		width := r.space.Logits() + r.space.Reals()
		outputs = flat.Resize(&r.values, rows*width)
		clear(outputs)
		for i := 0; i < rows && a != nil; i++ {
			copy(outputs[i*width:], Row(a, r.observation(i)[:a.Sizes[0]]))
		}
	}
	nn.Mask(outputs, r.observations, rows, r.mask)
	return outputs
}

func (r *Runner) observation(row int) []float32 {
	width := len(r.observations) / len(r.groups.Rows)
	return r.observations[row*width : (row+1)*width]
}

// Head returns the head of a stochastic actor for a space.
func Head(s *space.Actions) string {
	switch {
	case s.IsDiscrete():
		return formats.HeadCategorical
	case s.IsBox():
		return formats.HeadGaussian
	}
	return formats.HeadFactored
}

func (r *Runner) greedy(a *formats.Actor) {
	outputs, head := r.outputs(a), Head(&r.space)
	if a != nil {
		head = a.Head
	}
	width := len(outputs) / len(r.groups.Rows)
	switch head {
	case formats.HeadFactored:
		r.factored.Greedy(r.actions, outputs)
	case formats.HeadGaussian:
		copy(r.actions, outputs)
	case formats.HeadSquashed:
		for i, dim := 0, width/2; i < len(r.actions); i += dim {
			copy(r.actions[i:i+dim], outputs[2*i:])
		}
		kernel.TanhTo(r.actions, r.actions)
	case formats.HeadDeterministic:
		kernel.TanhTo(r.actions, outputs)
	case formats.HeadCategorical, formats.HeadValues, formats.HeadTable:
		for i := range r.actions {
			r.actions[i] = float32(flat.ArgMax(outputs[i*width : (i+1)*width]))
		}
	}
}

func (r *Runner) sample(a *formats.Actor, random rng.Stream) {
	if a == nil {
		for row := range r.groups.Rows {
			r.uniform(row, random)
		}
		return
	}
	switch a.Head {
	case formats.HeadGaussian:
		r.gaussian.Sample(r.actions, r.logProbs, r.outputs(a), a.Weights[Shape(a).Count():], random)
	case formats.HeadFactored:
		r.factored.Sample(r.actions, r.logProbs, r.outputs(a), a.Weights[Shape(a).Count():], random)
	case formats.HeadSquashed:
		nn.Normal(flat.Resize(&r.noise, len(r.actions)), random)
		r.squashed.Sample(r.actions, r.logProbs, r.outputs(a), r.noise)
	case formats.HeadCategorical:
		r.categorical.Sample(r.actions, r.logProbs, r.outputs(a), nil, random)
	case formats.HeadDeterministic:
		r.greedy(a)
		for i, action := range r.actions {
			r.actions[i] = scalar.Clamp(action+a.Explore*float32(random.NormFloat64()), -1, 1)
		}
	case formats.HeadValues, formats.HeadTable:
		r.greedy(a)
		for i := range r.actions {
			if random.Float32() < a.Explore {
				r.uniform(i, random)
			}
		}
	}
}

func (r *Runner) uniform(row int, random rng.Stream) {
	observation, size := r.observation(row), r.space.Size()
	r.space.Sample(r.actions[row*size:(row+1)*size], observation[len(observation)-r.mask:], random)
}
