// Package mtdfa turns formulas into minimal automata without ever listing the alphabet.
//
// The method is that of Duret-Lutz, Zhu, Piterman, De Giacomo and Vardi, "Engineering an LTLf
// Synthesis Tool" (arXiv:2507.02491): each state is one multi-terminal decision diagram over the
// propositions, the formula is split at its outer Boolean operators, and the parts are translated,
// minimised and joined.
package mtdfa

import (
	"errors"

	"parmod/internal/logic/mtbdd"
)

// ErrTooManyStates is returned when some automaton on the way has more states than allowed.
var ErrTooManyStates = errors.New("too many states")

// A Machine is a deterministic automaton that accepts on its transitions, and so says nothing of
// the empty trace. It starts in state 0. The diagram of a state maps each letter to a [Move].
type Machine struct {
	Table *mtbdd.Table
	Roots []mtbdd.Node
}

// A Move is the next state, and whether the trace is accepted if it ends with this letter.
type Move int

// NewMove returns the move to a state.
func NewMove(to int, accepts bool) Move {
	if accepts {
		return Move(to<<1 | 1)
	}
	return Move(to << 1)
}

// To returns the next state.
func (m Move) To() int { return int(m >> 1) }

// Accepts reports whether a trace that ends with this move is accepted.
func (m Move) Accepts() bool { return m&1 == 1 }

func (m Move) leaf() mtbdd.Node { return mtbdd.Leaf(int(m)) }

// moves returns the number of possible leaves.
func (m *Machine) moves() int { return 2 * len(m.Roots) }

// size measures what it costs to work with m.
func (m *Machine) size() int { return m.Table.Len() + len(m.Roots) }

// complement makes m accept exactly the traces that it rejected.
func (m *Machine) complement() {
	m.Table.Relabel(m.Roots, func(move int) int { return move ^ 1 })
}

// delay makes m skip as many letters as there are verdicts. A trace that ends on one of those
// letters gets its verdict.
func (m *Machine) delay(verdicts []bool) {
	m.Table.Relabel(m.Roots, func(move int) int { return move + 2*len(verdicts) })
	waiting := make([]mtbdd.Node, len(verdicts))
	for q, accepts := range verdicts {
		waiting[q] = NewMove(q+1, accepts).leaf()
	}
	m.Roots = append(waiting, m.Roots...)
}

// sink returns the leaf after which m gives one verdict whatever follows, or else a node that is
// no leaf. A minimal machine has at most one.
func (m *Machine) sink(accepts bool) mtbdd.Node {
	for q, root := range m.Roots {
		if root == NewMove(q, accepts).leaf() {
			return root
		}
	}
	return mtbdd.NoVar
}

// always reports whether the minimal machine m gives one verdict on every trace.
func (m *Machine) always(accepts bool) bool { return m.Roots[0] == NewMove(0, accepts).leaf() }
