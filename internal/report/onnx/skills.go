package onnx

import (
	"slices"

	"parmod/formats"
	"parmod/internal/compute/nn"
	"parmod/internal/learn/goal"
	"parmod/internal/report/program"
	"parmod/internal/report/weights"
)

// pilot returns the choice of a policy with skills, as package skills makes it. The network runs on a row
// for each goal of the DFA state, so this model costs no more for a larger DFA.
func (b *builder) pilot() string {
	s, tables := b.policy.Skills, weights.Plans(b.policy)
	width, choices := s.Width(), s.Choices(&b.policy.Action)
	ofState := func(table []float32, shape ...int) string {
		return b.op("Gather").of(b.floats(table, append([]int{len(s.Plans), width}, shape...)...), b.state)
	}
	parts := b.goalInputs(func() string { return ofState(tables.Mixes, s.Roles(), len(s.Planes)) })
	x := b.op("Concat").with("axis", 2).of(append(parts, ofState(tables.Codes, s.CodeSize()))...)
	actor := b.policy.Actors[0]
	logits := b.reshape(b.call(program.Layers(actor), tensors{program.Features: b.reshape(x, actor.Sizes[0])})[program.Choice], width, choices)
	if mask := b.known[program.Mask]; mask != "" {
		allowed := b.op("Equal").of(mask, b.reshape(b.op("ReduceMax").along(1).of(mask), 1))
		logits = b.op("Where").of(b.reshape(allowed, 1, choices), logits, b.scalar(nn.Forbidden))
	}
	negative := func(x string) string { return b.op("Neg").of(x) }
	logValues := negative(b.op("Softplus").of(negative(b.op("ReduceMax").along(2).of(logits))))
	picked, steps := b.persist(b.op("Sub").of(logValues, ofState(tables.Costs)))
	if turn := goal.Turn(b.policy); turn > 0 {
		logits = b.op("Add").of(logits, b.reshape(b.nudges(b.op("Div").of(steps, b.ints(turn)), choices), 1, choices))
	}
	choice := b.op("GatherElements").with("axis", 1).of(b.op("ArgMax").with("axis", 2).with("keepdims", 0).of(logits), picked)
	if len(s.Moves) == 0 {
		return b.float(choice)
	}
	return b.reshape(b.op("Gather").of(b.floats(s.Moves, choices, b.actions.Size()), choice), b.actions.Size())
}

// The input and the output by which a model remembers its goal: one number for its steps in the DFA state, that state, and its index there.
const goalName, nextGoalName = "goal", "next_goal"

// persist returns the index of the goal with the highest promise, and the steps so far in the DFA state, each as one
// column. The last step's goal has a head start. Steps are counted only for a policy that is nudged.
func (b *builder) persist(promises string) (picked, steps string) {
	width := b.policy.Skills.Width()
	last, first := b.reshape(b.input(goalName, typeInt64), 1), b.reshape(b.op("Mul").of(b.state, b.ints(width)), 1)
	goals := b.ints(width * len(b.policy.Skills.Plans))
	steps = b.op("Div").of(last, goals)
	pursued := b.indicator(b.op("Sub").of(b.op("Sub").of(last, b.op("Mul").of(steps, goals)), first), width)
	picked = b.op("ArgMax").with("axis", 1).of(b.op("Add").of(promises, b.op("Mul").of(pursued, b.scalar(formats.Persistence))))
	stays := b.op("Cast").with("to", typeInt64).of(b.reshape(b.op("ReduceMax").along(1).of(pursued), 1))
	steps = b.op("Mul").of(b.op("Add").of(steps, b.ints(min(goal.Turn(b.policy), 1))), stays)
	b.nextGoal = b.reshape(b.op("Add").of(b.op("Mul").of(steps, goals), b.op("Add").of(first, picked)))
	return picked, steps
}

// indicator returns rows of n numbers, which are 1 at the index in a column and otherwise 0.
func (b *builder) indicator(column string, n int) string {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	return b.float(b.op("Equal").of(column, b.ints(indices...)))
}

// nudges returns what [goal.Nudge] adds to the logits, in some turn.
func (b *builder) nudges(turn string, choices int) string {
	round := b.op("Div").of(turn, b.ints(goal.NudgeTurns))
	favoured := b.indicator(b.op("Mod").of(b.op("Mul").of(round, b.ints(goal.NudgeStride)), b.ints(choices)), choices)
	due := b.float(b.op("Equal").of(b.op("Mod").of(turn, b.ints(goal.NudgeTurns)), b.ints(goal.NudgeTurns-1)))
	return b.op("Mul").of(favoured, b.op("Mul").of(due, b.clip(b.float(round), 0, goal.MostNudge)))
}

// goalInputs returns the parts of the network's input before the code, each batch × goals × numbers.
func (b *builder) goalInputs(mixes func() string) (parts []string) {
	s, width, features := b.policy.Skills, b.policy.Skills.Width(), b.known[program.Features]
	if o := &b.policy.Observation; o.View == formats.ViewRelative {
		return []string{b.reshape(features, width, o.ViewSize)}
	}
	if n := len(s.Numbers); n > 0 {
		scaled := b.op("Mul").of(b.op("Sub").of(b.pick(features, s.Numbers), b.vector(s.Center)), b.vector(s.Factor))
		plain := b.clip(scaled, -formats.NormalizedBound, formats.NormalizedBound)
		if len(s.Phases) > 0 {
			plain = b.join(plain, b.op("Sin").of(b.op("Gemm").of(plain, b.floats(s.Waves, n, len(s.Phases)), b.vector(s.Phases))))
		}
		parts = append(parts, b.op("Tile").of(b.reshape(plain, 1, n+len(s.Phases)), b.ints(1, width, 1)))
	}
	if len(s.Planes) > 0 {
		var cells []int
		var factors []float32
		for _, plane := range s.Planes {
			cells, factors = append(cells, plane.Cells...), append(factors, slices.Repeat([]float32{plane.Factor}, s.Cells())...)
		}
		planes := b.reshape(b.op("Mul").of(b.pick(features, cells), b.vector(factors)), len(s.Planes), s.Cells())
		rows, mixed := s.Roles()*width, ""
		if s.Overlaid {
			each := b.op("Mul").of(b.reshape(mixes(), rows, len(s.Planes), 1), b.reshape(planes, 1, len(s.Planes), s.Cells()))
			mixed = b.op("ReduceMax").along(2).of(each)
		} else {
			mixed = b.op("MatMul").of(b.reshape(mixes(), rows, len(s.Planes)), planes)
		}
		parts = append(parts, b.reshape(mixed, width, s.Roles()*s.Cells()))
	}
	return parts
}
