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
}

// follow declares the inputs of the DFA, and moves it by them.
func (b *builder) follow(automaton *dfa.DFA) (t standing) {
	step, q := b.stepper(automaton), b.input(stateName, typeInt64)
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

// stepper declares the labels, and returns the function from states to those that follow them. That walks
// the table of decisions, so the number of operators does not depend on the number of states.
func (b *builder) stepper(automaton *dfa.DFA) func(q string) string {
	roots, table := automaton.Decisions()
	for q, s := range b.policy.Ranks.States {
		if s.Kind != formats.KindPhase && q != automaton.Initial {
			roots[q] = q // the episode is over, and its outcome stands
		}
	}
	var props, next []int
	for _, d := range table {
		props, next = append(props, d.Prop), append(next, d.Next[:]...)
	}
	starts := b.ints(roots...)
	if len(automaton.Props) == 0 {
		return func(q string) string { return b.op("Gather").of(starts, q) }
	}
	labels := b.cast(b.input(labelsName, typeBool, len(automaton.Props)), typeInt64)
	tested, successors := b.ints(props...), b.ints(next...)
	return func(q string) string {
		at := b.reshape(b.op("Gather").of(starts, q), 1)
		for range automaton.Props {
			holds := b.op("GatherElements").with("axis", 1).of(labels, b.op("Gather").of(tested, at))
			at = b.op("Gather").of(successors, b.op("Add").of(b.op("Add").of(at, at), holds))
		}
		return b.reshape(at)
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
