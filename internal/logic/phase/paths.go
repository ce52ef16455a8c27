package phase

import (
	"cmp"
	"math/big"
	"slices"

	"parmod/internal/compute/rng"
	"parmod/internal/logic/dfa"
)

// paths sums up a set of paths to acceptance without listing them.
type paths struct {
	count, length big.Int // how many there are, and their total length
	mean          float64 // length / count, once setMean has been called
	estimated     bool
}

func (p *paths) set(other *paths) {
	p.count.Set(&other.count)
	p.length.Set(&other.length)
}

// addVia adds the paths that take one edge and then one of those in rest.
func (p *paths) addVia(rest *paths) {
	p.count.Add(&p.count, &rest.count)
	p.length.Add(&p.length, &rest.length).Add(&p.length, &rest.count)
}

// setMean rounds correctly, so that a smaller mean is never a larger float.
func (p *paths) setMean() {
	var length, count, mean big.Float
	p.mean, _ = mean.SetPrec(53).Quo(length.SetInt(&p.length), count.SetInt(&p.count)).Float64()
}

// minus returns the difference of the two mean lengths, times both counts.
func (p *paths) minus(other *paths) *big.Int {
	var a, b big.Int
	return a.Sub(a.Mul(&p.length, &other.count), b.Mul(&other.length, &p.count))
}

func (p *paths) less(other *paths) bool {
	return p.mean < other.mean || p.mean == other.mean && p.minus(other).Sign() < 0
}

// A graph has the edges that a simple path to the first accepting state can take.
type graph struct {
	successors [][]int32
	shortest   []int // the distance of each state: 0 if it accepts, negative for an error state
}

// newGraph removes from successors the loops, the edges into error states and those out of
// accepting ones.
func newGraph(successors [][]int32, shortest []int) graph {
	for q := range successors {
		successors[q] = slices.DeleteFunc(successors[q], func(to int32) bool {
			return int(to) == q || shortest[to] < 0 || shortest[q] == 0
		})
	}
	return graph{successors, shortest}
}

// components returns the strongly connected components, each after all those that it leads to,
// and each with its states in the order of their shortest distances.
func (g graph) components() [][]int32 {
	all := dfa.Components(g.successors)
	for _, states := range all {
		slices.SortFunc(states, func(a, b int32) int { return cmp.Or(g.shortest[a]-g.shortest[b], int(a-b)) })
	}
	return all
}

// simplePaths sums up, for each state, the simple paths to the first accepting state on them.
//
// A path that leaves a strongly connected component never returns, so only the part within one has
// to remember where it has been. Without cycles that is one pass over the edges. With them the
// problem is #P-hard (Valiant, 1979), hence the work bound.
func simplePaths(g graph, o Options) []*paths {
	// Every component may take so many steps for each state even when the bound is used up, so that
	// one large component does not spoil the small ones.
	const allowance = 100
	bound := cmp.Or(o.Work, DefaultWork)
	all, local := make([]*paths, len(g.successors)), make([]int32, len(g.successors))
	work := bound
	for _, states := range g.components() {
		c := newComponent(g, states, all, local)
		sums, left := c.count(work + allowance*len(states))
		exact := left >= 0
		if work = max(0, min(work, left)); !exact {
			sums = c.estimate(rng.Derive(o.Seed, "paths", int(states[0])), (allowance+bound/len(all))*len(states))
		}
		for i, q := range states {
			sums[i].estimated = !exact || c.estimated
			all[q] = sums[i]
		}
	}
	return all
}

// A component is a strongly connected component, whose states are numbered from 0.
type component struct {
	inner     [][]int32 // the edges within it
	backward  [][]int32 // the same, reversed
	doors     []int32   // the states with an edge out of it
	exits     []paths   // of each state, the paths whose first edge leaves it
	estimated bool      // whether any of those is an estimate
}

// newComponent needs the paths of all states that it leads to. Local is scratch space.
func newComponent(g graph, states []int32, all []*paths, local []int32) *component {
	n := len(states)
	c := &component{inner: make([][]int32, n), backward: make([][]int32, n), exits: make([]paths, n)}
	for i, q := range states {
		local[q] = int32(i)
	}
	for i, q := range states {
		if g.shortest[q] == 0 {
			c.exits[i].count.SetInt64(1)
		}
		for _, to := range g.successors[q] {
			if all[to] == nil {
				c.inner[i] = append(c.inner[i], local[to])
				c.backward[local[to]] = append(c.backward[local[to]], int32(i))
				continue
			}
			c.exits[i].addVia(all[to])
			c.estimated = c.estimated || all[to].estimated
		}
		if c.exits[i].count.Sign() > 0 {
			c.doors = append(c.doors, int32(i))
		}
	}
	return c
}
