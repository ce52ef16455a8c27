package mtdfa

import "parmod/internal/logic/mtbdd"

// Minimize returns the smallest machine that accepts the same traces as m, apart from any
// states that cannot be reached.
//
// This is Moore's partition refinement (1956). The first rounds pass over the whole table. Few
// states change class in later ones, so those look only at what leads to them.
//
// Rounds compare diagrams by a 64-bit hash, which spares them a table of their own. A collision
// could only keep two classes together; quotient would notice, and refinement would go on with
// other hashes.
func (m *Machine) Minimize() *Machine {
	const fullRounds = 6
	r := refinement{
		Machine:   m,
		class:     make([]int32, len(m.Roots)),
		members:   []int32{int32(len(m.Roots))},
		signature: make([]uint64, m.Table.Len()),
	}
	all := make([]int32, len(m.Roots))
	for q := range all {
		all[q] = int32(q)
	}
	for ; ; r.salt += 1 << 32 {
		moved := all
		for round := 0; len(moved) > 0 && len(r.members) < len(all); round++ {
			if round < fullRounds || len(moved) > len(all)/8 {
				r.signAll()
				moved = r.split(all)
			} else {
				moved = r.split(r.signAbove(moved))
			}
		}
		if smaller, ok := r.quotient(); ok {
			return smaller
		}
	}
}

// A refinement sorts states into classes.
type refinement struct {
	*Machine
	class     []int32  // of each state
	members   []int32  // the size of each class
	signature []uint64 // of each decision, with states replaced by their classes
	salt      uint64

	parents *parents // made on first use
	stale   []bool   // of each decision: whether its signature is out of date
}

// merged returns a leaf with its state replaced by that state's class.
func (r *refinement) merged(leaf mtbdd.Node) mtbdd.Node {
	move := leaf.Value()
	return mtbdd.Leaf(int(r.class[move>>1])<<1 | move&1)
}

func (r *refinement) signatureOf(n mtbdd.Node) uint64 {
	if n.IsLeaf() {
		return uint64(r.merged(n))
	}
	return r.signature[n]
}

// sign returns the signature of a decision, given those of its branches.
func (r *refinement) sign(v int32, lo, hi uint64) uint64 {
	if lo == hi {
		return lo
	}
	return mtbdd.Mix(mtbdd.Mix(lo, r.salt|uint64(v)), hi)
}

func (r *refinement) signAll() {
	for i, d := range r.Table.Decisions() {
		r.signature[i] = r.sign(d.Var, r.signatureOf(d.Lo), r.signatureOf(d.Hi))
	}
}

// signAbove renews the signatures that depend on the moved states, and returns the states that
// have an edge to one.
func (r *refinement) signAbove(moved []int32) (affected []int32) {
	if r.parents == nil {
		r.parents, r.stale = newParents(r.Machine), make([]bool, r.Table.Len())
	}
	var spoil, renew func(n mtbdd.Node)
	spoil = func(n mtbdd.Node) {
		for _, parent := range r.parents.of(n) {
			if parent < 0 {
				affected = append(affected, int32(^parent))
			} else if !r.stale[parent] {
				r.stale[parent] = true
				spoil(parent)
			}
		}
	}
	renew = func(n mtbdd.Node) {
		if !n.IsLeaf() && r.stale[n] {
			d := r.Table.At(n)
			renew(d.Lo)
			renew(d.Hi)
			r.stale[n], r.signature[n] = false, r.sign(d.Var, r.signatureOf(d.Lo), r.signatureOf(d.Hi))
		}
	}
	for _, q := range moved {
		spoil(NewMove(int(q), false).leaf())
		spoil(NewMove(int(q), true).leaf())
	}
	for _, q := range affected {
		renew(r.Roots[q])
	}
	return affected
}

// split parts the given states from the rest of their classes, and from each other by signature.
// It returns those whose class has a new number: all but one group of any class that they empty.
func (r *refinement) split(states []int32) (moved []int32) {
	keys := make([]uint64, len(states))
	for i, q := range states {
		keys[i] = mtbdd.Mix(r.signatureOf(r.Roots[q]), r.salt|uint64(r.class[q]))
		r.members[r.class[q]]--
	}
	groups := mtbdd.NewMap(min(len(states), 4*len(r.members)))
	for i, q := range states {
		old, free := r.class[q], len(r.members)
		if r.members[old] == 0 {
			free = int(old)
		}
		c := int32(groups.Add(keys[i], mtbdd.Node(free)))
		if int(c) == len(r.members) {
			r.members = append(r.members, 0)
		}
		if r.members[c]++; c != old {
			r.class[q], moved = c, append(moved, q)
		}
	}
	return moved
}

// quotient returns the machine whose states are the classes. It fails if two states of one class
// move differently.
func (r *refinement) quotient() (*Machine, bool) {
	r.swapClasses(0, r.class[0]) // the initial state comes first
	table := mtbdd.NewTable(r.Table.Len() * len(r.members) / len(r.Roots))
	copies := make([]mtbdd.Node, r.Table.Len())
	copyOf := func(n mtbdd.Node) mtbdd.Node {
		if n.IsLeaf() {
			return r.merged(n)
		}
		return copies[n]
	}
	for i, d := range r.Table.Decisions() {
		copies[i] = table.Make(d.Var, copyOf(d.Lo), copyOf(d.Hi))
	}
	table.Freeze()
	roots := make([]mtbdd.Node, len(r.members))
	for q, root := range r.Roots {
		roots[r.class[q]] = copyOf(root)
	}
	for q, root := range r.Roots {
		if roots[r.class[q]] != copyOf(root) {
			return nil, false
		}
	}
	return &Machine{table, roots}, true
}

func (r *refinement) swapClasses(a, b int32) {
	r.members[a], r.members[b] = r.members[b], r.members[a]
	for q, c := range r.class {
		if c == a || c == b {
			r.class[q] = a + b - c
		}
	}
}

// parents lists what points to each node of a machine: decisions, and ^q for the state q whose
// root it is.
type parents struct {
	leaves int     // the list of node n is number n + leaves
	start  []int32 // of each list in all
	all    []mtbdd.Node
}

func newParents(m *Machine) *parents {
	p := &parents{leaves: m.moves(), all: make([]mtbdd.Node, 2*m.Table.Len()+len(m.Roots))}
	p.start = make([]int32, p.leaves+m.Table.Len()+1)
	each := func(visit func(list int, parent mtbdd.Node)) {
		for i, d := range m.Table.Decisions() {
			visit(p.leaves+int(d.Lo), mtbdd.Node(i))
			visit(p.leaves+int(d.Hi), mtbdd.Node(i))
		}
		for q, root := range m.Roots {
			visit(p.leaves+int(root), ^mtbdd.Node(q))
		}
	}
	each(func(list int, _ mtbdd.Node) { p.start[list]++ })
	for i := 1; i < len(p.start); i++ {
		p.start[i] += p.start[i-1]
	}
	each(func(list int, parent mtbdd.Node) {
		p.start[list]--
		p.all[p.start[list]] = parent
	})
	return p
}

func (p *parents) of(n mtbdd.Node) []mtbdd.Node {
	return p.all[p.start[p.leaves+int(n)]:p.start[p.leaves+int(n)+1]]
}
