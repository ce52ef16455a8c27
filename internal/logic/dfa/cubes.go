package dfa

import (
	"slices"

	"parmod/internal/logic/mtbdd"
)

// A Literal says that a proposition holds, or that it does not.
type Literal struct {
	Prop  int
	Holds bool
}

// Cubes yields conjunctions that split the letters among them, each with the state that q moves to
// on it. There may be exponentially many.
func (d *DFA) Cubes(q int, yield func(cube []Literal, to int) bool) {
	var walk func(n mtbdd.Node, cube []Literal) bool
	walk = func(n mtbdd.Node, cube []Literal) bool {
		if n.IsLeaf() {
			return yield(slices.Clone(cube), n.Value())
		}
		at := d.table.At(n)
		return walk(at.Lo, append(cube, Literal{int(at.Var), false})) && walk(at.Hi, append(cube, Literal{int(at.Var), true}))
	}
	walk(d.roots[q], nil)
}
