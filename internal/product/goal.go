package product

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"parmod/internal/env"
	"parmod/internal/logic/ltlf"
)

// A lead says how to get on from a state of the DFA.
type lead struct {
	goal env.Goal
	// Each way is a set of propositions that, made true together, start a shortest path to acceptance.
	ways []env.Labels
}

// A move is an edge of the DFA, with the fewest propositions that must become true to take it.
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

// Goal returns what the task asks for in a state.
func (t *Task) Goal(q int) *env.Goal { return &t.leads[q].goal }

// findLeads works out each state's lead from shortest paths to acceptance.
func (t *Task) findLeads() {
	n := len(t.Rank)
	moves, resting := make([][]move, n), make([]uint64, n)
	backward, done := simple.NewWeightedDirectedGraph(0, math.Inf(1)), simple.Node(n)
	backward.AddNode(done)
	for q, rank := range t.Rank {
		if rank == Accepting {
			backward.SetWeightedEdge(simple.WeightedEdge{F: done, T: simple.Node(q)})
		} else if rank != Error {
			resting[q], moves[q] = t.moves(q)
		}
		for _, m := range moves[q] {
			backward.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(m.to), T: simple.Node(q), W: m.cost()})
		}
	}
	shortest := path.DijkstraFrom(done, backward)
	distance := func(q int) float64 { return shortest.WeightTo(int64(q)) }

	t.leads = make([]lead, n)
	t.Endless = math.IsInf(distance(t.Ranks.DFA.Initial), 1)
	for q := range n {
		if t.Rank[q] < 0 {
			continue
		}
		l := &t.leads[q]
		l.goal.Then = make([]*env.Goal, len(t.Spec.Propositions))
		for _, m := range moves[q] {
			if distance(m.to) < distance(q) && distance(m.to)+m.cost() == distance(q) {
				l.ways = append(l.ways, t.labels(m.needs))
				l.goal.Wanted |= t.labels(m.needs)
				for p := range t.labels(m.needs).All {
					l.goal.Then[p] = t.Goal(m.to)
				}
			}
		}
		slices.Sort(l.ways)
		for p := range t.place {
			if distance(t.dfa.Step(q, resting[q]|1<<p)) > distance(t.dfa.Step(q, resting[q])) {
				l.goal.Forbidden |= t.labels(1<<p) &^ l.goal.Wanted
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

// moves returns the fewest propositions under which a state stays put, and the moves out of it.
func (t *Task) moves(q int) (resting uint64, moves []move) {
	edges := t.dfa.Edges(q)
	for _, e := range edges {
		if e.To == q {
			resting = fewest(e.Guard)
		}
	}
	single := map[int]bool{}
	for p := range t.place {
		if to := t.dfa.Step(q, resting|1<<p); to != t.dfa.Step(q, resting) && to != q {
			moves, single[to] = append(moves, move{to, 1 << p}), true
		}
	}
	for _, e := range edges {
		if e.To != q && !single[e.To] {
			moves = append(moves, move{e.To, fewest(e.Guard) &^ resting})
		}
	}
	return resting, moves
}

// fewest returns a small set of propositions whose truth, with all others false, meets a guard.
func fewest(guard *ltlf.Formula) (letter uint64) {
	if guard.Op == ltlf.Prop {
		return 1 << guard.Prop
	}
	for i, arg := range guard.Args {
		switch other := fewest(arg); {
		case guard.Op == ltlf.And:
			letter |= other
		case guard.Op == ltlf.Or && (i == 0 || bits.OnesCount64(other) < bits.OnesCount64(letter)):
			letter = other
		}
	}
	return letter
}

// nearness says how close the nearest way on from a state is, given the margins of the
// propositions, each in units of its reach. Every way but the last is taken to be further by favour.
// It is 0 where nothing is wanted.
func (t *Task) nearness(q int, margins, reach []float64, favour float64) float64 {
	best := math.Inf(-1)
	for i, way := range t.leads[q].ways {
		worst := 0.0
		for p := range way.All {
			if margins[p] < worst*reach[p] {
				worst = margins[p] / reach[p]
			}
		}
		if i < len(t.leads[q].ways)-1 {
			worst -= favour
		}
		if worst > best {
			best = worst
		}
	}
	if math.IsInf(best, -1) {
		return 0
	}
	return best
}
