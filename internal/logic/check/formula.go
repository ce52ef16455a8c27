package check

import (
	"slices"

	"parmod/formats"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/monitor"
)

// A walk follows an episode through a minimal DFA, under the rule by which training accepts an episode. Without a
// rule the whole trace decides.
type walk struct {
	dfa    *dfa.DFA
	accept string
	q      int
	Verdict
}

func newWalk(d *dfa.DFA, episode int, accept string) walk {
	w := walk{d, accept, d.Initial, Verdict{Episode: episode}}
	if accept == formats.AcceptAgain {
		w.Laps = new(0)
	}
	return w
}

func (w *walk) step(holds func(prop int) bool) {
	t := w.Steps
	if w.Steps++; w.LostAt != nil || w.accept == formats.AcceptFirst && w.Satisfied {
		return
	}
	w.q = w.dfa.StepFunc(w.q, holds)
	if w.Satisfied = w.dfa.Accepting[w.q]; w.Satisfied && w.MetAt == nil {
		w.MetAt = new(t)
	}
	if w.dfa.IsLost(w.q) {
		w.LostAt = new(t)
	}
	if w.Laps != nil { // the automaton starts afresh after each acceptance
		if w.Satisfied {
			*w.Laps, w.q = *w.Laps+1, w.dfa.Initial
		}
		w.Satisfied = *w.Laps > 0 && w.LostAt == nil
	}
}

// status takes the roots of [dfa.DFA.Decisions].
func (w *walk) status(roots []int) monitor.Status {
	switch {
	case w.LostAt != nil:
		return monitor.Violated
	case !w.Satisfied:
		return monitor.Owing
	case w.accept == formats.AcceptFirst || w.Laps == nil && roots[w.q] == w.q:
		return monitor.Met
	}
	return monitor.Holding
}

// Judge runs an episode through a minimal DFA. Names that the DFA lacks make no difference.
func Judge(d *dfa.DFA, e Episode) Verdict { return JudgeBy(d, e, formats.Rule{}) }

// JudgeBy is [Judge] under a rule.
func JudgeBy(d *dfa.DFA, e Episode, rule formats.Rule) Verdict {
	w := newWalk(d, e.Number, rule.Accept)
	for _, names := range e.Steps {
		w.step(func(prop int) bool { return slices.Contains(names, d.Props[prop]) })
	}
	w.end(rule, e.Terminated)
	return w.Verdict
}
