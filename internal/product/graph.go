package product

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"parmod/internal/logic/dfa"
)

// A move is an edge of the DFA, with the fewest propositions that must change to take it.
type move struct {
	to    int
	needs uint64
}

// cost makes a move that needs several propositions at once a last resort: in most worlds they
// never hold together, though the DFA has edges for the case.
func (m move) cost() float64 {
	const lastResort = 1 << 20
	return 1 + lastResort*float64(max(0, bits.OnesCount64(m.needs)-1))
}

// costsToGo holds, for each state, the cost of the cheapest moves to acceptance. It is infinite
// where there are none.
type costsToGo []float64

// shortest reports whether a move from q starts a cheapest path to acceptance.
func (c costsToGo) shortest(q int, m move) bool { return c[m.to] < c[q] && c[m.to]+m.cost() == c[q] }

// costsToGo runs Dijkstra's algorithm back from the accepting states, over the moves out of each state.
func (t *Task) costsToGo(moves [][]move) costsToGo {
	backward, done := simple.NewWeightedDirectedGraph(0, math.Inf(1)), simple.Node(len(moves))
	backward.AddNode(done)
	for q, rank := range t.Rank {
		if rank == Accepting {
			backward.SetWeightedEdge(simple.WeightedEdge{F: done, T: simple.Node(q)})
		}
		for _, m := range moves[q] {
			if known, _ := backward.Weight(int64(m.to), int64(q)); m.cost() < known {
				backward.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(m.to), T: simple.Node(q), W: m.cost()})
			}
		}
	}
	shortest, costs := path.DijkstraFrom(done, backward), make(costsToGo, len(moves))
	for q := range costs {
		costs[q] = shortest.WeightTo(int64(q))
	}
	return costs
}

// components numbers the strongly connected components of the states, the last in a path first.
// An edge lies on a cycle exactly when its ends have the same number.
func (t *Task) components() []int {
	onward := make([][]int32, len(t.Rank))
	for q, targets := range t.dfa.Successors() {
		if t.Rank[q] < 0 {
			continue
		}
		for _, to := range targets {
			if t.Holds() {
				to = int32(t.Resume(int(to)))
			}
			onward[q] = append(onward[q], to)
		}
	}
	component := make([]int, len(onward))
	for i, members := range dfa.Components(onward) {
		for _, q := range members {
			component[q] = i
		}
	}
	return component
}

// sortedStates returns all states, in the order of a comparison.
func (t *Task) sortedStates(compare func(a, b int) int) []int {
	order := make([]int, len(t.Rank))
	for q := range order {
		order[q] = q
	}
	slices.SortFunc(order, compare)
	return order
}
