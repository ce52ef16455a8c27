package product

import (
	"math"
	"math/bits"

	"parmod/internal/logic/ltlf"
)

// These read the guards of a DFA, in which only propositions are negated.

// literal returns the bit of the proposition that a guard tests, and the value that it asks for.
// The bit is 0 unless the guard is a proposition or its negation.
func literal(guard *ltlf.Formula) (bit uint64, value bool) {
	switch guard.Op {
	case ltlf.Prop:
		return 1 << guard.Prop, true
	case ltlf.Not:
		bit, value = literal(guard.Args[0])
		return bit, !value
	}
	return 0, false
}

// operands returns the parts that an operator joins at the top of a guard, or else the guard alone.
func operands(op ltlf.Op, guard *ltlf.Formula) (parts []*ltlf.Formula) {
	if guard.Op != op {
		return []*ltlf.Formula{guard}
	}
	for _, arg := range guard.Args {
		parts = append(parts, operands(op, arg)...)
	}
	return parts
}

// fewestChanges returns a small set of propositions that must change in a letter to meet a guard.
func fewestChanges(guard *ltlf.Formula, letter uint64) (changes uint64) {
	if bit, value := literal(guard); bit != 0 {
		if (letter&bit != 0) == value {
			return 0
		}
		return bit
	}
	for i, arg := range guard.Args {
		switch other := fewestChanges(arg, letter); {
		case guard.Op == ltlf.And:
			changes |= other
		case i == 0 || bits.OnesCount64(other) < bits.OnesCount64(changes):
			changes = other
		}
	}
	return changes
}

var always = ltlf.New(ltlf.True)

// assuming returns what is left of a guard once some of its parts are taken to hold.
func assuming(guard *ltlf.Formula, holds func(part *ltlf.Formula) bool) *ltlf.Formula {
	if holds(guard) {
		return always
	}
	if guard.Op != ltlf.And && guard.Op != ltlf.Or {
		return guard
	}
	var left []*ltlf.Formula
	for _, arg := range guard.Args {
		if arg = assuming(arg, holds); arg.Op != ltlf.True {
			left = append(left, arg)
		} else if guard.Op == ltlf.Or {
			return always
		}
	}
	switch len(left) {
	case 0:
		return always
	case 1:
		return left[0]
	}
	return ltlf.New(guard.Op, left...)
}

// holds reports whether a letter meets a guard.
func holds(guard *ltlf.Formula, letter uint64) bool {
	if bit, value := literal(guard); bit != 0 {
		return (letter&bit != 0) == value
	}
	for _, arg := range guard.Args {
		if holds(arg, letter) == (guard.Op == ltlf.Or) {
			return guard.Op == ltlf.Or
		}
	}
	return guard.Op != ltlf.Or
}

// robustness says by how much a guard holds, in units of each proposition's reach.
func (r *Rewards) robustness(guard *ltlf.Formula, margins []float64) float64 {
	switch guard.Op {
	case ltlf.Prop:
		p := r.task.place[guard.Prop]
		return margins[p] / r.reach[p]
	case ltlf.Not:
		return -r.robustness(guard.Args[0], margins)
	case ltlf.Or:
		best := -math.MaxFloat64
		for _, arg := range guard.Args {
			best = max(best, r.robustness(arg, margins))
		}
		return best
	}
	worst := math.MaxFloat64 // for And, and for True, which has no arguments
	for _, arg := range guard.Args {
		worst = min(worst, r.robustness(arg, margins))
	}
	return worst
}
