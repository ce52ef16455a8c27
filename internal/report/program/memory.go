package program

import (
	"slices"

	"parmod/formats"
)

// traces is the part of the next [Memory] that is known before the action.
const traces = "traces"

// memorySize returns how many numbers a [Memory] has: one that is 1 once an action has been taken, the traces at
// each rate, and the last action. That enters the traces a step late, so a caller may put another in its place.
func (b *builder) memorySize() int {
	numbers, codes := b.policy.Observation.Remembered()
	return 1 + numbers + codes + b.actions.Size()
}

// recall returns the inputs that a [formats.Memory] adds to the numbers and the one-hot codes of a view, and the
// next traces. Either of those may be nil.
func (b *builder) recall(numbers, hot *Op) (inputs, next *Op) {
	m, memory, at := b.policy.Observation.Memory, input(Memory, b.memorySize()), 0
	take := func(n int) *Op {
		at += n
		return slice(memory, at-n, at)
	}
	begun, action := take(1), slice(memory, memory.Size-b.actions.Size(), memory.Size)
	if numbers != nil {
		numbers = named("memorable", apply(Where, apply(Equal, clip(numbers, formats.Memorable), numbers), numbers, scalar(0)))
	}
	if m.Choices > 0 {
		action = named("chosen", apply(Mul, begun, apply(Equal, action, counting("choices", b.actions.FirstChoice, m.Choices))))
	}
	var normalised, codes, kept []*Op
	for _, rate := range m.Rates {
		if numbers != nil {
			trace := named("trace", apply(Where, begun, take(numbers.Size), numbers))
			normalised, kept = append(normalised, apply(Sub, numbers, trace)), append(kept, follow(trace, numbers, rate))
		}
		if hot != nil {
			trace := take(hot.Size)
			codes, kept = append(codes, trace), append(kept, fade(trace, hot, rate))
		}
		if m.Choices > 0 {
			kept = append(kept, named("past_choices", fade(take(action.Size), action, rate)))
			codes = append(codes, kept[len(kept)-1])
		} else {
			kept = append(kept, named("past_actions", follow(take(action.Size), action, rate)))
			normalised = append(normalised, kept[len(kept)-1])
		}
	}
	return join(slices.Concat(normalised, codes)...), join(scalar(1), join(kept...))
}

func follow(trace, x *Op, rate float32) *Op {
	return apply(Add, apply(Mul, scalar(1-rate), trace), apply(Mul, scalar(rate), x))
}

// fade sends a trace to 0 before it is subnormal, as training does.
func fade(trace, hot *Op, rate float32) *Op {
	faded := named("faded", apply(Mul, scalar(1-rate), trace))
	return apply(Where, hot, scalar(1), apply(Where, apply(Sub, faded, scalar(1e-10)), faded, scalar(0)))
}
