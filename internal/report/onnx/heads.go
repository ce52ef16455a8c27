package onnx

import (
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/compute/nn"
	"parmod/internal/report/weights"
)

// A decision is what an actor makes of the batch, in an actor's units. Each field is a tensor.
// All but the action are empty unless the policy draws its actions, and has numbers of that kind.
type decision struct {
	action        string // the greedy one, with an index as a float
	probabilities string // of each value of each discrete number
	mean, std     string // of each real number, before the tanh of a squashed head
}

// decide returns an actor's decision, as package actor makes it. The actor may be nil.
func (b *builder) decide(a *formats.Actor) (d decision) {
	outputs, logits := b.run(a), b.actions.Logits()
	var reals string
	if n := b.actions.Reals(); n > 0 {
		mean := b.columns(outputs, logits, logits+n)
		switch {
		case is(a, formats.HeadSquashed):
			reals = b.op("Tanh").of(mean)
		case is(a, formats.HeadDeterministic): // its noise comes after the tanh
			mean = b.op("Tanh").of(mean)
			reals = mean
		default:
			reals = mean
		}
		if b.policy.Sample {
			d.mean, d.std = mean, b.std(a, outputs)
		}
	}
	if logits == 0 {
		d.action = reals
		return d
	}

	var numbers, probabilities []string
	for i, logit, real := 0, 0, 0; i < b.actions.Size(); i++ {
		n := b.actions.Values(i)
		if n == 0 {
			numbers, real = append(numbers, b.columns(reals, real, real+1)), real+1
			continue
		}
		scores := b.masked(b.columns(outputs, logit, logit+n), logit, n)
		best := b.op("ArgMax").with("axis", 1).of(scores)
		if numbers = append(numbers, b.float(best)); b.policy.Sample {
			probabilities = append(probabilities, b.probabilities(a, scores, best, logit, n))
		}
		logit += n
	}
	if d.action = b.join(numbers...); b.policy.Sample {
		d.probabilities = b.join(probabilities...)
	}
	return d
}

func is(a *formats.Actor, head string) bool { return a != nil && a.Head == head }

// masked rules out the scores of some values of a discrete number: n, from a place in the mask.
func (b *builder) masked(scores string, at, n int) string {
	if b.mask == "" {
		return scores
	}
	// A mask that allows nothing allows everything, as the bridge reads it.
	mask := b.float(b.columns(b.mask, at, at+n))
	allowed := b.op("Equal").of(mask, b.reshape(b.op("ReduceMax").along(1).of(mask), 1))
	return b.op("Where").of(allowed, scores, b.scalar(nn.Forbidden))
}

// probabilities returns those of the values of one discrete number.
func (b *builder) probabilities(a *formats.Actor, scores, best string, at, n int) string {
	softmax := b.op("Softmax").with("axis", 1)
	if !is(a, formats.HeadValues) && !is(a, formats.HeadTable) {
		return softmax.of(scores)
	}
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	greedy, uniform := b.float(b.op("Equal").of(best, b.ints(indices...))), softmax.of(b.masked(b.repeat(make([]float32, n)), at, n))
	return b.op("Add").of(b.op("Mul").of(greedy, b.scalar(1-a.Explore)), b.op("Mul").of(uniform, b.scalar(a.Explore)))
}

// std returns the standard deviations of the real numbers. A missing actor draws uniformly, and has
// the deviation of that.
func (b *builder) std(a *formats.Actor, outputs string) string {
	n := b.actions.Reals()
	switch {
	case a == nil && hasHead(b.policy, formats.HeadSquashed): // the inverse tanh of a uniform number is logistic
		return b.repeat(slices.Repeat([]float32{float32(math.Pi / math.Sqrt(12))}, n))
	case a == nil:
		return b.repeat(slices.Repeat([]float32{float32(1 / math.Sqrt(3))}, n))
	case a.Head == formats.HeadDeterministic:
		return b.repeat(slices.Repeat([]float32{a.Explore}, n))
	case a.Head == formats.HeadSquashed:
		return b.op("Exp").of(b.clip(b.columns(outputs, n, 2*n), nn.MinLogStd, nn.MaxLogStd))
	}
	return b.op("Exp").of(b.repeat(weights.Network(a).LogStd.Float32s()))
}
