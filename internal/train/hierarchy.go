package train

import (
	"parmod/internal/base/state"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/product"
	"parmod/internal/train/options"
)

// This file has how HRM gathers experience. Network i is option i, and the last is the controller.

// A hierarchy gathers a sampler's experience for options and their controller.
type hierarchy struct {
	*options.Controller
	returns, discounts []float32 // by lane, since its option began
	next               []float32
}

func newHierarchy(s *sampler) hierarchy {
	if s.Options == nil {
		return hierarchy{}
	}
	n := len(s.lanes.Q)
	h := hierarchy{Controller: options.New(s.Task, s.Observer, s.lanes), returns: make([]float32, n), discounts: make([]float32, n)}
	h.next = make([]float32, len(h.Inputs)/n)
	return h
}

// directOptions gives each lane the network and the observation of its option.
func (s *sampler) directOptions() {
	h := &s.hierarchy
	for lane, option := range h.Running {
		if option == learn.None {
			h.returns[lane], h.discounts[lane] = 0, 1
		}
	}
	h.Direct(s.networks, s.observations, s.all, s.agent.actors, &s.random)
}

// saveOptions adds a lane's step to the experience of every option. An option is
// over once the DFA would have left its state.
func (s *sampler) saveOptions(lane int, clue learn.Clue) {
	before, t := s.lanes.ReadingIn(&s.before, lane), &s.transition
	for net, o := range s.Options {
		s.describe(lane, o.State, s.Task.Step(o.State, s.lanes.Frame.Labels[lane]))
		owner := int32(learn.None)
		if clear(s.next); !t.Outcome.Final() && s.Task.Resume(t.To) == o.State {
			owner = int32(net)
			s.Observer.ObserveOption(s.next, s.lanes.Reading(lane), s.Task, o)
		}
		t.Aim = product.Toward(o.Target)
		s.Observer.ObserveOption(s.counterfactual, before, s.Task, o)
		s.batches[net].Add(learn.None, s.counterfactual, s.action(lane), 0, s.Rewards.ForOption(t), s.next, owner)
		if net == int(s.networks[lane]) {
			s.addClue(&s.batches[net], clue)
		} else {
			s.addClue(&s.batches[net], learn.Clue{})
		}
	}
	t.Aim = 0
	s.describe(lane, s.from[lane], s.lanes.Reached[lane])
	s.saveChoice(lane)
}

// saveChoice adds up the task's rewards under a lane's option, which the controller gets when that is over.
func (s *sampler) saveChoice(lane int) {
	h, t, controller := &s.hierarchy, &s.transition, len(s.Options)
	h.returns[lane] += float32(h.discounts[lane] * s.Rewards.For(t))
	h.discounts[lane] *= s.Config.Gamma
	if t.Outcome == product.Running && s.lanes.Q[lane] == t.From {
		return
	}
	owner := int32(learn.None)
	if clear(h.next); !t.Outcome.Final() {
		owner = int32(controller)
		h.Observe(h.next, lane)
	}
	choice := []float32{float32(h.Running[lane])}
	s.batches[controller].Add(learn.None, env.Row(h.Inputs, lane, len(h.next)), choice, h.discounts[lane], h.returns[lane], h.next, owner)
	s.addClue(&s.batches[controller], learn.Clue{})
	h.Running[lane] = learn.None
}

// optionsState lists the options that are under way.
func (s *sampler) optionsState(c *state.Codec) {
	c.Ints("running", s.hierarchy.Running, learn.None, len(s.Options)-1)
	state.Array(c, "inputs", s.hierarchy.Inputs)
	state.Array(c, "returns", s.hierarchy.returns)
	state.Array(c, "discounts", s.hierarchy.discounts)
}
