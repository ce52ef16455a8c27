// Package requirement reads lists of named requirements, and compiles them to monitors.
//
// A requirement is a formula whose atoms may be conditions, whose temporal operators may all have bounds, and
// whose future operators may look at past ones. It is read at the first step of a trace. A bounded operator that
// reaches past the last step is open, and fails nothing: with negations pushed inwards, the missing steps count
// as whatever suits it. [Judge] is that definition, and the monitors agree with it.
package requirement

import (
	"slices"

	"parmod/internal/logic/ltlf"
)

// Unbounded is the upper bound of an operator that has none.
const Unbounded = -1

// A Formula is an expression tree. It is never changed once made, and may share subtrees.
//
// Its operators are True, False, Prop, Not, And, Or, Implies, Next, WeakNext, Eventually, Always, Until,
// Release, Once and Since. The last six have bounds.
type Formula struct {
	Op       ltlf.Op
	Args     []*Formula
	Atom     int
	From, To int

	future bool // it looks at later steps
	size   int
}

var truth, falsity = apply(ltlf.True), apply(ltlf.False)

func apply(op ltlf.Op, args ...*Formula) *Formula { return within(op, 0, Unbounded, args...) }

func within(op ltlf.Op, from, to int, args ...*Formula) *Formula {
	f := &Formula{Op: op, Args: args, From: from, To: to, future: op.IsFuture(), size: 1}
	for _, arg := range args {
		f.future, f.size = f.future || arg.future, min(f.size+arg.size, 2*maxSize)
	}
	return f
}

func not(f *Formula) *Formula { return apply(ltlf.Not, f) }

// join returns the conjunction or disjunction of some formulas, flattened.
func join(op ltlf.Op, args ...*Formula) *Formula {
	var flat []*Formula
	for _, arg := range args {
		flat = append(flat, arg.operands(op)...)
	}
	if len(flat) == 1 {
		return flat[0]
	}
	return apply(op, flat...)
}

// operands returns the parts that an operator joins at the top of f, or else f alone.
func (f *Formula) operands(op ltlf.Op) []*Formula {
	if f.Op == op {
		return f.Args
	}
	return []*Formula{f}
}

func (f *Formula) bounded() bool { return f.To != Unbounded }

// less returns an upper bound that is some steps nearer.
func less(bound, steps int) int {
	if bound == Unbounded {
		return bound
	}
	return bound - steps
}

// sides returns the arguments of an until, a release or a since, of which eventually, always and once are the plainest.
func (f *Formula) sides() (left, right *Formula) {
	switch f.Op {
	case ltlf.Eventually, ltlf.Once:
		return truth, f.Args[0]
	case ltlf.Always:
		return falsity, f.Args[0]
	}
	return f.Args[0], f.Args[1]
}

var duals = map[ltlf.Op]ltlf.Op{
	ltlf.And: ltlf.Or, ltlf.Or: ltlf.And, ltlf.Next: ltlf.WeakNext, ltlf.WeakNext: ltlf.Next,
	ltlf.Eventually: ltlf.Always, ltlf.Always: ltlf.Eventually, ltlf.Until: ltlf.Release, ltlf.Release: ltlf.Until,
}

// normal returns f or its negation, with no Not or Implies above a future operator.
func (f *Formula) normal(negated bool) *Formula {
	switch {
	case f.Op == ltlf.Not:
		return f.Args[0].normal(!negated)
	case f.Op == ltlf.Implies:
		return apply(ltlf.Or, not(f.Args[0]), f.Args[1]).normal(negated)
	case !f.future && f.Op != ltlf.And && f.Op != ltlf.Or && negated:
		return not(f)
	case !f.future && f.Op != ltlf.And && f.Op != ltlf.Or:
		return f
	}
	op, args := f.Op, slices.Clone(f.Args)
	if negated {
		op = duals[op]
	}
	for i, arg := range args {
		args[i] = arg.normal(negated)
	}
	if op == ltlf.And || op == ltlf.Or {
		return join(op, args...)
	}
	return within(op, f.From, f.To, args...)
}

// split parts some formulas into those that are decided at once, and those that look ahead.
func split(formulas []*Formula) (now, later []*Formula) {
	for _, f := range formulas {
		if f.future {
			later = append(later, f)
		} else {
			now = append(now, f)
		}
	}
	return now, later
}
