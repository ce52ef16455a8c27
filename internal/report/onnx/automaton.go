package onnx

import (
	"parmod/formats"
	"parmod/internal/logic/dfa"
	"parmod/internal/report/program"
)

// A standing is how the task stands after a step. Each field is a tensor with no columns.
type standing struct {
	acting, next             string // the DFA state in which the policy acts, and the caller's next q
	accepted, violated, over string
	finish                   func() // declares any further outputs
}

// follow declares the state of the task, and moves it by the truth of each atom.
func (b *builder) follow(automaton *dfa.DFA, atoms map[string]string) (t standing) {
	step, q := b.stepper(automaton, atoms), b.input(stateName, typeInt64)
	if m := b.policy.Ranks.DFA.Monitors; m != nil {
		return b.watch(newCircuit(&b.graph, m, atoms), step, q)
	}
	t.finish = func() {}
	where := b.op("Where").of
	outcome := ""
	if b.program.After.Mode == program.Continue {
		// The caller's q also holds the state that ended the task, counted from 1, times the number of states.
		outcome = b.op("Div").of(q, b.ints(automaton.Len()))
		q = b.op("Mod").of(q, b.ints(automaton.Len()))
	}
	reached := step(q)
	t.acting = b.resume(reached)
	t.next, t.over = t.acting, b.op("Not").of(b.isKind(t.acting, formats.KindPhase))
	switch b.program.After.Mode {
	case program.Continue:
		earlier := b.op("Greater").of(outcome, b.ints(0))
		reached = where(earlier, b.op("Sub").of(outcome, b.ints(1)), reached)
		outcome = where(b.op("Or").of(earlier, t.over), b.op("Add").of(reached, b.ints(1)), outcome)
		t.acting = where(t.over, q, t.acting)
		t.next = b.op("Add").of(t.acting, b.op("Mul").of(outcome, b.ints(automaton.Len())))
	case program.Restart:
		initial := b.op("Add").of(b.op("Sub").of(q, q), b.ints(automaton.Initial))
		afresh := b.resume(step(initial))
		t.acting = where(t.over, where(b.isKind(afresh, formats.KindPhase), afresh, initial), t.acting)
		t.next = t.acting
	}
	t.accepted, t.violated = b.isKind(reached, formats.KindAccepting), b.isKind(reached, formats.KindError)
	return t
}

// stepper returns the function from states of the DFA to those that follow them.
func (b *builder) stepper(automaton *dfa.DFA, atoms map[string]string) func(q string) string {
	roots, table := automaton.Decisions()
	for q, s := range b.policy.Ranks.States {
		if s.Kind != formats.KindPhase && q != automaton.Initial {
			roots[q] = q // the episode is over, and its outcome stands
		}
	}
	var columns []string
	for _, name := range automaton.Props {
		columns = append(columns, atoms[name])
	}
	return b.decider(roots, table, columns)
}

// decider walks a table of [dfa.DFA.Decisions] by some columns of truths. The number of its operators does not
// depend on the number of states.
func (g *graph) decider(roots []int, table []dfa.Decision, columns []string) func(q string) string {
	starts := g.ints(roots...)
	if len(columns) == 0 {
		return func(q string) string { return g.op("Gather").of(starts, q) }
	}
	var props, next []int
	for _, d := range table {
		props, next = append(props, d.Prop), append(next, d.Next[:]...)
	}
	labels, tested, successors := g.cast(g.join(columns...), typeInt64), g.ints(props...), g.ints(next...)
	return func(q string) string {
		at := g.reshape(g.op("Gather").of(starts, q), 1)
		for range columns {
			holds := g.op("GatherElements").with("axis", 1).of(labels, g.op("Gather").of(tested, at))
			at = g.op("Gather").of(successors, g.op("Add").of(g.op("Add").of(at, at), holds))
		}
		return g.reshape(at)
	}
}

// resume returns the state at which a task that lasts goes on, once its DFA has reached another.
func (b *builder) resume(reached string) string {
	if !b.policy.Ranks.Lasts() {
		return reached
	}
	return b.op("Gather").of(b.ints(program.Resumes(&b.policy.Ranks)...), reached)
}

// isKind returns whether each of some DFA states is of a kind.
func (b *builder) isKind(q, kind string) string {
	var is []bool
	for _, s := range b.policy.Ranks.States {
		is = append(is, s.Kind == kind)
	}
	return b.op("Gather").of(b.constant(b.newName("constant"), typeBool, is, len(is)), q)
}
