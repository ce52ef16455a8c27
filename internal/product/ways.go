package product

import (
	"math"

	"parmod/internal/env"
)

// A Way is one way out of a state: an edge of the DFA, or one alternative of its guard.
type Way struct {
	To      int
	Aim     Aim
	Event   Event
	Nearest bool // it starts a shortest path to acceptance
}

// An Event is what must happen for a way to be taken: some propositions must change from their resting values.
type Event struct{ changed, values uint64 }

// Ways returns the ways out of a state that are no setbacks, in the order of [Task.Aims].
func (t *Task) Ways(q int) (ways []Way) {
	for _, aim := range t.Aims(q) {
		if e := t.leads[q].exit(aim); !t.SetsBack(q, e.to) {
			needs := e.ways[0].needs
			ways = append(ways, Way{e.to, aim, Event{needs, needs &^ t.leads[q].resting}, e.nearest})
		}
	}
	return ways
}

// Takes reports whether some labels lead out of a state by one of its ways.
func (t *Task) Takes(q int, w Way, labels env.Labels) bool {
	letter := t.letter(labels)
	return t.dfa.Step(q, letter) == w.To && holds(t.leads[q].exit(w.Aim).ways[0].guard, letter)
}

// OffersChoice reports whether an agent can wait in a state, and has several ways out of it.
func (t *Task) OffersChoice(q int) bool { return t.leads[q].choice }

// Advances reports whether an edge is one that the guide leads to, or ends in acceptance.
func (t *Task) Advances(from, to int) bool {
	e := t.leads[from].exit(Toward(to))
	return t.Rank[to] == Accepting || e != nil && e.nearest
}

// SetsBack reports whether an edge closes a cycle by going back towards the initial state, as that on b
// does in F(a & X(!b U c)).
func (t *Task) SetsBack(from, to int) bool {
	e := t.leads[from].exit(Toward(to))
	return t.component[to] == t.component[from] && t.leads[to].depth < t.leads[from].depth && (e == nil || !e.nearest)
}

// findChoices follows the finding of exits. It searches breadth first for the depths.
func (t *Task) findChoices() {
	for q := range t.leads {
		t.leads[q].depth = math.MaxInt
	}
	t.leads[t.dfa.Initial].depth = 0
	for queue := []int{t.dfa.Initial}; len(queue) > 0; queue = queue[1:] {
		for _, e := range t.leads[queue[0]].exits {
			if l := &t.leads[e.to]; l.depth == math.MaxInt {
				l.depth, queue = t.leads[queue[0]].depth+1, append(queue, e.to)
			}
		}
	}
	for q := range t.leads {
		l := &t.leads[q]
		l.choice = len(l.exits) > 1 && t.dfa.Step(q, l.resting) == q && len(t.Ways(q)) > 1
	}
}
