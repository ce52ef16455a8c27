package mtdfa

import (
	"parmod/internal/logic/mtbdd"
)

// A workspace holds the Boolean diagrams from which one machine is read off. Its variables are the
// propositions, then "the trace ends with this letter", then those that describe a state.
//
// The expansion of a state is a diagram over all of them. What is left of it once a letter has been
// read is the verdict if the trace ends, and the next state if it does not.
type workspace struct {
	mtbdd.Algebra
	settings
	end int32 // the variable that says that the trace ends
}

func newWorkspace(s settings) workspace { return workspace{settings: s, end: int32(s.props)} }

// outcome returns the diagram that is verdict where the trace ends, and next where it goes on.
func (w *workspace) outcome(verdict, next mtbdd.Node) mtbdd.Node {
	return w.Ite(w.Var(int(w.end)), verdict, next)
}

// explore returns the minimal machine of the states that can be reached from the initial one.
func (w *workspace) explore(initial mtbdd.Node, expand func(state mtbdd.Node) mtbdd.Node) (*Machine, error) {
	m := &Machine{Table: &mtbdd.Table{}}
	var index, copies mtbdd.Map
	var states []mtbdd.Node
	number := func(state mtbdd.Node) int {
		q := int(index.Add(uint64(state), mtbdd.Node(len(states))))
		if q == len(states) {
			states = append(states, state)
		}
		return q
	}
	var moves func(n mtbdd.Node) mtbdd.Node
	moves = func(n mtbdd.Node) mtbdd.Node {
		if w.Top(n) >= w.end {
			next, verdict := w.Branches(n, w.end)
			return NewMove(number(next), verdict == mtbdd.True).leaf()
		}
		if copied, ok := copies.Get(uint64(n)); ok {
			return copied
		}
		d := w.At(n)
		return copies.Add(uint64(n), m.Table.Append(d.Var, moves(d.Lo), moves(d.Hi)))
	}
	for number(initial); len(m.Roots) < len(states); {
		m.Roots = append(m.Roots, moves(expand(states[len(m.Roots)])))
		if len(states) > w.maxStates {
			return nil, ErrTooManyStates
		}
	}
	return m.Minimize(), nil
}
