package program

import (
	"math"

	"parmod/formats"
	"parmod/internal/compute/nn"
	"parmod/internal/report/weights"
)

// decide returns an actor's decision, as package actor makes it. The actor may be nil.
func (b *builder) decide(name string, a *formats.Actor) *Function {
	outputs, logits, mask := b.run(a), b.actions.Logits(), input(Mask, b.actions.MaskSize())
	mean := slice(outputs, logits, logits+b.actions.Reals())
	if is(a, formats.HeadDeterministic) { // its noise comes after the tanh
		mean = apply(Tanh, mean)
	}
	reals := mean
	if is(a, formats.HeadSquashed) {
		reals = apply(Tanh, mean)
	}
	var probabilities []*Op
	choice := b.interleave(reals, func(from, to int) *Op {
		scores := masked(slice(outputs, from, to), mask, from)
		best := named("best", reduce(ArgMax, scores))
		if is(a, formats.HeadValues) || is(a, formats.HeadTable) {
			probabilities = append(probabilities, epsilonGreedy(best, apply(Softmax, masked(repeat(0, to-from), mask, from)), a.Explore))
		} else {
			probabilities = append(probabilities, apply(Softmax, scores))
		}
		return best
	})
	if !b.policy.Sample {
		return newFunction(name, Output{Choice, choice})
	}
	return newFunction(name, Output{Choice, choice}, Output{Probabilities, join(probabilities...)}, Output{Mean, mean}, Output{Std, b.std(a, outputs)})
}

// interleave returns the numbers of an action: the real ones, and what choose makes of each discrete one's values.
func (b *builder) interleave(reals *Op, choose func(from, to int) *Op) *Op {
	if b.actions.IsBox() {
		return reals
	}
	var numbers []*Op
	for i, value, real := 0, 0, 0; i < b.actions.Size(); i++ {
		if n := b.actions.Values(i); n > 0 {
			numbers, value = append(numbers, choose(value, value+n)), value+n
		} else {
			numbers, real = append(numbers, slice(reals, real, real+1)), real+1
		}
	}
	return join(numbers...)
}

// masked rules out some scores, by a mask from a place on. One that allows nothing allows everything, as
// the bridge reads it.
func masked(scores, mask *Op, at int) *Op {
	if mask.Size == 0 {
		return scores
	}
	mask = slice(mask, at, at+scores.Size)
	return named("scores", apply(Where, apply(Equal, mask, named("any", reduce(Largest, mask))), scores, scalar(nn.Forbidden)))
}

func epsilonGreedy(best, uniform *Op, epsilon float32) *Op {
	greedy := apply(Equal, best, counting("indices", 0, uniform.Size))
	return apply(Add, apply(Mul, greedy, scalar(1-epsilon)), apply(Mul, uniform, scalar(epsilon)))
}

// std returns the standard deviations of the real numbers. A missing actor draws uniformly, and has
// the deviation of that.
func (b *builder) std(a *formats.Actor, outputs *Op) *Op {
	switch n := b.actions.Reals(); {
	case n == 0:
		return nil
	case a == nil && Squashes(b.policy): // the inverse tanh of a uniform number is logistic
		return repeat(float32(math.Pi/math.Sqrt(12)), n)
	case a == nil:
		return repeat(float32(1/math.Sqrt(3)), n)
	case a.Head == formats.HeadDeterministic:
		return repeat(a.Explore, n)
	case a.Head == formats.HeadSquashed:
		return apply(Exp, apply(Clip, slice(outputs, n, 2*n), scalar(nn.MinLogStd), scalar(nn.MaxLogStd)))
	}
	return apply(Exp, constant("log_std", weights.Network(a).LogStd.Float32s()))
}

// draw picks a value by a race: the first of some exponential clocks to ring, whose rates are the probabilities.
func (b *builder) draw() *Function {
	n, logits := b.actions.Reals(), b.actions.Logits()
	reals := apply(Add, input(Mean, n), apply(Mul, input(Std, n), input(Normals, n)))
	if Squashes(b.policy) {
		reals = apply(Tanh, reals)
	}
	speeds := named("speeds", apply(Mul, input(Probabilities, logits), input(Races, logits)))
	choice := b.interleave(reals, func(from, to int) *Op { return named("first", reduce(ArgMax, slice(speeds, from, to))) })
	return newFunction("draw", Output{Choice, choice})
}

// act does what [space.Actions.FromActor] does. Rounding does not take a number past its bounds.
func (b *builder) act(after After) *Function {
	n, first := b.actions.Size(), float64(b.actions.FirstChoice)
	origins, units, low, high := make([]float32, n), make([]float32, n), make([]float32, n), make([]float32, n)
	for i := range n {
		low[i], high[i] = float32(b.actions.Low[i]+first), float32(b.actions.High[i]+first)
		origins[i], units[i] = b.units(i)
	}
	action := apply(Add, apply(Mul, input(Choice, n), constant("unit", units)), constant("origin", origins))
	action = apply(Clip, action, constant("low", low), constant("high", high))
	if after.Mode == Fallback {
		action = apply(Where, input(Over, 1), constant("fallback", after.Action), action)
	}
	var memory *Op
	if b.policy.Observation.Memory != nil {
		memory = join(input(traces, b.memorySize()-n), named("taken", action))
	}
	return newFunction("act", Output{Action, action}, Output{Next(Memory), memory})
}

// Spread returns the function that gives [Mean] and [Std] in the environment's units.
func Spread(p *formats.Policy) *Function {
	b := newBuilder(p)
	var middles, radii []float32
	for i := range b.actions.Size() {
		if middle, radius := b.units(i); b.actions.Values(i) == 0 {
			middles, radii = append(middles, middle), append(radii, radius)
		}
	}
	radius := constant("radius", radii)
	mean := apply(Add, apply(Mul, input(Mean, radius.Size), radius), constant("middle", middles))
	return newFunction("spread", Output{Mean, mean}, Output{Std, apply(Mul, input(Std, radius.Size), radius)})
}

// units returns where an actor's 0 lies for number i of an action, and how far its 1 is from there.
func (b *builder) units(i int) (origin, unit float32) {
	low, high := b.actions.Low[i], b.actions.High[i]
	if b.actions.Values(i) > 0 {
		return float32(low + float64(b.actions.FirstChoice)), 1
	}
	return float32((high + low) / 2), float32((high - low) / 2)
}
