package requirement

import (
	"slices"
	"strconv"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/ltlf"
)

// This file has the monitor of a formula that counters cannot follow: its minimal DFA, with the bounds written out.

// The limits on such a monitor.
const mostStates, mostUnrolled = 20_000, 2000

// codeBits is the most inputs that tell a policy the state.
const codeBits = 8

func (c *circuit) automaton(f *Formula, maxStates int) (r formats.Requirement, err error) {
	const hint = "counters follow a bounded operator that holds no other future one; split the requirement, " +
		"or say its inner part with historically, once or since"
	u := unroller{circuit: c}
	spec := &ltlf.Spec{Formula: u.unroll(f)}
	if u.steps > mostUnrolled || spec.Formula.Size() > ltlf.MaxSize {
		return r, fault.BadInput("its bounds have to be written out, and are over the limit of %d steps for that", mostUnrolled).WithHint(hint)
	}
	for i := range u.args {
		spec.Props = append(spec.Props, "p"+strconv.Itoa(i))
	}
	d, err := dfa.Translate(spec, maxStates)
	if err != nil {
		return r, fault.BadInput("it needs an automaton, and %w", err).WithHint(hint)
	}
	node := formats.Node{Op: formats.NodeAutomaton, Args: u.args, Shown: true}
	roots, table := d.Decisions()
	for _, decision := range table[d.Len():] {
		node.Decisions = append(node.Decisions, formats.MonitorDecision{Arg: decision.Prop, Then: decision.Next[1], Else: decision.Next[0]})
	}
	lost, met := -1, -1
	for q, root := range roots {
		if root == q && d.Accepting[q] {
			met = q
		} else if root == q {
			lost, root = q, roots[d.Initial] // it starts afresh, so that a policy goes on keeping to it
		}
		node.States = append(node.States, formats.MonitorState{Accepting: d.Accepting[q], Next: root})
	}
	describe(node.States, d, lost, met)
	automaton := c.add(node)
	in := func(q int) signal {
		if q < 0 {
			return never
		}
		return c.add(formats.Node{Op: formats.NodeIn, Args: []int{automaton}, State: q})
	}
	r.Breaks = in(lost)
	r.Lost = c.since(ever, r.Breaks, Unbounded)
	r.Holds, r.Met = c.and(automaton, c.not(r.Lost)), c.and(in(met), c.not(r.Lost))
	return r, nil
}

// describe gives each state its inputs: the fewest steps to be lost and to be met, as shares, and a code.
func describe(states []formats.MonitorState, d *dfa.DFA, lost, met int) {
	successors := d.Successors()
	for _, target := range []int{lost, met} {
		if target < 0 {
			continue
		}
		d.Accepting = make([]bool, d.Len())
		d.Accepting[target] = true
		distances := d.Distances(successors)
		farthest := float64(slices.Max(distances) + 1)
		for q, distance := range distances {
			if states[q].Inputs = append(states[q].Inputs, 1); distance >= 0 {
				states[q].Inputs[len(states[q].Inputs)-1] = float64(float32(float64(distance) / farthest))
			}
		}
	}
	for q := range states {
		code := q
		if len(states) <= codeBits {
			code = 1 << q
		}
		for bit := range min(len(states), codeBits) {
			states[q].Inputs = append(states[q].Inputs, float64(code>>bit&1))
		}
	}
}

// An unroller turns a formula in normal form into LTLf, whose propositions are signals.
type unroller struct {
	*circuit
	args  []signal
	steps int
}

func (u *unroller) unroll(f *Formula) *ltlf.Formula {
	if !f.future {
		return u.proposition(u.signal(f))
	}
	args := make([]*ltlf.Formula, len(f.Args))
	for i, arg := range f.Args {
		args[i] = u.unroll(arg)
	}
	if u.steps += max(f.From, f.To); f.From == 0 && !f.bounded() || u.steps > mostUnrolled {
		return ltlf.New(f.Op, args...)
	}
	// An until is right | left & X …, and a release is right & (left | X …).
	outer, inner, next, left, right := ltlf.Or, ltlf.And, ltlf.WeakNext, args[0], args[len(args)-1]
	if f.Op == ltlf.Always || f.Op == ltlf.Release {
		outer, inner = inner, outer
	} else if !f.bounded() {
		next = ltlf.Next
	}
	onward := func(rest *ltlf.Formula) *ltlf.Formula {
		if len(args) == 1 {
			return ltlf.New(next, rest)
		}
		return ltlf.New(inner, left, ltlf.New(next, rest))
	}
	all := right
	if !f.bounded() {
		all = ltlf.New(f.Op, args...)
	}
	for range f.To - f.From {
		all = ltlf.New(outer, right, onward(all))
	}
	for range f.From {
		all = onward(all)
	}
	return all
}

func (u *unroller) proposition(s signal) *ltlf.Formula {
	switch n := u.nodes[s]; {
	case s == never:
		return ltlf.New(ltlf.False)
	case s == ever:
		return ltlf.New(ltlf.True)
	case n.Op == formats.NodeNot:
		return ltlf.New(ltlf.Not, u.proposition(n.Args[0]))
	case !slices.Contains(u.args, s):
		u.args = append(u.args, s)
	}
	return ltlf.NewProp(slices.Index(u.args, s))
}
