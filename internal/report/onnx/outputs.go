package onnx

import (
	"fmt"

	"parmod/formats"
	"parmod/internal/env/space"
	"parmod/internal/env/stack"
	"parmod/internal/report/program"
)

// The outputs of a policy that draws its real numbers before their tanh.
const preTanhMeanName, preTanhStdName = "pre_tanh_mean", "pre_tanh_std"

// distribution declares the outputs by which a caller draws actions, if the policy does.
func (b *builder) distribution() {
	if x := b.known[program.Probabilities]; x != "" {
		b.output(program.Probabilities, x, typeFloat, b.actions.Logits())
	}
	switch n := b.actions.Reals(); {
	case b.known[program.Mean] == "":
	case program.Squashes(b.policy):
		b.output(preTanhMeanName, b.known[program.Mean], typeFloat, n)
		b.output(preTanhStdName, b.known[program.Std], typeFloat, n)
	default:
		spread := b.call(program.Spread(b.policy), b.known)
		b.output(program.Mean, spread[program.Mean], typeFloat, n)
		b.output(program.Std, spread[program.Std], typeFloat, n)
	}
}

// carry declares the outputs that the caller gives back in the next step.
func (b *builder) carry() {
	if b.nextGoal != "" {
		b.output(nextGoalName, b.nextGoal, typeInt64)
	}
	for _, in := range b.program.Carried {
		next, element := program.Next(in.Name), carriedType(in.Name)
		b.output(next, b.cast(b.known[next], element), element, in.Size)
	}
}

func carriedType(name string) int64 {
	if name == program.Frames {
		return typeUint8
	}
	return typeFloat
}

// Notes returns what the caller of a policy's model has to do besides giving the state and q.
func Notes(p *formats.Policy) (notes []string) {
	note := func(format string, args ...any) { notes = append(notes, fmt.Sprintf(format, args...)) }
	actions := space.FromDocument(&p.Action)
	if p.Observation.View == formats.ViewRelative && p.Skills != nil {
		note("the model takes %d relative views, one for each goal; train with --observe encoded for one that stands alone", p.Views())
	} else if p.Observation.View == formats.ViewRelative {
		note("the model takes the relative view, not the environment's state; train with --observe raw for one that stands alone")
	}
	if program.SeesMargins(p) {
		note("the model also takes %q, for the propositions %q in that order", program.Margins, p.Observation.Margins)
	}
	if size := stack.Size(p.Observation.Pictures); size > 0 {
		note("start each episode with %d zeros as %q, and then give back %q", size, program.Frames, program.Next(program.Frames))
	}
	if p.Observation.Memory != nil {
		note("start each episode with zeros as %q, and then give back %q; it ends with %q, so put there any other action that you take",
			program.Memory, program.Next(program.Memory), actionName)
	}
	if p.Skills != nil {
		note("start each episode with %q = -1, and then give back %q", goalName, nextGoalName)
	}
	if actions.MaskSize() > 0 {
		note("the policy keeps to action masks: give the model %q, or it takes every action for allowed", program.Mask)
	}
	if !p.Sample {
		return notes
	}
	note("this policy does better when it draws its actions, and %q is only the most likely", actionName)
	if actions.Logits() > 0 {
		note("draw each choice by the output %q", program.Probabilities)
	}
	if program.Squashes(p) {
		note("draw normal numbers by the outputs %q and %q, take their tanh, and stretch -1 to 1 over the action's range",
			preTanhMeanName, preTanhStdName)
	} else if actions.Reals() > 0 {
		note("draw normal numbers by the outputs %q and %q, and clip them to the action's range", program.Mean, program.Std)
	}
	return notes
}
