package dfa

import "slices"

// Components returns the strongly connected components of a graph, each after all those that it
// leads to (Tarjan, 1972). Gonum's would link its linear algebra into ltlf2dfa and tpc, which slows their start.
func Components(successors [][]int32) [][]int32 {
	const finished = 1 << 30
	var all [][]int32
	var stack []int32
	order := make([]int, len(successors)) // each state's height on the stack, or 0 before its visit
	var visit func(q int32) int
	visit = func(q int32) int {
		stack = append(stack, q)
		order[q] = len(stack)
		low := order[q]
		for _, to := range successors[q] {
			if order[to] == 0 {
				low = min(low, visit(to))
			} else {
				low = min(low, order[to])
			}
		}
		if low == order[q] {
			states := slices.Clone(stack[low-1:])
			stack = stack[:low-1]
			for _, member := range states {
				order[member] = finished
			}
			all = append(all, states)
		}
		return low
	}
	for q := range successors {
		if order[q] == 0 {
			visit(int32(q))
		}
	}
	return all
}
