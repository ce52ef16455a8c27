package train

import (
	"parmod/internal/base/state"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/learn/ddqn"
	"parmod/internal/learn/tabular"
	"parmod/internal/product"
	"parmod/internal/train/options"
)

// This file has HRM (Toro Icarte et al., 2022): an option for each exit of each DFA state, every one of
// which learns from every step, and a controller that learns which to follow. Network i is option i,
// and the last is the controller.

// layOutOptions is [Plan.layOut] for HRM. The network of a DFA state is its first option.
func (p *Plan) layOutOptions() {
	p.options = p.Task.Options()
	p.Owner = make([]int, len(p.options)+1)
	for i := len(p.options) - 1; i >= 0; i-- {
		p.Network[p.options[i].State] = i
	}
}

func (p *Plan) isController(net int) bool { return p.options != nil && net == len(p.options) }

// problemOf returns the sizes of what a network sees and does.
func (p *Plan) problemOf(net int) learn.Problem {
	if p.isController(net) {
		return options.Problem(p.Problem, len(p.options))
	}
	return p.Problem
}

// A controllerLearner is Q-learning over whole options, in a table or by DDQN.
type controllerLearner struct{ learn.Learner }

func (p *Plan) newController(s learn.Setup) learn.Learner {
	// It gets one transition for each option, so it starts early and learns much from each. An option
	// explores, so even without noise its length varies, and a table has to average.
	const warmup, updates, buffer, tableRate = 16, 8, 10_000, 0.3
	settings := *s.Settings
	s.Settings, s.Problem = &settings, p.problemOf(len(p.options))
	if p.algorithm.table {
		settings.Rate = min(settings.Rate, tableRate)
		return controllerLearner{tabular.New(s)}
	}
	settings.Warmup, settings.UpdatesPerStep, settings.Buffer = warmup, updates, min(settings.Buffer, buffer)
	settings.NStep = 2 // so that the replay keeps discounts; no row follows another
	return controllerLearner{ddqn.New(s)}
}

// Learn implements [learn.Learner]. Q-learning has no use for log probabilities, so the discount of each
// transition has travelled in their place.
func (c controllerLearner) Learn(fresh *learn.Batch, models []*learn.Model, rateScale float32) (learn.Stats, error) {
	fresh.Discounts = fresh.LogProbs
	return c.Learner.Learn(fresh, models, rateScale)
}

// A hierarchy gathers a sampler's experience for options and their controller.
type hierarchy struct {
	*options.Controller
	returns, discounts []float32 // by lane, since its option began
	next               []float32
}

func newHierarchy(s *sampler) hierarchy {
	if s.options == nil {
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

// saveOptions adds a lane's step to the experience of every option, and returns its row there. An
// option is over once the DFA would have left its state.
func (s *sampler) saveOptions(lane int) (row int32) {
	before, t := s.lanes.ReadingIn(&s.before, lane), &s.transition
	for net, o := range s.options {
		s.describe(lane, o.State, s.Task.Step(o.State, s.lanes.Frame.Labels[lane]))
		owner := int32(learn.None)
		if clear(s.next); !t.Outcome.Final() && s.Task.Resume(t.To) == o.State {
			owner = int32(net)
			s.Observer.ObserveOption(s.next, s.lanes.Reading(lane), s.Task, o)
		}
		t.Aim = product.Toward(o.Target)
		s.Observer.ObserveOption(s.counterfactual, before, s.Task, o)
		row = s.batches[net].Add(learn.None, s.counterfactual, env.Row(s.actions, lane, s.Problem.Space.Size()), 0, s.Rewards.ForOption(t), s.next, owner)
	}
	t.Aim = 0
	s.describe(lane, s.from[lane], s.lanes.Reached[lane])
	s.saveChoice(lane)
	return row
}

// saveChoice adds up the task's rewards under a lane's option, which the controller gets when that is over.
func (s *sampler) saveChoice(lane int) {
	h, t, controller := &s.hierarchy, &s.transition, len(s.options)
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
	h.Running[lane] = learn.None
}

// optionsState lists the options that are under way.
func (s *sampler) optionsState(c *state.Codec) {
	c.Ints("running", s.hierarchy.Running, learn.None, len(s.options)-1)
	state.Array(c, "inputs", s.hierarchy.Inputs)
	state.Array(c, "returns", s.hierarchy.returns)
	state.Array(c, "discounts", s.hierarchy.discounts)
}
