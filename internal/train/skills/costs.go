package skills

import (
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/nn"
	"parmod/internal/env"
	"parmod/internal/learn/actor"
	"parmod/internal/learn/goal"
	"parmod/internal/logic/dfa"
	"parmod/internal/product"
)

var never = math.Inf(1)

// A planner finds the cheapest ways through an automaton whose letters are the known label sets.
//
// A cost is -log of a value, so costs add up along a way, and count both its steps and its risk. The
// cost from one set to another is what the network expects in the sampled states of the first.
type planner struct {
	task  *product.Task
	actor *formats.Actor
	coder *goal.Coder
	usual int // the set with the most visits, which stands for a state of which nothing is known

	next      [][]int      // by DFA state and set
	entries   []env.Labels // by DFA state: the sets by which it is entered, and the usual one
	before    [][]int32    // by DFA state: those that lead to it
	alive     []bool       // by DFA state: known sets lead from it to acceptance
	hops      []int        // by DFA state: the fewest that do
	component []int        // by DFA state: the same where they lead each to the other
	avoid     [][]uint64   // by DFA state and set: what to avoid on the way to that
	toGo      [][]float64  // by DFA state and entry

	features int
	known    map[leg]float64
	pass     nn.Pass
	inputs   []float32
}

// A leg is a way from the states of one label set to another set.
type leg struct {
	from, to int
	avoid    uint64
}

func newPlanner(p *formats.Policy, task *product.Task, coder *goal.Coder) *planner {
	n := len(task.Rank)
	r := &planner{
		task: task, actor: p.Actors[0], coder: coder, features: p.Skills.Features(&p.Observation), known: map[leg]float64{},
		next: make([][]int, n), entries: make([]env.Labels, n), before: make([][]int32, n), component: make([]int, n), alive: make([]bool, n), hops: make([]int, n),
	}
	sets := r.actor.LabelSets
	coder.Know(sets)
	for i, set := range sets {
		if set.Visits-set.Ends > sets[r.usual].Visits-sets[r.usual].Ends {
			r.usual = i
		}
	}
	var found []int
	for q, rank := range task.Rank {
		for i := 0; i < len(sets) && (rank >= 0 || q == task.Ranks.DFA.Initial); i++ {
			to := task.Step(q, env.Labels(sets[i].Holds))
			if r.next[q] = append(r.next[q], to); to == q || rank < 0 {
				continue
			}
			if r.entries[task.Resume(to)] |= 1 << i; r.survives(to, i) && !slices.Contains(r.before[to], int32(q)) {
				r.before[to] = append(r.before[to], int32(q))
			}
		}
		if r.entries[q] |= 1 << r.usual; rank == product.Accepting {
			r.alive[q], found = true, append(found, q)
		}
	}
	for ; len(found) > 0; found = found[1:] {
		for _, q := range r.before[found[0]] {
			if !r.alive[q] {
				r.alive[q], r.hops[q], found = true, r.hops[found[0]]+1, append(found, int(q))
			}
		}
	}
	for i, states := range dfa.Components(r.before) {
		for _, q := range states {
			r.component[q] = i
		}
	}
	return r
}

// final reports whether the task is met on reaching a state, even if the environment ends the episode there.
func (r *planner) final(q int) bool {
	return r.task.Rank[q] == product.Accepting && (!r.task.IsLap(q) || r.task.Ranks.AcceptTerminated)
}

// survives reports whether an episode has been seen to go on from a set, or need not.
func (r *planner) survives(q, set int) bool {
	return r.final(q) || len(r.actor.LabelSets[set].Samples) > 0
}

// isExit reports whether a set leads from state q to another, from which the task can still be met.
func (r *planner) isExit(q, set int) bool {
	to := r.next[q][set]
	return to != q && r.alive[to] && r.survives(to, set)
}

// where returns the sets that lead from state q to a state of some kind.
func (r *planner) where(q int, is func(to int) bool) (sets uint64) {
	for set, to := range r.next[q] {
		if is(to) {
			sets |= 1 << set
		}
	}
	return sets
}

// cost returns that of a leg.
func (r *planner) cost(l leg) float64 {
	if cost, ok := r.known[l]; ok {
		return cost
	}
	const most = 50
	samples, size, value := r.actor.LabelSets[l.from].Samples, r.actor.Sizes[0], 0.0
	if n := len(samples) / r.features; n > 0 {
		flat.Resize(&r.inputs, n*size)
		for i := range n {
			r.coder.Input(env.Row(r.inputs, i, size), env.Row(samples, i, r.features), formats.Goal{Reach: l.to, Avoid: l.avoid, Next: formats.NoLabels})
		}
		logits := r.pass.Forward(actor.Shape(r.actor), r.actor.Weights, r.inputs)
		for row := range slices.Chunk(logits, len(logits)/n) {
			value += float64(goal.Value(slices.Max(row))) / float64(n)
		}
	}
	if r.known[l] = most; value > 0 {
		r.known[l] = min(most, -math.Log(value))
	}
	return r.known[l]
}

// keep returns the goal of staying where the task holds, from a state at which it resumes.
func (r *planner) keep(q int) formats.Goal {
	avoid := r.where(q, func(to int) bool { return r.task.Rank[to] != product.Accepting })
	return formats.Goal{Reach: formats.NoLabels, Avoid: avoid, Next: formats.NoLabels}
}

// rest returns the cost of all that is left on reaching state q by a set.
func (r *planner) rest(q, set int) float64 {
	if !r.alive[q] || !r.survives(q, set) {
		return never
	}
	s := &r.actor.LabelSets[set]
	ending := -math.Log1p(-float64(s.Ends) / float64(s.Visits+1))
	switch {
	case r.final(q) && (!r.task.Holds() || s.Ends > 0):
		return 0
	case r.task.Rank[q] >= 0:
		return ending + r.toGo[q][set]
	case r.task.Holds():
		return ending + r.cost(leg{set, formats.NoLabels, r.keep(r.task.Resume(q)).Avoid})
	}
	return ending
}

// through returns the cost from a set in state q, by way of an exit.
func (r *planner) through(q, from, exit int) float64 {
	return r.cost(leg{from, exit, r.avoid[q][exit]}) + r.rest(r.next[q][exit], exit)
}

// relax finds the costs to go, as Bellman and Ford do, back from the accepting states.
func (r *planner) relax() {
	var queue []int
	waiting := make([]bool, len(r.next))
	wake := func(q int) {
		for _, earlier := range r.before[q] {
			if !waiting[earlier] {
				waiting[earlier], queue = true, append(queue, int(earlier))
			}
		}
	}
	r.toGo = make([][]float64, len(r.next))
	for q, rank := range r.task.Rank {
		if r.toGo[q] = slices.Repeat([]float64{never}, len(r.next[q])); rank == product.Accepting {
			wake(q)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		q := queue[0]
		waiting[q] = false
		for exit := range r.next[q] {
			if !r.isExit(q, exit) {
				continue
			}
			for entry := range r.entries[q].All {
				if cost := r.through(q, entry, exit); cost < r.toGo[q][entry] {
					r.toGo[q][entry] = cost
					wake(q)
				}
			}
		}
	}
}
