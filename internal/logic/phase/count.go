package phase

import (
	"math/big"
	"math/bits"
)

// count returns the simple paths of each state exactly, and the work that is left. If that is
// negative it ran out, and the paths mean nothing.
func (c *component) count(work int) ([]*paths, int) {
	if n := len(c.inner); n > 2 && n <= 64 {
		return c.countBySubsets(work)
	}
	return c.countBySearch(work)
}

// countBySearch goes backwards from each door along every simple path, so that one search serves
// all states. It takes time in the number of paths within the component, which suits a sparse one.
func (c *component) countBySearch(work int) ([]*paths, int) {
	n := len(c.inner)
	all := make([]*paths, n)
	for q := range all {
		all[q] = new(paths)
	}
	visited, count, length := make([]bool, n), make([]int64, n), make([]int64, n)
	var reached []int32
	var search func(q int32, depth int64)
	search = func(q int32, depth int64) {
		if count[q]++; count[q] == 1 {
			reached = append(reached, q)
		}
		length[q] += depth
		visited[q] = true
		for _, from := range c.backward[q] {
			if work--; work >= 0 && !visited[from] {
				search(from, depth+1)
			}
		}
		visited[q] = false
	}
	var factor, product big.Int
	for _, door := range c.doors {
		reached = reached[:0]
		search(door, 0)
		exits := &c.exits[door]
		if work -= (len(reached) - 1) * (4 + len(exits.length.Bits())/8); work < 0 {
			break
		}
		for _, q := range reached {
			p := all[q]
			p.count.Add(&p.count, product.Mul(factor.SetInt64(count[q]), &exits.count))
			p.length.Add(&p.length, product.Mul(&factor, &exits.length))
			p.length.Add(&p.length, product.Mul(factor.SetInt64(length[q]), &exits.count))
			count[q], length[q] = 0, 0
		}
	}
	return all, work
}

// countBySubsets is for a component of up to 64 states. Where a path can go on depends only on its
// last state and on the unvisited states that this can still reach, so each such pair is counted
// once. At worst there are n 2^n of them, where there are n! paths.
func (c *component) countBySubsets(work int) ([]*paths, int) {
	type position struct {
		state int
		free  uint64
	}
	successors := make([]uint64, len(c.inner))
	for q, targets := range c.inner {
		for _, to := range targets {
			successors[q] |= 1 << to
		}
	}
	known := map[position]*paths{}
	var from func(q int, free uint64) *paths
	from = func(q int, free uint64) *paths {
		at := position{q, reachable(successors, q, free&^(1<<q))}
		if sum, ok := known[at]; ok {
			return sum
		}
		const costOfPosition, costOfEdge = 20, 2
		sum := new(paths)
		sum.set(&c.exits[q])
		work -= costOfPosition
		for next := successors[q] & at.free; next != 0 && work >= 0; next &= next - 1 {
			sum.addVia(from(bits.TrailingZeros64(next), at.free))
			work -= costOfEdge + len(sum.length.Bits())/8
		}
		known[at] = sum
		return sum
	}
	all := make([]*paths, len(c.inner))
	for q := range all {
		all[q] = from(q, ^uint64(0))
	}
	return all, work
}

// reachable returns the free states to which a path of free states leads from q.
func reachable(successors []uint64, q int, free uint64) uint64 {
	reached := successors[q] & free
	for todo := reached; todo != 0 && reached != free; {
		more := successors[bits.TrailingZeros64(todo)] & free &^ reached
		reached, todo = reached|more, todo&(todo-1)|more
	}
	return reached
}
