package product

import (
	"cmp"
	"math"

	"parmod/internal/logic/ltlf"
)

// A scorer is a DFA as SPECTRL sees its task monitors (Jothimurugan, Alur and Bastani, 2019). Those
// have no cycles, so it keeps only the edges that lead onward.
type scorer struct {
	onward  [][]*ltlf.Formula // the guards of each state
	depth   []int             // the longest onward path to each state; the most, for an accepting one
	deepest int
}

func newScorer(t *Task) *scorer {
	n := len(t.Rank)
	m := &scorer{onward: make([][]*ltlf.Formula, n), depth: make([]int, n), deepest: 1}
	compare := t.onwardOrder()
	for _, q := range t.sortedStates(compare) {
		if t.Rank[q] < 0 {
			continue
		}
		for _, e := range t.dfa.Edges(q) {
			if t.Rank[e.To] != Error && compare(q, e.To) < 0 {
				m.onward[q] = append(m.onward[q], e.Guard)
				m.depth[e.To] = max(m.depth[e.To], m.depth[q]+1)
				m.deepest = max(m.deepest, m.depth[e.To])
			}
		}
	}
	for q, rank := range t.Rank {
		if rank == Accepting {
			m.depth[q] = m.deepest
		}
	}
	return m
}

// onwardOrder returns a comparison of states under which an edge leads onward if it rises. Every edge
// that is on no cycle does. One on a cycle does if it comes nearer to acceptance: by steps on which
// at most one proposition holds or, failing that, by any.
func (t *Task) onwardOrder() func(a, b int) int {
	single, free := t.dfa.Distances(t.dfa.ExclusiveSuccessors()), t.dfa.Distances(t.dfa.Successors())
	return func(a, b int) int {
		// As unsigned numbers, the distances of -1 are the longest.
		return cmp.Or(cmp.Compare(t.component[b], t.component[a]), cmp.Compare(uint(single[b]), uint(single[a])), cmp.Compare(free[b], free[a]))
	}
}

// score is SPECTRL's worth of a state of the product, with C = 1: its depth, plus the best margin
// among its onward guards, squeezed to within half a level so that depth comes first.
func (r *Rewards) score(q int, margins []float64) float64 {
	level := float64(r.scorer.depth[q])
	if guards := r.scorer.onward[q]; len(guards) > 0 {
		best := -math.MaxFloat64
		for _, guard := range guards {
			best = max(best, r.robustness(guard, margins))
		}
		level += best / (1 + math.Abs(best)) / 2
	}
	return level / float64(r.scorer.deepest)
}
