package onnx

import (
	"slices"

	"parmod/formats"
	"parmod/internal/compute/nn"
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
	picked := b.persist(b.op("Sub").of(logValues, ofState(tables.Costs)))
	choice := b.op("GatherElements").with("axis", 1).of(b.op("ArgMax").with("axis", 2).with("keepdims", 0).of(logits), picked)
	if len(s.Moves) == 0 {
		return b.float(choice)
	}
	return b.reshape(b.op("Gather").of(b.floats(s.Moves, choices, b.actions.Size()), choice), b.actions.Size())
}

// The input and the output by which a model remembers its goal, as one number for the DFA state and its index there.
const goalName, nextGoalName = "goal", "next_goal"

// persist returns the index of the goal with the highest promise, as one column. The last step's has a head start.
func (b *builder) persist(promises string) (picked string) {
	width := b.policy.Skills.Width()
	column := func(x string) string { return b.reshape(x, 1) }
	last, first := column(b.input(goalName, typeInt64)), column(b.op("Mul").of(b.state, b.ints(width)))
	indices := make([]int, width)
	for i := range indices {
		indices[i] = i
	}
	pursued := b.float(b.op("Equal").of(b.op("Sub").of(last, first), b.ints(indices...)))
	picked = b.op("ArgMax").with("axis", 1).of(b.op("Add").of(promises, b.op("Mul").of(pursued, b.scalar(formats.Persistence))))
	b.nextGoal = b.reshape(b.op("Add").of(first, picked))
	return picked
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
