// Package dfa holds complete deterministic automata over sets of propositions. It makes them from
// formulas and from documents, steps them, and writes their edges as guards.
//
// The transitions of a state are one decision diagram from letters to states, so nothing here
// costs time in the size of the alphabet.
package dfa

import (
	"slices"
	"sync"

	"parmod/internal/logic/ltlf"
	"parmod/internal/logic/mtbdd"
)

// A DFA is a complete deterministic automaton. Its methods are safe for concurrent use.
type DFA struct {
	Formula    string // in the default syntax; empty if the automaton came from another tool
	Props      []string
	Conditions []string // as in [ltlf.Spec]
	Initial    int
	Accepting  []bool // of each state

	table *mtbdd.Table // variable i is proposition i
	roots []mtbdd.Node

	mu     sync.Mutex
	guards *guardMaker // made on first use
}

// Len returns the number of states.
func (d *DFA) Len() int { return len(d.roots) }

// Step returns the state that follows q on a letter, in which bit i says whether proposition i
// holds. It tests each proposition at most once, and does not allocate.
func (d *DFA) Step(q int, letter uint64) int {
	n := d.roots[q]
	for !n.IsLeaf() {
		decision := d.table.At(n)
		if n = decision.Lo; letter>>uint(decision.Var)&1 == 1 {
			n = decision.Hi
		}
	}
	return n.Value()
}

// StepFunc is [DFA.Step] for any number of propositions.
func (d *DFA) StepFunc(q int, holds func(prop int) bool) int { return d.table.Eval(d.roots[q], holds) }

// A Decision tests one proposition. It leads to Next[1] if that holds, and otherwise to Next[0].
type Decision struct {
	Prop int
	Next [2]int
}

// Decisions returns the transitions as a table, in which entry q stands for state q and leads to itself.
// From roots[q], as many decisions as there are propositions end at the state that follows q.
func (d *DFA) Decisions() (roots []int, table []Decision) {
	for q := range d.Len() {
		table = append(table, Decision{Next: [2]int{q, q}})
	}
	places := map[mtbdd.Node]int{}
	var place func(n mtbdd.Node) int
	place = func(n mtbdd.Node) int {
		if n.IsLeaf() {
			return n.Value()
		}
		if _, known := places[n]; !known {
			at := d.table.At(n)
			decision := Decision{int(at.Var), [2]int{place(at.Lo), place(at.Hi)}}
			places[n], table = len(table), append(table, decision)
		}
		return places[n]
	}
	for _, root := range d.roots {
		roots = append(roots, place(root))
	}
	return roots, table
}

// IsLost reports whether q is the state of a minimal DFA from which nothing is accepted.
func (d *DFA) IsLost(q int) bool { return !d.Accepting[q] && d.roots[q] == mtbdd.Leaf(q) }

// Successors returns, for each state, the states to which it has an edge, in rising order.
func (d *DFA) Successors() [][]int32 {
	walker := d.table.NewWalker(d.Len())
	all := make([][]int32, d.Len())
	for q, root := range d.roots {
		walker.Forget()
		all[q] = walker.Leaves(nil, root)
		slices.Sort(all[q])
	}
	return all
}

// ExclusiveSuccessors is [DFA.Successors] for letters in which at most one proposition holds.
func (d *DFA) ExclusiveSuccessors() [][]int32 {
	all := make([][]int32, d.Len())
	for q, n := range d.roots {
		for ; !n.IsLeaf(); n = d.table.At(n).Lo {
			all[q] = append(all[q], int32(d.table.Eval(d.table.At(n).Hi, func(int) bool { return false })))
		}
		all[q] = append(all[q], int32(n.Value()))
		slices.Sort(all[q])
		all[q] = slices.Compact(all[q])
	}
	return all
}

// Stats are the sizes of a DFA.
type Stats struct {
	States       int `json:"states"`
	Edges        int `json:"edges"`     // pairs of states that some letter joins
	Accepting    int `json:"accepting"` // states
	Propositions int `json:"propositions"`
	Nodes        int `json:"nodes"` // decisions in the diagrams of all states
}

// Stats measures d without making any guard.
func (d *DFA) Stats() Stats {
	s := Stats{States: d.Len(), Edges: d.table.CountLeaves(d.roots, d.Len()), Propositions: len(d.Props), Nodes: d.table.Len()}
	for _, accepting := range d.Accepting {
		if accepting {
			s.Accepting++
		}
	}
	return s
}

// An Edge is taken on the letters that satisfy its guard. The guard has only the operators
// True, Prop, Not, And and Or, and Not stands only before a Prop.
type Edge struct {
	To    int
	Guard *ltlf.Formula
}

// Edges returns the edges of a state, by rising target.
func (d *DFA) Edges(q int) []Edge {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.guards == nil {
		d.guards = &guardMaker{states: d.table}
	}
	return d.guards.edges(d.roots[q])
}

// Distances returns the fewest edges from each state to an accepting one, or -1 where there is no
// way. The successors are those of [DFA.Successors], or some of them.
func (d *DFA) Distances(successors [][]int32) []int {
	predecessors := make([][]int32, d.Len())
	distance := make([]int, d.Len())
	var queue []int32
	for q, targets := range successors {
		for _, to := range targets {
			predecessors[to] = append(predecessors[to], int32(q))
		}
		if distance[q] = -1; d.Accepting[q] {
			distance[q], queue = 0, append(queue, int32(q))
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, q := range predecessors[queue[0]] {
			if distance[q] < 0 {
				distance[q], queue = distance[queue[0]]+1, append(queue, q)
			}
		}
	}
	return distance
}
