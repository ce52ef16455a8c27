package skills

import (
	"cmp"
	"slices"

	"parmod/formats"
	"parmod/internal/learn/goal"
	"parmod/internal/product"
)

// This file turns the costs of a [planner] into the goals of each DFA state.

const (
	// planWidth bounds the goals of a DFA state, and so the cost of a step.
	planWidth = 24
	// cycleToll outweighs the errors of mean costs, but not a way that is shut.
	cycleToll = 2
)

// setbacks returns the sets to avoid on the way to an exit: those after which neither going on to
// that exit nor doing anything else is as cheap as it would have been.
func (r *planner) setbacks(q, exit int) (avoid uint64) {
	const slack = 1e-4
	planned := r.rest(r.next[q][exit], exit) + slack
	for set, to := range r.next[q] {
		if to == q || set == exit || r.rest(to, set) <= planned {
			continue
		}
		if on := r.task.Resume(to); !r.alive[to] || r.task.Rank[on] < 0 || r.onward(on, exit) > planned {
			avoid |= 1 << set
		}
	}
	return avoid
}

// onward returns the cost of what is left once state q has read a set.
func (r *planner) onward(q, set int) float64 {
	if to := r.next[q][set]; to != q || r.entries[q].Has(set) {
		return r.rest(to, set)
	}
	return r.toGo[q][r.usual]
}

// plans returns the goals of each state. The costs are found twice: while avoiding only what loses the
// task, and then also what those costs show to be a setback.
func (r *planner) plans() [][]formats.Goal {
	r.avoid = make([][]uint64, len(r.next))
	for q := range r.next {
		r.avoid[q] = slices.Repeat([]uint64{r.where(q, func(to int) bool { return !r.alive[to] })}, len(r.next[q]))
	}
	r.relax()
	resumed := make([]bool, len(r.next))
	for q, rank := range r.task.Rank {
		for exit := range r.next[q] {
			if rank >= 0 && r.isExit(q, exit) {
				r.avoid[q][exit] = r.setbacks(q, exit)
			}
		}
		if r.task.IsLap(q) {
			resumed[r.task.Resume(q)] = true
		}
	}
	r.relax()
	plans := make([][]formats.Goal, len(r.next))
	for q, rank := range r.task.Rank {
		if rank >= 0 {
			plans[q] = r.plan(q, resumed[q] && r.task.Holds())
		}
	}
	return plans
}

// A candidate is a goal for a plan.
type candidate struct {
	formats.Goal
	expected float64 // the whole cost, from a usual state
	place    int     // among the goals with the same exit
}

// plan returns the goals of a state: each exit with its best sequel, and then the cheapest of the rest.
func (r *planner) plan(q int, holds bool) (goals []formats.Goal) {
	var candidates []candidate
	for exit, to := range r.next[q] {
		// Where the task holds unless something happens, one more step of that is no goal: only the long run counts.
		if kept := holds && r.task.IsLap(to) && r.task.IsLap(r.next[q][r.usual]); r.isExit(q, exit) && !kept {
			candidates = append(candidates, r.sequels(q, exit)...)
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(min(a.place, 1), min(b.place, 1)), cmp.Compare(a.expected, b.expected))
	})
	if holds {
		goals = append(goals, r.keep(q))
	}
	for _, c := range candidates[:min(len(candidates), planWidth-len(goals))] {
		goals = append(goals, c.Goal)
	}
	if len(goals) == 0 { // there is no known way on, so all that is left is not to lose
		lost := r.where(q, func(to int) bool { return r.task.Rank[to] == product.Error })
		goals = append(goals, formats.Goal{Reach: formats.NoLabels, Avoid: lost, Next: formats.NoLabels})
	}
	return goals
}

// toll returns what is added to the cost of an exit that may be undone, and that brings acceptance no nearer in
// label sets. Beyond its two legs a goal has only mean costs, so from a bad place it would look better to go
// round a cycle of the automaton, for ever.
func (r *planner) toll(q, exit int) float64 {
	if to := r.next[q][exit]; r.component[to] == r.component[q] && r.hops[to] >= r.hops[q] {
		return cycleToll
	}
	return 0
}

// sequels returns a goal for an exit with each exit that may follow it, the cheapest first.
func (r *planner) sequels(q, exit int) (candidates []candidate) {
	to := r.next[q][exit]
	toll := r.toll(q, exit)
	on, rest, expected := r.task.Resume(to), r.rest(to, exit)+toll, r.through(q, r.usual, exit)+toll
	g := formats.Goal{Reach: exit, Avoid: r.avoid[q][exit], Next: formats.NoLabels, Cost: float32(rest)}
	if r.task.Rank[on] < 0 || !r.alive[on] || r.task.IsLap(to) && r.task.Holds() || len(r.actor.LabelSets[exit].Samples) == 0 {
		return []candidate{{Goal: g, expected: expected}}
	}
	for next := range r.next[on] {
		if !r.isExit(on, next) {
			continue
		}
		// The network values the second leg from the very place where the first ends, so its mean cost is taken out.
		g.Next, g.NextAvoid = next, r.avoid[on][next]
		g = r.coder.Shown(g)
		detour := r.through(on, exit, next) - r.toGo[on][exit] + r.toll(on, next)
		g.Cost = float32(rest + detour - goal.SequelWeight*r.cost(leg{exit, next, g.NextAvoid}))
		candidates = append(candidates, candidate{Goal: g, expected: expected + detour})
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.expected, b.expected) })
	for i := range candidates {
		candidates[i].place = i
	}
	return candidates
}
