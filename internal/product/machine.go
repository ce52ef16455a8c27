package product

import (
	"math"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/dfa"
)

// A machine holds the rewards on the edges of a reward machine.
type machine struct {
	edge func(q int, letter uint64) int
	unit float64 // the largest constant reward, or cost if that is larger; 1 if there is neither
}

// IsMachine reports whether the task is a reward machine.
func (t *Task) IsMachine() bool { return t.machine != nil }

// Unit returns the reward of a machine that is worth as much as the acceptance of a formula.
func (t *Task) Unit() float64 { return t.machine.unit }

func (t *Task) findMachine() (err error) {
	doc := &t.Ranks.DFA
	if doc.Kind != formats.DFAMachine {
		return nil
	}
	t.machine = new(machine)
	for _, s := range doc.States {
		for _, e := range s.Edges {
			if (e.Pays == formats.PaysControl || e.Pays == formats.PaysBackwards) && !t.Spec.IsBox() {
				return fault.BadInput("the reward machine charges for the size of an action, but the actions of %s are not real numbers", t.Spec.Name)
			}
			t.machine.unit = max(t.machine.unit, math.Abs(e.Reward))
		}
	}
	if t.machine.unit == 0 {
		t.machine.unit = 1
	}
	t.machine.edge, err = dfa.EdgeFinder(doc)
	return err
}

// Paid returns what a reward machine in state q pays for the step that a lane has taken. It is 0 for
// any other task.
func (l *Lanes) Paid(lane, q int) float64 {
	t := l.task
	if t.machine == nil {
		return 0
	}
	e := &t.Ranks.DFA.States[q].Edges[t.machine.edge(q, t.letter(l.Frame.Labels[lane]))]
	switch e.Pays {
	case formats.PaysControl:
		return e.Reward + l.control(lane)
	case formats.PaysForward:
		return e.Reward + l.Frame.Reward[lane]
	case formats.PaysBackwards:
		return e.Reward + float64(2*l.control(lane)) - l.Frame.Reward[lane]
	}
	return e.Reward
}

// control is the reward that Gymnasium's HalfCheetah gives for the size of an action.
func (l *Lanes) control(lane int) (reward float64) {
	const weight = 0.1
	for j, a := range Row(l.Actions, len(l.Q), lane) {
		a = l.task.Spec.Clip(j, a)
		reward -= float64(weight * a * a) // the conversion forbids a fused multiply-add
	}
	return reward
}

// acceptance returns what an acceptance pays. A machine pays on its edges instead.
func (r *Rewards) acceptance() float64 {
	if r.task.IsMachine() {
		return 0
	}
	return r.Reward
}

// forMachine returns what a machine adds to a transition's reward. The potential of an acceptance is
// in proportion to what it pays, so that shaping does not make a small reward as good as a large one.
func (r *Rewards) forMachine(t *Transition) float64 {
	share := t.Paid / r.task.Unit()
	sum := float64(r.Reward * share)
	if r.task.Rank[t.To] == Accepting && share > 0 && r.Shaping != "none" && !t.Outcome.Failed() {
		sum -= float64(r.Potential * (1 - min(share, 1)))
	}
	return sum
}
