package onnx

import (
	"fmt"

	"parmod/formats"
	"parmod/internal/env/space"
	"parmod/internal/env/stack"
)

// The names of the model's outputs.
const (
	actionName, probabilitiesName   = "action", "probabilities"
	meanName, stdName               = "mean", "std"
	preTanhMeanName, preTanhStdName = "pre_tanh_mean", "pre_tanh_std"
)

// distribution declares the outputs by which a caller draws actions, if the policy does.
func (b *builder) distribution(d decision) {
	if d.probabilities != "" {
		b.output(probabilitiesName, d.probabilities, typeFloat, b.actions.Logits())
	}
	switch n := b.actions.Reals(); {
	case d.mean == "":
	case hasHead(b.policy, formats.HeadSquashed):
		b.output(preTanhMeanName, d.mean, typeFloat, n)
		b.output(preTanhStdName, d.std, typeFloat, n)
	default:
		var middles, radii []float32
		for i := range b.actions.Size() {
			if middle, radius := b.units(i); b.actions.Values(i) == 0 {
				middles, radii = append(middles, middle), append(radii, radius)
			}
		}
		b.output(meanName, b.stretch(d.mean, middles, radii), typeFloat, n)
		b.output(stdName, b.op("Mul").of(d.std, b.vector(radii)), typeFloat, n)
	}
}

// choice returns the environment's own number for an actor's choice.
func (b *builder) choice(x string) string {
	return b.op("Add").of(b.cast(b.op("Squeeze").of(x, b.ints(1)), typeInt64), b.ints(b.actions.FirstChoice))
}

// numbers returns what [space.Actions.FromActor] makes of any other action.
func (b *builder) numbers(x string) string {
	n := b.actions.Size()
	origins, units, limits := make([]float32, n), make([]float32, n), make([]float32, n)
	for i := range n {
		origins[i], units[i] = b.units(i)
		limits[i] = float32(max(1, b.actions.Values(i)))
	}
	x = b.op("Min").of(b.op("Max").of(x, b.scalar(-1)), b.vector(limits))
	return b.stretch(x, origins, units)
}

// units returns where an actor's 0 lies for number i of an action, and how far its 1 is from there.
func (b *builder) units(i int) (origin, unit float32) {
	low, high := b.actions.Low[i], b.actions.High[i]
	if b.actions.Values(i) > 0 {
		return float32(low), 1
	}
	return float32((high + low) / 2), float32((high - low) / 2)
}

func (b *builder) stretch(x string, origins, units []float32) string {
	return b.op("Add").of(b.op("Mul").of(x, b.vector(units)), b.vector(origins))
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
	if hasMargins(p) {
		note("the model also takes %q, for the propositions %q in that order", marginsName, p.Observation.Margins)
	}
	if size := stack.Size(p.Observation.Pictures); size > 0 {
		note("start each episode with %d zeros as %q, and then give back %q", size, framesName, nextFramesName)
	}
	if p.Skills != nil {
		note("start each episode with %q = -1, and then give back %q", goalName, nextGoalName)
	}
	if actions.MaskSize() > 0 {
		note("the policy keeps to action masks: give the model %q, or it takes every action for allowed", maskName)
	}
	if !p.Sample {
		return notes
	}
	note("this policy does better when it draws its actions, and %q is only the most likely", actionName)
	if actions.Logits() > 0 {
		note("draw each choice by the output %q", probabilitiesName)
	}
	if hasHead(p, formats.HeadSquashed) {
		note("draw normal numbers by the outputs %q and %q, take their tanh, and stretch -1 to 1 over the action's range",
			preTanhMeanName, preTanhStdName)
	} else if actions.Reals() > 0 {
		note("draw normal numbers by the outputs %q and %q, and clip them to the action's range", meanName, stdName)
	}
	return notes
}
