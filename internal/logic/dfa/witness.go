package dfa

import (
	"slices"

	"parmod/internal/logic/mtbdd"
)

// Witness returns a shortest accepted trace, as the names that hold at each step, or nil if there
// is none. Each step has as few names as its edge allows. The initial state must reject.
func (d *DFA) Witness() [][]string {
	walker := d.table.NewWalker(d.Len())
	queue := walker.Leaves(nil, mtbdd.Leaf(d.Initial))
	from := make([]int32, d.Len())
	for i := 0; i < len(queue); i++ {
		q, known := queue[i], len(queue)
		if d.Accepting[q] {
			var trace [][]string
			for ; int(q) != d.Initial; q = from[q] {
				trace = append(trace, d.lightestLetter(int(from[q]), int(q)))
			}
			slices.Reverse(trace)
			return trace
		}
		queue = walker.Leaves(queue, d.roots[q])
		for _, to := range queue[known:] {
			from[to] = q
		}
	}
	return nil
}

// lightestLetter returns a letter with the fewest names among those that lead from q to a state.
func (d *DFA) lightestLetter(q, to int) []string {
	weights := map[mtbdd.Node]int{mtbdd.Leaf(to): 0}
	var weight func(n mtbdd.Node) int
	weight = func(n mtbdd.Node) int {
		w, ok := weights[n]
		if !ok {
			if w = len(d.Props) + 1; !n.IsLeaf() {
				w = min(weight(d.table.At(n).Lo), 1+weight(d.table.At(n).Hi))
			}
			weights[n] = w
		}
		return w
	}
	names := []string{}
	for n := d.roots[q]; !n.IsLeaf(); {
		decision := d.table.At(n)
		if weight(decision.Lo) == weight(n) {
			n = decision.Lo
		} else {
			n, names = decision.Hi, append(names, d.Props[decision.Var])
		}
	}
	return names
}
