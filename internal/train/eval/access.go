package eval

import (
	"parmod/internal/env"
	"parmod/internal/learn/actor"
	"parmod/internal/product"
)

// This file has the ways in for those who play a policy otherwise than from resets.

// A Wrapper stands in for a batch of some lanes.
type Wrapper func(inner env.Batch, lanes int) env.Batch

// Through returns a like evaluator whose lanes are wrapped twice: below all that the task and the observer add to an
// environment, and above it.
func (e *Evaluator) Through(below, above Wrapper) *Evaluator {
	other := New(e.task, e.observer, e.network, e.source, e.pool)
	other.Sight, other.below, other.above = e.Sight, below, above
	return other
}

// watched returns the source of a shard's lanes.
func (e *Evaluator) watched(place env.Place) env.Source {
	source := env.At(e.source, place)
	if e.below == nil {
		return e.observer.Watch(source)
	}
	return wrapped{e.observer.Watch(wrapped{source, e.below}), e.above}
}

type wrapped struct {
	env.Source
	wrap Wrapper
}

func (w wrapped) Open(lanes int) (env.Batch, error) {
	inner, err := w.Source.Open(lanes)
	if err != nil {
		return nil, err
	}
	return w.wrap(inner, lanes), nil
}

// Chances returns what writes the chance of each choice in a trial, where the action is one choice. It is nil for a
// policy whose choice depends on more than the present states of the environment and the DFA.
func (e *Evaluator) Chances(trial Trial) func(chances []float64, r product.Reading, q int) {
	o := e.observer
	if e.Sight != nil || len(o.Options) > 0 || len(o.Pictures) > 0 || o.Memory != nil || e.task.Spec.Controller != "" {
		return nil
	}
	runner, observation := actor.NewRunner(o.Actions), make([]float32, o.Size())
	return func(chances []float64, r product.Reading, q int) {
		o.Observe(observation, r, q)
		runner.Chances(chances, observation, trial.Actors[e.network[q]], trial.Sample)
	}
}
