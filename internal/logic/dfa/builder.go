package dfa

import (
	"slices"
	"strconv"
	"strings"

	"parmod/internal/base/fault"
	"parmod/internal/logic/ltlf"
	"parmod/internal/logic/mtbdd"
)

// A Builder assembles a DFA from edges. States come into being as they are mentioned.
type Builder struct {
	// Label returns the name of a state for messages. By default that is its number.
	Label func(q int) string
	// Partial lets a state lack edges for some letters. Those lead to a new state that rejects for good.
	Partial bool

	algebra   mtbdd.Algebra
	accepting []bool
	edges     [][]target
}

// A target is a state with the diagram of the letters that lead to it.
type target struct {
	to    int32
	guard mtbdd.Node
}

// NewBuilder returns a builder without states.
func NewBuilder() *Builder {
	return &Builder{Label: strconv.Itoa, algebra: mtbdd.Algebra{Limit: MaxDecisions}}
}

// Guard returns the diagram of a formula that has no temporal operator.
func (b *Builder) Guard(f *ltlf.Formula) mtbdd.Node {
	return f.Diagram(&b.algebra, func(prop *ltlf.Formula) mtbdd.Node { return b.algebra.Var(prop.Prop) })
}

// Covers reports whether every letter satisfies one of some guards.
func (b *Builder) Covers(guards []mtbdd.Node) bool {
	return mtbdd.Fold(guards, mtbdd.False, b.algebra.Or) == mtbdd.True
}

// Clear forgets all states and edges. Guards stay valid.
func (b *Builder) Clear() { b.edges, b.accepting = nil, nil }

func (b *Builder) mention(q int) {
	for len(b.edges) <= q {
		b.edges, b.accepting = append(b.edges, nil), append(b.accepting, false)
	}
}

// SetAccepting says whether a state accepts.
func (b *Builder) SetAccepting(q int, accepting bool) {
	b.mention(q)
	b.accepting[q] = accepting
}

// AddEdge adds an edge whose guard came from [Builder.Guard].
func (b *Builder) AddEdge(q, to int, guard mtbdd.Node) {
	b.mention(max(q, to))
	b.edges[q] = append(b.edges[q], target{int32(to), guard})
}

// Build returns the automaton, or an error with a letter on which a state has no edge or two.
func (b *Builder) Build(props []string, initial int) (*DFA, error) {
	if len(props) > ltlf.MaxProps {
		return nil, fault.BadInput("the automaton is over the limit of %d propositions", ltlf.MaxProps)
	}
	b.mention(initial)
	a := &b.algebra
	d := &DFA{Props: props, Initial: initial, Accepting: b.accepting, table: &a.Table}
	sink := mtbdd.Leaf(firstTarget + len(b.edges))
	for q, edges := range b.edges {
		root, covered, clash := b.merge(edges)
		if b.Partial {
			root, covered = a.Ite(covered, root, sink), mtbdd.True
		}
		switch {
		case a.Full():
			return nil, fault.BadInput("the guards are over the limit of %d decision nodes", MaxDecisions)
		case clash != mtbdd.False:
			return nil, fault.BadInput("the automaton is not deterministic: state %s has two edges for %s",
				b.Label(q), describeLetter(props, a.Example(clash)))
		case covered != mtbdd.True:
			return nil, fault.BadInput("the automaton is not complete: state %s has no edge for %s",
				b.Label(q), describeLetter(props, a.Example(a.Not(covered))))
		}
		d.roots = append(d.roots, root)
	}
	if b.Partial {
		d.roots, d.Accepting = append(d.roots, sink), append(d.Accepting, false)
	}
	d.table = a.Extract(d.roots, func(value int) int { return value - firstTarget })
	return d, nil
}

// firstTarget is the leaf of state 0 in a builder, where the lesser leaves are False and True.
const firstTarget = 2

// merge returns the diagram from letters to targets, the letters for which that is defined,
// and some on which edges to different targets overlap, if there are any.
func (b *Builder) merge(edges []target) (root, covered, clash mtbdd.Node) {
	a := &b.algebra
	switch len(edges) {
	case 0:
		return mtbdd.False, mtbdd.False, mtbdd.False
	case 1:
		return a.Ite(edges[0].guard, mtbdd.Leaf(firstTarget+int(edges[0].to)), mtbdd.False), edges[0].guard, mtbdd.False
	}
	root1, covered1, clash1 := b.merge(edges[:len(edges)/2])
	root2, covered2, clash2 := b.merge(edges[len(edges)/2:])
	clash = a.Or(clash1, clash2)
	if both := a.And(covered1, covered2); both != mtbdd.False {
		clash = a.Or(clash, a.And(both, a.Unequal(root1, root2)))
	}
	return a.Ite(covered1, root1, root2), a.Or(covered1, covered2), clash
}

func describeLetter(props []string, set []int) string {
	names := make([]string, len(set))
	for i, prop := range set {
		names[i] = ltlf.Quote(props[prop])
	}
	return "the letter {" + strings.Join(names, ", ") + "}"
}

// FirstMatch splits the letters by the first of some guards that they satisfy. The target of each edge
// is that guard's index, or the number of guards where none holds. A guard that is never first has no edge.
func FirstMatch(guards []*ltlf.Formula) ([]Edge, error) {
	b := NewBuilder()
	roots := []mtbdd.Node{mtbdd.Leaf(firstTarget + len(guards))}
	for i, guard := range slices.Backward(guards) {
		roots[0] = b.algebra.Ite(b.Guard(guard), mtbdd.Leaf(firstTarget+i), roots[0])
	}
	if b.algebra.Full() {
		return nil, fault.BadInput("the guards are over the limit of %d decision nodes", MaxDecisions)
	}
	d := &DFA{table: b.algebra.Extract(roots, func(value int) int { return value - firstTarget }), roots: roots}
	edges := d.Edges(0)
	if slices.ContainsFunc(edges, func(e Edge) bool { return e.Guard.Size() > ltlf.MaxSize }) {
		return nil, fault.BadInput("a guard is over the limit of %d operators and propositions", ltlf.MaxSize)
	}
	return edges, nil
}
