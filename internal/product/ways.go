package product

import (
	"slices"

	"parmod/internal/env"
)

// A Way is one way out of a state: an edge of the DFA, or one alternative of its guard.
type Way struct {
	To      int
	Aim     Aim
	Nearest bool // it starts a shortest path to acceptance
}

// Ways returns the ways out of a state, in the order of [Task.Aims].
func (t *Task) Ways(q int) (ways []Way) {
	for _, aim := range t.Aims(q) {
		ways = append(ways, Way{aim.Target(), aim, t.leads[q].exit(aim).nearest})
	}
	return ways
}

// Takes reports whether some labels lead out of a state by one of its ways.
func (t *Task) Takes(q int, w Way, labels env.Labels) bool {
	letter := t.letter(labels)
	return t.dfa.Step(q, letter) == w.To && holds(t.leads[q].exit(w.Aim).ways[0].guard, letter)
}

// OffersChoice reports whether an agent can wait in a state, and has several ways out of it, none of
// which leads back.
func (t *Task) OffersChoice(q int) bool {
	l := &t.leads[q]
	leadsBack := func(e exit) bool { return t.component[e.to] == t.component[q] }
	return len(l.exits) > 1 && t.dfa.Step(q, l.resting) == q && !slices.ContainsFunc(l.exits, leadsBack)
}
