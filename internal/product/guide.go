package product

import (
	"cmp"
	"math"
)

// guide returns the typical distances that a transition gains on the way out of its DFA state.
//
// Both ends are measured against the same exit, so that taking it is not punished by the distance to
// the next. Round a cycle of the DFA that alone would pay for the same ground again and again. So an
// edge on a cycle pays no more than the rise in a potential: the nearness, less the allowances for
// the legs ahead. Those rises sum to 0 round any loop, and a setback bears the cost.
func (r *Rewards) guide(t *Transition) float64 {
	from, to := &r.task.leads[t.From], &r.task.leads[t.To]
	ways := from.nearest
	if e := from.exit(t.Aim); e != nil {
		ways = e.ways
	}
	after := r.nearness(ways, t.After)
	if t.To != t.From && r.task.component[t.To] == r.task.component[t.From] && !t.Outcome.Final() {
		next := r.nearness(to.nearest, t.After)
		if t.Aim > 0 || r.Aimed && to.choice { // the next aim is not known yet, so the furthest counts
			for i := range to.exits {
				next = min(next, r.nearness(to.exits[i].ways, t.After))
			}
		}
		after = min(after, next+from.ahead-to.ahead)
	}
	return after - r.nearness(ways, t.Before)
}

// nearness is minus the typical distances to the nearest of some ways, and 0 if there are none.
// Every way but the last is taken to be further by the favour.
func (r *Rewards) nearness(ways []way, margins []float64) float64 {
	if len(ways) == 0 {
		return 0
	}
	best := math.Inf(-1)
	for i := range ways {
		near := 0.0 // nothing is gained by going deeper into a guard that holds
		if robustness := r.robustness(ways[i].guard, margins); robustness < 0 {
			near = robustness
		}
		if i < len(ways)-1 {
			near -= r.Favour
		}
		best = max(best, near)
	}
	return best
}

// legAllowance is the length, in typical distances, up to which a leg on a cycle is begun for free.
// A larger one would make setbacks dearer.
const legAllowance = 2

// findAllowances sums the allowances along the shortest paths within each component. A leg needs
// none if the letter that begins it also ends it, as in a counter.
func (t *Task) findAllowances(costs costsToGo) {
	for _, q := range t.sortedStates(func(a, b int) int { return cmp.Compare(costs[a], costs[b]) }) {
		l := &t.leads[q]
		for _, w := range l.nearest {
			if t.component[w.to] != t.component[q] {
				continue
			}
			ahead := t.leads[w.to].ahead
			if costs[t.dfa.Step(w.to, l.resting^w.needs)] >= costs[w.to] {
				ahead += legAllowance
			}
			l.ahead = max(l.ahead, ahead)
		}
	}
}
