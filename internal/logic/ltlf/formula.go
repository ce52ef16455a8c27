// Package ltlf reads and prints formulas of linear temporal logic on finite traces (De Giacomo and
// Vardi, 2013), and of its pure-past counterpart.
//
// A trace is never empty. A formula with future operators is read at the first position, one with
// past operators at the last; no formula has both.
package ltlf

import (
	"strings"

	"parmod/internal/logic/mtbdd"
)

// An Op is the operator at the root of a formula.
type Op uint8

// The operators. And and Or take two arguments or more.
const (
	False Op = iota
	True
	Prop
	Not
	And
	Or
	Implies
	Iff

	Last
	Next
	WeakNext
	Eventually
	Always
	Until
	WeakUntil
	Release
	StrongRelease

	Yesterday
	WeakYesterday
	Once
	Historically
	Since
)

// symbols spells each operator in the default syntax.
var symbols = [...]string{
	False: "false", True: "true", Not: "!", And: "&", Or: "|", Implies: "->", Iff: "<->",
	Last: "last", Next: "X", WeakNext: "WX", Eventually: "F", Always: "G",
	Until: "U", WeakUntil: "W", Release: "R", StrongRelease: "M",
	Yesterday: "Y", WeakYesterday: "WY", Once: "O", Historically: "H", Since: "S",
}

// IsFuture reports whether op looks at later positions.
func (op Op) IsFuture() bool { return op >= Last && op <= StrongRelease }

// IsPast reports whether op looks at earlier positions.
func (op Op) IsPast() bool { return op >= Yesterday && op <= Since }

// A Formula is an expression tree. It is never changed once made, and may share subtrees.
type Formula struct {
	Op   Op
	Prop int // for the operator Prop, an index into the list of names that goes with the formula
	Args []*Formula

	size, depth  int
	future, past bool
	short        *abbreviation // if it is not nil, f is printed so
}

// An abbreviation is a bounded operator, such as "F[0..50]", with its argument.
type abbreviation struct {
	operator string
	arg      *Formula
}

// New returns op applied to the arguments.
func New(op Op, args ...*Formula) *Formula {
	const huge = 1 << 40 // shared subtrees could make a size overflow
	f := &Formula{Op: op, Args: args, size: 1, depth: 1, future: op.IsFuture(), past: op.IsPast()}
	for _, arg := range args {
		f.size = min(f.size+arg.size, huge)
		f.depth = max(f.depth, arg.depth+1)
		f.future, f.past = f.future || arg.future, f.past || arg.past
	}
	return f
}

// NewProp returns the proposition with an index.
func NewProp(index int) *Formula { return &Formula{Op: Prop, Prop: index, size: 1, depth: 1} }

// Size returns the number of operators and propositions in f, with bounded operators written out.
func (f *Formula) Size() int { return f.size }

// IsPast reports whether f has a past operator.
func (f *Formula) IsPast() bool { return f.past }

// IsTemporal reports whether f has a future or a past operator.
func (f *Formula) IsTemporal() bool { return f.future || f.past }

// Diagram returns the decision diagram of f's Boolean structure. The function atom supplies those
// of the propositions and temporal formulas within.
func (f *Formula) Diagram(a *mtbdd.Algebra, atom func(*Formula) mtbdd.Node) mtbdd.Node {
	if f.Op == Prop || f.Op > Iff {
		return atom(f)
	}
	var few [4]mtbdd.Node
	args := few[:0]
	for _, arg := range f.Args {
		args = append(args, arg.Diagram(a, atom))
	}
	switch f.Op {
	case Not:
		return a.Not(args[0])
	case And, True:
		return mtbdd.Fold(args, mtbdd.True, a.And)
	case Implies:
		return a.Ite(args[0], args[1], mtbdd.True)
	case Iff:
		return a.Iff(args[0], args[1])
	}
	return mtbdd.Fold(args, mtbdd.False, a.Or)
}

// Text returns f in the default syntax. Spellings has each proposition as [Quote] spells it.
func (f *Formula) Text(spellings []string) string {
	var b strings.Builder
	b.Grow(4 * min(f.size, MaxSize))
	f.print(&b, spellings)
	return b.String()
}

func (f *Formula) print(b *strings.Builder, spellings []string) {
	operand := func(arg *Formula, bracket bool) {
		if !bracket {
			arg.print(b, spellings)
			return
		}
		b.WriteByte('(')
		arg.print(b, spellings)
		b.WriteByte(')')
	}
	prefix := func(operator string, arg *Formula) {
		b.WriteString(operator)
		if operator != symbols[Not] && !arg.isInfix() {
			b.WriteByte(' ')
		}
		operand(arg, arg.isInfix())
	}
	switch {
	case f.short != nil:
		prefix(f.short.operator, f.short.arg)
	case f.Op == Prop:
		b.WriteString(spellings[f.Prop])
	case len(f.Args) == 0:
		b.WriteString(symbols[f.Op])
	case len(f.Args) == 1:
		prefix(symbols[f.Op], f.Args[0])
	default:
		for i, arg := range f.Args {
			if i > 0 {
				b.WriteByte(' ')
				b.WriteString(symbols[f.Op])
				b.WriteByte(' ')
			}
			operand(arg, arg.isInfix())
		}
	}
}

func (f *Formula) isInfix() bool { return len(f.Args) > 1 && f.short == nil }

// Quote spells the name of a proposition so that the default syntax reads it back:
// as it is where that will do, and otherwise in quotes.
func Quote(name string) string {
	if name != "" && len(name) <= maxWord && wordLength(name) == len(name) && !isDigit(name[0]) && !Default.isReserved(name) {
		return name
	}
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(name) + `"`
}

// QuoteAll applies [Quote] to each name.
func QuoteAll(names []string) []string {
	spellings := make([]string, len(names))
	for i, name := range names {
		spellings[i] = Quote(name)
	}
	return spellings
}
