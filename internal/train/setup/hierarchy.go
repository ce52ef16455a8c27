package setup

import (
	"parmod/internal/learn"
	"parmod/internal/learn/ddqn"
	"parmod/internal/learn/tabular"
	"parmod/internal/train/options"
)

// This file has HRM (Toro Icarte et al., 2022): an option for each exit of each DFA state, every one of
// which learns from every step, and a controller that learns which to follow. Network i is option i,
// and the last is the controller.

// layOutOptions is [Plan.layOut] for HRM. The network of a DFA state is its first option.
func (p *Plan) layOutOptions() {
	p.Options = p.Task.Options()
	p.Owner = make([]int, len(p.Options)+1)
	for i := len(p.Options) - 1; i >= 0; i-- {
		p.Network[p.Options[i].State] = i
	}
}

// IsController reports whether a network is the one that picks options.
func (p *Plan) IsController(net int) bool { return p.Options != nil && net == len(p.Options) }

// ProblemOf returns the sizes of what a network sees and does.
func (p *Plan) ProblemOf(net int) learn.Problem {
	if p.IsController(net) {
		return options.Problem(p.Problem, len(p.Options))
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
	s.Settings, s.Problem = &settings, p.ProblemOf(len(p.Options))
	if p.Algorithm.table {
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
