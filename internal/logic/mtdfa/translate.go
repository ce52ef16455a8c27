package mtdfa

import (
	"math/bits"
	"slices"
	"sort"

	"parmod/internal/logic/ltlf"
)

// Translate returns the minimal machine of a formula over so many propositions, where proposition
// i is variable i. No automaton on the way may have more than maxStates states.
func Translate(f *ltlf.Formula, props, maxStates int) (*Machine, error) {
	t := translator{settings: settings{props, maxStates}, whole: translateFuture}
	if f.IsPast() {
		t.whole = translatePast
	}
	return t.translate(f)
}

// Differ returns the minimal machine of the traces on which a and b disagree.
func Differ(a, b *Machine, maxStates int) (*Machine, error) {
	m, err := join(ltlf.Iff, a, b, maxStates)
	if err == nil {
		m.complement()
	}
	return m, err
}

type settings struct{ props, maxStates int }

type translator struct {
	settings
	// whole translates a formula that is not to be split.
	whole func(*ltlf.Formula, settings) (*Machine, error)
	depth int
}

func (t *translator) translate(f *ltlf.Formula) (*Machine, error) {
	// Each level of splitting copies all below it, which would make a long sequence quadratic.
	const deepestSplit = 64
	t.depth++
	defer func() { t.depth-- }()
	if !f.IsTemporal() || t.depth > deepestSplit {
		return t.whole(f, t.settings)
	}
	switch f.Op {
	case ltlf.Not:
		m, err := t.translate(f.Args[0])
		if err == nil {
			m.complement()
		}
		return m, err
	case ltlf.Next, ltlf.WeakNext:
		return t.delayed(f)
	case ltlf.Iff:
		return t.joinAll(ltlf.Iff, f.Args)
	}
	for _, op := range []ltlf.Op{ltlf.And, ltlf.Or} {
		if parts := operands(op, f); len(parts) > 1 {
			return t.joinAll(op, parts)
		}
	}
	return t.whole(f, t.settings)
}

// delayed translates a formula that starts with a run of X and WX.
func (t *translator) delayed(f *ltlf.Formula) (*Machine, error) {
	var verdicts []bool
	for ; f.Op == ltlf.Next || f.Op == ltlf.WeakNext; f = f.Args[0] {
		verdicts = append(verdicts, f.Op == ltlf.WeakNext)
	}
	m, err := t.translate(f)
	if err != nil {
		return nil, err
	}
	m.delay(verdicts)
	return m.Minimize(), nil
}

// A part is the machine of one operand, with the set of the propositions that it tests.
type part struct {
	*Machine
	support []uint64
}

func (t *translator) newPart(m *Machine) part {
	support := make([]uint64, (t.props+63)/64)
	for _, d := range m.Table.Decisions() {
		support[d.Var/64] |= 1 << (d.Var % 64)
	}
	return part{m, support}
}

// overlap returns the share of their propositions that two parts have in common.
func (p part) overlap(other part) float64 {
	both, either := 0, 0
	for i, word := range p.support {
		both += bits.OnesCount64(word & other.support[i])
		either += bits.OnesCount64(word | other.support[i])
	}
	return float64(both) / float64(max(1, either))
}

// joinAll translates formulas and joins them. The smallest machine goes first, with the small
// partner that shares most of its propositions: machines that constrain each other have a small
// product, while that of unrelated ones is as large as can be.
func (t *translator) joinAll(op ltlf.Op, formulas []*ltlf.Formula) (*Machine, error) {
	const candidates, reach = 256, 3 // a partner is among the smallest, and at most reach times the least
	var parts []part                 // by rising size
	add := func(m *Machine) (settles bool) {
		at := sort.Search(len(parts), func(i int) bool { return parts[i].size() > m.size() })
		parts = slices.Insert(parts, at, t.newPart(m))
		return op != ltlf.Iff && m.always(op == ltlf.Or)
	}
	for _, f := range formulas {
		if m, err := t.translate(f); err != nil || add(m) {
			return m, err
		}
	}
	for len(parts) > 1 {
		first, best := parts[0], 1
		for i := 2; i < min(len(parts), candidates) && parts[i].size() <= reach*parts[1].size(); i++ {
			if first.overlap(parts[i]) > first.overlap(parts[best]) {
				best = i
			}
		}
		second := parts[best]
		parts = slices.Delete(parts, best, best+1)[1:]
		if m, err := join(op, first.Machine, second.Machine, t.maxStates); err != nil || add(m) {
			return m, err
		}
	}
	return parts[0].Machine, nil
}

// operands returns formulas whose conjunction (or disjunction: op is And or Or) is f, as many as
// the laws of De Morgan and the distribution of G over & and of F over | will give.
func operands(op ltlf.Op, f *ltlf.Formula) []*ltlf.Formula {
	dual, spreads := ltlf.Or, ltlf.Always
	if op == ltlf.Or {
		dual, spreads = ltlf.And, ltlf.Eventually
	}
	var parts []*ltlf.Formula
	switch {
	case !f.IsTemporal():
	case f.Op == op:
		for _, arg := range f.Args {
			parts = append(parts, operands(op, arg)...)
		}
	case f.Op == ltlf.Implies && op == ltlf.Or:
		parts = append(operands(op, negation(f.Args[0])), operands(op, f.Args[1])...)
	case f.Op == ltlf.Not:
		for _, part := range operands(dual, f.Args[0]) {
			parts = append(parts, negation(part))
		}
	case f.Op == spreads:
		for _, part := range operands(op, f.Args[0]) {
			parts = append(parts, ltlf.New(spreads, part))
		}
	}
	if len(parts) < 2 {
		return []*ltlf.Formula{f}
	}
	return parts
}

func negation(f *ltlf.Formula) *ltlf.Formula {
	if f.Op == ltlf.Not {
		return f.Args[0]
	}
	return ltlf.New(ltlf.Not, f)
}

func withoutNot(f *ltlf.Formula) *ltlf.Formula {
	for f.Op == ltlf.Not {
		f = f.Args[0]
	}
	return f
}
