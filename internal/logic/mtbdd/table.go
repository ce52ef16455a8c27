// Package mtbdd keeps multi-terminal binary decision diagrams: functions from assignments of
// Boolean variables to small whole numbers.
//
// The diagrams of one [Table] share their nodes. Variables are ordered by number, the least at the
// root, and a node is always stored after its children, so one pass over a table visits it bottom
// up. Nothing is ever freed: a computation copies its result into a new table and drops the old.
package mtbdd

import (
	"math"
	"slices"
)

// A Node is a diagram: a leaf, or the index of a decision in its table.
type Node int32

// The leaves of a Boolean diagram.
const (
	False Node = ^0
	True  Node = ^1
)

// NoVar is the variable of a leaf. It comes after all others.
const NoVar = math.MaxInt32

// Leaf returns the constant diagram of a value, which must not be negative. It is valid in any table.
func Leaf(value int) Node { return ^Node(value) }

// IsLeaf reports whether n is constant.
func (n Node) IsLeaf() bool { return n < 0 }

// Value returns the value of a leaf.
func (n Node) Value() int { return int(^n) }

// A Decision is Hi where its variable holds, and Lo elsewhere.
type Decision struct {
	Var    int32
	Lo, Hi Node
}

// A Table holds decisions. The zero value is empty. Any number of goroutines may read a table
// that is no longer changed.
type Table struct {
	decisions []Decision
	// unique finds a decision by its content, with linear probing. A slot has the upper half of the
	// hash above the index plus one, so neither a miss nor growth has to read the decisions.
	unique []uint64
}

// NewTable returns a table with room for about size decisions.
func NewTable(size int) *Table {
	return &Table{decisions: make([]Decision, 0, size), unique: make([]uint64, slotsFor(size))}
}

// Len returns the number of decisions.
func (t *Table) Len() int { return len(t.decisions) }

// Decisions returns all decisions, by index, for reading.
func (t *Table) Decisions() []Decision { return t.decisions }

// At returns the decision n, which must not be a leaf.
func (t *Table) At(n Node) Decision { return t.decisions[n] }

// Top returns the first variable that n tests, or [NoVar].
func (t *Table) Top(n Node) int32 {
	if n.IsLeaf() {
		return NoVar
	}
	return t.decisions[n].Var
}

// Branches returns n with v false and with v true. No variable before v may occur in n.
func (t *Table) Branches(n Node, v int32) (lo, hi Node) {
	if !n.IsLeaf() {
		if d := t.decisions[n]; d.Var == v {
			return d.Lo, d.Hi
		}
	}
	return n, n
}

// Make returns the diagram that is hi where v holds and lo elsewhere; both must test only later
// variables. In a table that is filled by Make alone, equal functions are equal nodes.
func (t *Table) Make(v int32, lo, hi Node) Node {
	if lo == hi {
		return lo
	}
	if crowded(len(t.decisions), len(t.unique)) {
		t.growUnique()
	}
	want, mask := Decision{v, lo, hi}, uint64(len(t.unique)-1)
	tag := Mix(Pair(lo, hi), uint64(v)) >> 32
	for i := tag & mask; ; i = (i + 1) & mask {
		slot := t.unique[i]
		if slot == 0 {
			t.unique[i] = tag<<32 | uint64(len(t.decisions)+1)
			return t.Append(v, lo, hi)
		}
		if n := Node(uint32(slot) - 1); slot>>32 == tag && t.decisions[n] == want {
			return n
		}
	}
}

// Append is [Table.Make] without the search for an equal decision.
func (t *Table) Append(v int32, lo, hi Node) Node {
	if lo == hi {
		return lo
	}
	n := len(t.decisions)
	if n == cap(t.decisions) {
		t.decisions = slices.Grow(t.decisions, max(n, minSlots))
	}
	t.decisions = append(t.decisions, Decision{v, lo, hi})
	return Node(n)
}

// Freeze frees what only [Table.Make] needs. The table must not be added to afterwards.
func (t *Table) Freeze() { t.unique = nil }

func (t *Table) growUnique() {
	old := t.unique
	t.unique = make([]uint64, slotsFor(len(t.decisions)+1))
	mask := uint64(len(t.unique) - 1)
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		i := slot >> 32 & mask
		for t.unique[i] != 0 {
			i = (i + 1) & mask
		}
		t.unique[i] = slot
	}
}

// Eval returns the value of n where exactly the variables for which holds is true are set.
func (t *Table) Eval(n Node, holds func(v int) bool) int {
	for !n.IsLeaf() {
		if d := &t.decisions[n]; holds(int(d.Var)) {
			n = d.Hi
		} else {
			n = d.Lo
		}
	}
	return n.Value()
}

// Relabel replaces the value of every leaf below the roots, in place. Distinct values must stay
// distinct. The table is frozen afterwards.
func (t *Table) Relabel(roots []Node, label func(value int) int) {
	t.Freeze()
	relabel := func(n *Node) {
		if n.IsLeaf() {
			*n = Leaf(label(n.Value()))
		}
	}
	for i := range t.decisions {
		relabel(&t.decisions[i].Lo)
		relabel(&t.decisions[i].Hi)
	}
	for i := range roots {
		relabel(&roots[i])
	}
}

// Extract returns a new table with only what the roots need, and with each value replaced by its
// label. It changes the roots to match.
func (t *Table) Extract(roots []Node, label func(value int) int) *Table {
	extract := &Table{}
	var copies Map
	var copyOf func(n Node) Node
	copyOf = func(n Node) Node {
		if n.IsLeaf() {
			return Leaf(label(n.Value()))
		}
		if copied, ok := copies.Get(uint64(n)); ok {
			return copied
		}
		d := t.At(n)
		return copies.Add(uint64(n), extract.Append(d.Var, copyOf(d.Lo), copyOf(d.Hi)))
	}
	for i, root := range roots {
		roots[i] = copyOf(root)
	}
	return extract
}

// Below returns the decisions of the diagrams, each once.
func (t *Table) Below(roots ...Node) []Node {
	var seen Map
	var nodes []Node
	visit := func(n Node) {
		if !n.IsLeaf() && seen.Add(uint64(n), Node(len(nodes))) == Node(len(nodes)) {
			nodes = append(nodes, n)
		}
	}
	for _, root := range roots {
		visit(root)
	}
	for i := 0; i < len(nodes); i++ {
		visit(t.At(nodes[i]).Lo)
		visit(t.At(nodes[i]).Hi)
	}
	return nodes
}
