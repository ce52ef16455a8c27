package product

import (
	"math"

	"parmod/internal/env"
	"parmod/internal/logic/dfa"
)

// Goal returns what the task asks for in a state, as a relative view shows it. That is only what
// must become true and what must not; [Task.Viewable] says whether it is all.
func (t *Task) Goal(q int) *env.Goal { return &t.goals[q] }

// GoalToward is [Task.Goal] for an agent with an aim.
func (t *Task) GoalToward(q int, aim Aim) *env.Goal {
	if e := t.leads[q].exit(aim); e != nil {
		return &e.goal
	}
	return t.Goal(q)
}

// Viewable reports whether goals show all that the task asks for, to a view that knows only some of
// the environment's propositions. They do not if the task uses another, or needs one to become
// false, or is lost when one does.
func (t *Task) Viewable(own env.Labels) bool {
	for _, p := range t.place {
		if !own.Has(p) {
			return false
		}
	}
	for q := range t.leads {
		l := &t.leads[q]
		for _, e := range l.exits {
			for _, w := range e.ways {
				if w.needs&l.resting != 0 && (e.nearest || t.component[e.to] != t.component[q]) {
					return false
				}
			}
		}
		for p := range t.place {
			if l.resting>>p&1 != 0 && t.Rank[t.dfa.Step(q, l.resting&^(1<<p))] == Error {
				return false
			}
		}
	}
	return true
}

// findGoals works out each state's goal from shortest paths to acceptance. Stored policies were
// trained on these very sets, so a change to them is a change of the policy format.
func (t *Task) findGoals(edges [][]dfa.Edge) {
	n := len(t.Rank)
	moves, resting := make([][]move, n), make([]uint64, n)
	for q := range n {
		resting[q], moves[q] = t.rises(q, edges[q])
	}
	costs := t.costsToGo(moves)
	t.Endless = math.IsInf(costs[t.Ranks.DFA.Initial], 1)
	t.goals = make([]env.Goal, n)
	for q := range n {
		if t.Rank[q] < 0 {
			continue
		}
		goal := t.Goal(q)
		goal.Then = make([]*env.Goal, len(t.Spec.Propositions))
		for _, m := range moves[q] {
			if costs.shortest(q, m) {
				t.want(goal, m)
			}
		}
		for p := range t.place {
			if costs[t.dfa.Step(q, resting[q]|1<<p)] > costs[t.dfa.Step(q, resting[q])] {
				goal.Forbidden |= t.labels(1<<p) &^ goal.Wanted
			}
		}
	}
	for q := range n {
		goal := t.Goal(q)
		for p := range goal.Wanted.All {
			goal.Next |= goal.Then[p].Wanted
		}
	}
}

// want adds what a move needs to a goal.
func (t *Task) want(goal *env.Goal, m move) {
	goal.Wanted |= t.labels(m.needs)
	for p := range t.labels(m.needs).All {
		goal.Then[p] = t.Goal(t.Resume(m.to))
	}
}

// goalOf returns the goal of one exit of a state.
func (t *Task) goalOf(q int, e *exit) env.Goal {
	goal := env.Goal{Next: t.Goal(t.Resume(e.to)).Wanted, Then: make([]*env.Goal, len(t.Spec.Propositions))}
	for _, w := range e.ways {
		t.want(&goal, move{e.to, w.needs &^ t.leads[q].resting})
	}
	goal.Forbidden = t.Goal(q).Forbidden &^ goal.Wanted
	return goal
}

// rises returns the fewest propositions under which a state stays put, and the moves out of it,
// each with only the propositions that must become true.
func (t *Task) rises(q int, edges []dfa.Edge) (resting uint64, moves []move) {
	if edges == nil {
		return 0, nil
	}
	resting = fewestChanges(waiting(q, edges), 0)
	single := map[int]bool{}
	for p := range t.place {
		if to := t.dfa.Step(q, resting|1<<p); to != t.dfa.Step(q, resting) && to != q {
			moves, single[to] = append(moves, move{to, 1 << p}), true
		}
	}
	for _, e := range edges {
		if e.To != q && !single[e.To] {
			moves = append(moves, move{e.To, fewestChanges(e.Guard, 0) &^ resting})
		}
	}
	return resting, moves
}
