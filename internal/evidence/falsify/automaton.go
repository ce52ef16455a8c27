package falsify

import (
	"math"

	"parmod/internal/env"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/ltlf"
	"parmod/internal/product"
)

// late is the hazard of waiting too long, for a deadline or for the horizon.
const late = "timeout"

// An automaton is the gauge of a formula. Its hazards are the terms of the guards that lose the task, which are
// scored by their margins, and lateness.
type automaton struct {
	task   *product.Task
	dfa    *dfa.DFA
	states map[int]*outlook
	fates  map[standing]fate
	paces  paces
}

// An outlook is what can happen in a state.
type outlook struct {
	traps []trap
	exits []*ltlf.Formula // the guards that lead nearer to acceptance
}

type trap struct {
	name  string
	guard *ltlf.Formula
}

type standing struct {
	q      int
	labels env.Labels
}

// A fate is what happens if the labels stay as they are.
type fate struct {
	lostIn  int  // steps, or 0
	accepts bool // in the end, or until it is lost
}

func newAutomaton(task *product.Task) *automaton {
	d, _ := dfa.FromDocument(&task.Ranks.DFA) // as it was when the task was bound
	return &automaton{task, d, map[int]*outlook{}, map[standing]fate{}, paces{}}
}

func (a *automaton) outlook(q int) *outlook {
	if o := a.states[q]; o != nil {
		return o
	}
	o, states, names := new(outlook), a.task.Ranks.States, ltlf.QuoteAll(a.task.Ranks.DFA.Propositions)
	for _, e := range a.dfa.Edges(q) {
		switch rank := a.task.Rank[e.To]; {
		case rank == product.Error:
			for _, term := range terms(e.Guard) {
				o.traps = append(o.traps, trap{term.Text(names), term})
			}
		case rank == product.Accepting || states[q].Distance != nil && *states[e.To].Distance < *states[q].Distance:
			o.exits = append(o.exits, e.Guard)
		}
	}
	a.states[q] = o
	return o
}

// terms returns the alternatives at the top of a guard.
func terms(guard *ltlf.Formula) (all []*ltlf.Formula) {
	if guard.Op != ltlf.Or {
		return []*ltlf.Formula{guard}
	}
	for _, arg := range guard.Args {
		all = append(all, terms(arg)...)
	}
	return all
}

func (a *automaton) robustness(guard *ltlf.Formula, m *sight) float64 {
	switch guard.Op {
	case ltlf.Prop:
		return m.margins[a.task.Places()[guard.Prop]]
	case ltlf.Not:
		return -a.robustness(guard.Args[0], m)
	}
	sign, least := 1.0, math.MaxFloat64
	if guard.Op == ltlf.Or || guard.Op == ltlf.False {
		sign = -1
	}
	for _, arg := range guard.Args {
		least = min(least, sign*a.robustness(arg, m))
	}
	return sign * least
}

func (a *automaton) fate(q int, labels env.Labels) fate {
	key := standing{q, labels & a.task.Used()}
	f, known := a.fates[key]
	for steps := 1; !known && steps <= a.task.Spec.Horizon; steps++ {
		reached := a.task.Step(q, labels)
		if a.task.Rank[reached] == product.Error {
			f.lostIn = steps
		} else {
			f.accepts = a.task.Rank[reached] == product.Accepting
		}
		q, known = a.task.Resume(reached), f.lostIn > 0 || f.accepts && !a.task.Holds() || a.task.Resume(reached) == q
	}
	a.fates[key] = f
	return f
}

// waits returns what is due at each step of an episode but its last.
func (a *automaton) waits(e *Episode) (waits []*wait) {
	lapped := false
	for t, row := range e.Trace[:max(len(e.Trace)-1, 0)] {
		q, m, left := *row.Q, &e.seen[t], a.task.Spec.Horizon-t
		f := a.fate(q, m.labels)
		if lapped = lapped || row.Accepted && !a.task.Holds(); f.lostIn > 0 && f.lostIn <= left {
			left = f.lostIn
		} else if f.accepts || lapped {
			waits = append(waits, nil)
			continue
		}
		w := &wait{kind: a.task.Rank[q], left: left}
		for _, exit := range a.outlook(q).exits { // one that holds already only counts the time
			if distance := -a.robustness(exit, m); distance > 0 && (w.distance == 0 || distance < w.distance) {
				w.distance = distance
			}
		}
		waits = append(waits, w)
	}
	return waits
}

func (a *automaton) calibrate(episodes []*Episode) {
	for _, e := range episodes {
		a.paces.learn(a.waits(e))
	}
	a.paces.fit()
}

func (a *automaton) measure(e *Episode, score func(string, int, float64)) (blamed string, step int) {
	waits, q := a.waits(e), a.task.Ranks.DFA.Initial
	blamed = cause(e.Outcome)
	for t, row := range e.Trace {
		expires, nearest := t > 0 && a.fate(q, e.seen[t-1].labels).lostIn == 1, math.Inf(-1)
		for _, trap := range a.outlook(q).traps {
			name, robustness := trap.name, a.robustness(trap.guard, &e.seen[t])
			if expires {
				name = late
			} else {
				score(name, t, robustness)
			}
			if t == e.Length && e.Outcome == product.Violated && robustness > nearest {
				blamed, nearest = name, robustness
			}
		}
		if q = *row.Q; t < len(waits) && waits[t] != nil {
			score(late, t, a.paces.lateness(waits[t]))
		}
	}
	return blamed, e.Length
}
