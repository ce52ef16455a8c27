package mtdfa

import (
	"parmod/internal/logic/ltlf"
	"parmod/internal/logic/mtbdd"
)

// A progression translates a future formula. A state is what the rest of the trace still owes:
// a Boolean function of atoms, which are propositions and temporal subformulas. Formulas that are
// propositionally equivalent are thus one state, and there are finitely many.
type progression struct {
	workspace
	atoms             map[atomKey]atom
	ofFormula         map[*ltlf.Formula]atom
	expanded          mtbdd.Map // of each state variable, and of each state met so far
	firstVar, lastVar int       // the state variables in use
	lastNext          atom
}

// An atom is a formula both as a state and expanded by one letter.
type atom struct{ state, expansion mtbdd.Node }

// An atomKey identifies an atom by its operator and the expansions of its arguments.
type atomKey struct {
	op          ltlf.Op
	left, right mtbdd.Node
}

func translateFuture(f *ltlf.Formula, s settings) (*Machine, error) {
	p := &progression{workspace: newWorkspace(s), atoms: map[atomKey]atom{}, ofFormula: map[*ltlf.Formula]atom{}}
	p.lastNext = atom{mtbdd.False, mtbdd.False}
	p.lastVar = s.props + f.Size() // which leaves room for every atom to come first
	p.firstVar = p.lastVar + 1
	initial := p.simple(p.expansion(f))
	return p.explore(initial.state, p.expand)
}

// expand replaces each variable of a state by its expansion.
func (p *progression) expand(state mtbdd.Node) mtbdd.Node {
	if state.IsLeaf() {
		return state
	}
	if n, ok := p.expanded.Get(uint64(state)); ok {
		return n
	}
	d := p.At(state)
	return p.expanded.Add(uint64(state), p.Ite(p.expand(p.Var(int(d.Var))), p.expand(d.Hi), p.expand(d.Lo)))
}

func (p *progression) state(f *ltlf.Formula) mtbdd.Node {
	return f.Diagram(&p.Algebra, func(g *ltlf.Formula) mtbdd.Node { return p.atom(g).state })
}

func (p *progression) expansion(f *ltlf.Formula) mtbdd.Node {
	return f.Diagram(&p.Algebra, func(g *ltlf.Formula) mtbdd.Node { return p.atom(g).expansion })
}

func (p *progression) atom(f *ltlf.Formula) atom {
	a, ok := p.ofFormula[f]
	if ok {
		return a
	}
	switch f.Op {
	case ltlf.Prop:
		a = p.simple(p.Var(f.Prop))
	case ltlf.Last:
		a = p.simple(p.outcome(mtbdd.True, mtbdd.False))
	case ltlf.Next:
		a = p.next(p.outcome(mtbdd.False, p.state(f.Args[0])))
	case ltlf.WeakNext:
		a = p.next(p.outcome(mtbdd.True, p.state(f.Args[0])))
	case ltlf.Until, ltlf.WeakUntil:
		a = p.until(f.Op, f.Args[0], f.Args[1])
	case ltlf.Eventually:
		a = p.until(ltlf.Until, ltlf.New(ltlf.True), f.Args[0])
	case ltlf.Always:
		a = p.negated(p.until(ltlf.Until, ltlf.New(ltlf.True), negation(f.Args[0])))
	case ltlf.Release:
		a = p.negated(p.until(ltlf.Until, negation(f.Args[0]), negation(f.Args[1])))
	case ltlf.StrongRelease:
		a = p.negated(p.until(ltlf.WeakUntil, negation(f.Args[0]), negation(f.Args[1])))
	}
	p.ofFormula[f] = a
	return a
}

func (p *progression) negated(a atom) atom { return atom{p.Not(a.state), p.Not(a.expansion)} }

// fresh returns a new state variable, which comes after all others or else before them.
func (p *progression) fresh(first bool) mtbdd.Node {
	if first {
		p.firstVar--
		return p.Var(p.firstVar)
	}
	p.lastVar++
	return p.Var(p.lastVar)
}

func (p *progression) define(key atomKey, variable mtbdd.Node, a atom) atom {
	p.atoms[key] = a
	p.expanded.Add(uint64(variable), a.expansion)
	return a
}

// simple returns the atom of an expansion that does not refer to itself.
func (p *progression) simple(expansion mtbdd.Node) atom {
	key := atomKey{left: expansion}
	if a, ok := p.atoms[key]; ok {
		return a
	}
	variable := p.fresh(false)
	return p.define(key, variable, atom{variable, expansion})
}

// next returns the atom of an X or a WX. If that implies the one before it, or follows from it, the
// state says so. Of several deadlines "b | X(b | X ...)" a state then keeps only the nearest, and
// not any of their 2^n subsets.
func (p *progression) next(expansion mtbdd.Node) atom {
	key := atomKey{left: expansion}
	if a, ok := p.atoms[key]; ok {
		return a
	}
	before := p.lastNext
	both := p.And(expansion, before.expansion)
	related := !both.IsLeaf() && (both == expansion || both == before.expansion)
	variable := p.fresh(related) // at the root, it lengthens the chain by one node
	state := variable
	if related && both == expansion {
		state = p.And(variable, before.state)
	} else if related {
		state = p.Or(variable, before.state)
	}
	p.lastNext = p.define(key, variable, atom{state, expansion})
	return p.lastNext
}

// until returns the atom of "left U right", which is "right | left & X(left U right)", or of the
// same with W and WX.
func (p *progression) until(op ltlf.Op, left, right *ltlf.Formula) atom {
	key := atomKey{op, p.expansion(left), p.expansion(right)}
	if a, ok := p.atoms[key]; ok {
		return a
	}
	// Whatever implies right implies the whole. Saying so in the state makes "(a U b) | b" the same
	// state as "a U b", without which a chain of n untils would have 2^n.
	state := mtbdd.False
	for _, part := range operands(ltlf.Or, right) {
		if g := withoutNot(part); g.Op >= ltlf.Eventually && g.Op.IsFuture() {
			state = p.Or(state, p.state(part))
		}
	}
	variable := p.fresh(false)
	state = p.Or(state, variable)
	atEnd := mtbdd.False
	if op == ltlf.WeakUntil {
		atEnd = mtbdd.True
	}
	return p.define(key, variable, atom{state, p.Or(key.right, p.And(key.left, p.outcome(atEnd, state)))})
}
