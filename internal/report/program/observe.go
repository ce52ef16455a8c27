package program

import (
	"fmt"

	"parmod/formats"
	"parmod/internal/compute/nn"
	"parmod/internal/env/space"
	"parmod/internal/env/stack"
	"parmod/internal/product"
)

// ObservationSize returns how many numbers a policy's [Observation] has.
func ObservationSize(p *formats.Policy) int {
	if p.Observation.View == formats.ViewRelative {
		return p.Observation.ViewSize * p.Views()
	}
	return p.StateSize()
}

// SeesMargins reports whether a policy takes [Margins].
func SeesMargins(p *formats.Policy) bool {
	return p.Observation.View == formats.ViewEncoded && len(p.Observation.Margins) > 0
}

// observe does what [product.Observer] does.
func (b *builder) observe() *Function {
	p, o := b.policy, &b.policy.Observation
	observation := input(Observation, ObservationSize(p))
	features, next, state := observation, (*Op)(nil), observation
	if n := p.Ranks.DFA.Monitors.Inputs(); n > 0 {
		state = named("state", join(observation, input(Shown, n)))
	}
	switch o.View {
	case formats.ViewRaw:
		features = scaled(o, state)
	case formats.ViewEncoded:
		features, next = b.encoded(state)
	}
	if o.CodeSize > 0 {
		features = join(features, row("codes", product.Codes(p.Network, o.CodeSize), o.CodeSize, input(State, 1)))
	}
	return newFunction("observe", append([]Output{{Features, features}, {traces, next}}, pictures(o.Pictures, observation)...)...)
}

func scaled(o *formats.Observation, state *Op) *Op {
	inverse := make([]float32, len(o.Scale))
	for i, scale := range o.Scale {
		inverse[i] = 1 / scale
	}
	return normalized(state, o.Center, inverse, product.Farthest)
}

func normalized(x *Op, center, factor []float32, bound float32) *Op {
	return clip(apply(Mul, apply(Sub, x, constant("center", center)), constant("factor", factor)), bound)
}

// encoded returns the view, and the next traces of any memory.
func (b *builder) encoded(state *Op) (view, next *Op) {
	o := &b.policy.Observation
	var parts []*Op
	if len(o.Numbers) > 0 {
		parts = append(parts, clip(pick(state, o.Numbers), space.Infinite))
	}
	if len(o.Margins) > 0 {
		parts = append(parts, clip(input(Margins, len(o.Margins)), space.Infinite))
	}
	var hot, recalled *Op
	if len(o.Categories) > 0 {
		hot = named("hot", oneHots(o.Categories, state))
	}
	numbers := named("numbers", join(parts...))
	if o.Memory != nil {
		recalled, next = b.recall(numbers, hot)
	}
	return join(numbers, recalled, hot), next
}

// oneHots codes all the categories at once: each column compares a variable with one of its values.
func oneHots(categories []formats.Category, state *Op) *Op {
	var variables []int
	var firsts, lasts, values []float32
	for _, c := range categories {
		for i := range c.Count {
			variables, values = append(variables, c.Variable), append(values, float32(c.First+i))
			firsts, lasts = append(firsts, float32(c.First)), append(lasts, float32(c.First+c.Count-1))
		}
	}
	nearest := apply(Clip, pick(state, variables), constant("first", firsts), constant("last", lasts))
	return apply(Equal, apply(Floor, nearest), constant("values", values))
}

func pictureName(i int) string { return fmt.Sprint("picture", i) }

// pictures returns each picture as channels × height × width, and the frames to keep.
func pictures(all []formats.Picture, observation *Op) (outputs []Output) {
	past, at := input(Frames, stack.Size(all)), 0
	var kept []*Op
	for i, p := range all {
		earlier := (p.Frames - 1) * p.Size()
		frames := join(slice(past, at, at+earlier), slice(observation, p.Variable, p.Variable+p.Size()))
		kept, at = append(kept, slice(frames, p.Size(), frames.Size)), at+earlier
		outputs = append(outputs, Output{pictureName(i), apply(Mul, transpose(frames, p.Height*p.Width, p.Depth), scalar(nn.Brightness))})
	}
	return append(outputs, Output{Next(Frames), join(kept...)})
}
