package dfa

import (
	"errors"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/ltlf"
	"parmod/internal/logic/mtbdd"
	"parmod/internal/logic/mtdfa"
)

// DefaultMaxStates is the usual limit on the states of any automaton that a translation builds.
const DefaultMaxStates = 2_000_000

// Translate returns the minimal DFA of a formula. Its initial state is 0, and rejects.
func Translate(spec *ltlf.Spec, maxStates int) (*DFA, error) {
	m, err := mtdfa.Translate(spec.Formula, len(spec.Props), maxStates)
	if err != nil {
		return nil, explain(err, maxStates)
	}
	d := fromMachine(m, spec.Props)
	if d.Len() > maxStates {
		return nil, explain(mtdfa.ErrTooManyStates, maxStates)
	}
	d.Formula, d.Conditions = spec.String(), spec.Conditions
	return d, nil
}

// TranslateText returns the minimal DFA of a formula in the default syntax, as a document.
func TranslateText(formula string) (*formats.DFA, error) {
	spec, err := ltlf.Parse("formula", []byte(formula), ltlf.Default)
	if err != nil {
		return nil, err
	}
	d, err := Translate(spec, DefaultMaxStates)
	if err != nil {
		return nil, err
	}
	return d.Document()
}

// Minimize returns the minimal DFA that accepts the same traces as d, except for the empty one.
// It is the DFA that [Translate] would give for a formula with that meaning.
func (d *DFA) Minimize() *DFA {
	minimal := fromMachine(d.machine(), d.Props)
	minimal.Formula = d.Formula
	return minimal
}

// Difference returns the minimal DFA of the traces that just one of a and b accepts. The
// propositions of b must start with those of a.
func Difference(a, b *DFA, maxStates int) (*DFA, error) {
	m, err := mtdfa.Differ(a.machine(), b.machine(), maxStates)
	if err != nil {
		return nil, explain(err, maxStates)
	}
	return fromMachine(m, b.Props), nil
}

func explain(err error, maxStates int) error {
	if errors.Is(err, mtdfa.ErrTooManyStates) {
		return fault.BadInput("the translation is over the limit of %d states", maxStates).WithHint("raise it with --max-states")
	}
	return err
}

// machine returns d as a minimal machine.
func (d *DFA) machine() *mtdfa.Machine {
	roots := append([]mtbdd.Node{d.roots[d.Initial]}, d.roots...) // a machine starts in state 0
	table := d.table.Extract(roots, func(q int) int { return int(mtdfa.NewMove(q+1, d.Accepting[q])) })
	return (&mtdfa.Machine{Table: table, Roots: roots}).Minimize()
}

// fromMachine moves acceptance from the transitions of a minimal machine to states, and uses the
// machine up. Each distinct move becomes a state, numbered breadth first. The result is minimal
// among the DFAs that reject the empty trace.
func fromMachine(m *mtdfa.Machine, props []string) *DFA {
	walker := m.Table.NewWalker(2 * len(m.Roots))
	moves := walker.Leaves(nil, mtbdd.Leaf(int(mtdfa.NewMove(0, false))))
	id := make([]int32, 2*len(m.Roots))
	d := &DFA{Props: props, table: m.Table}
	for q := 0; q < len(moves); q++ {
		move := mtdfa.Move(moves[q])
		id[move] = int32(q)
		d.Accepting = append(d.Accepting, move.Accepts())
		d.roots = append(d.roots, m.Roots[move.To()])
		moves = walker.Leaves(moves, d.roots[q])
	}
	d.table.Relabel(d.roots, func(move int) int { return int(id[move]) })
	return d
}
