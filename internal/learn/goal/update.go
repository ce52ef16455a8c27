package goal

import (
	"math"

	"parmod/formats"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/scalar"
	"parmod/internal/env"
)

// SequelWeight is how much a step towards the next label set counts, beside one towards the first. At full
// weight the agent would graze the rim of a region rather than step in and lose ground for the next.
const SequelWeight = 0.5

const (
	// ownGoals is the share of a batch that keeps the goal it was taken for, and ownTargets the share that
	// keeps only the set to reach. Those steps lie on the way to it, where the choices have to be right.
	ownGoals, ownTargets = 0.25, 0.3
	// gapGain is α of advantage learning (Bellemare et al., 2016). A step is a small part of a long way,
	// so without it the choices differ by less than the network's errors.
	gapGain = 0.95
	// caution is the extra weight of a step that loses all the value that it promised. Failures are rare,
	// and under a discount alone a small risk of one is worth taking to save a step.
	caution = 4
	// An error counts in proportion to the state's value plus valueFloor, so that far goals are learned too.
	valueFloor = 0.1
	// A label set is new until it has been come to about familiar times. Until then, up to rehearsal of its lessons are from
	// the lead steps before that, and a state is worth at least hint times its nearness by the margins.
	familiar, rehearsal, lead, hint = 250, 0.4, 16, 0.5
)

// A lesson is a stored step under a goal.
type lesson struct {
	from, to int
	goal     formats.Goal
	target   float32
	// goesOn says that the value of the next state counts, and sequel that it is the value of the next label set.
	goesOn, sequel bool
}

// A half is that of a batch. The two can be worked out at once.
type half struct {
	*Coder
	lessons  []lesson
	loss     float32
	gradient []float32

	pass                       nn.Pass
	now, then, dOutputs, space []float32
	masks                      []float32 // of each step's two states
}

// update takes one step of gradient descent on a weighted cross entropy, and returns the mean squared error.
func (l *Learner) update(goals Drawer, rateScale float32) (loss float32) {
	for i := range l.halves {
		h := &l.halves[i]
		h.Know(l.catalog.sets)
		for j := range flat.Resize(&h.lessons, (l.Batch+1)/2) {
			h.lessons[j] = l.draw(goals)
			h.lessons[j].goal = h.Shown(h.lessons[j].goal)
		}
	}
	l.Pool.Run(l.fit, len(l.halves))
	kernel.AddScaled(l.q.Gradient, l.halves[1].gradient, 1)
	l.q.Step(l.Rate*rateScale, 1)
	l.q.Decay(&l.shape, l.WeightDecay*l.Rate*rateScale)
	l.updates++
	kernel.Lerp(l.target, l.q.Weights, l.Tau)
	// Early on, the average is of about the last tenth of the updates.
	kernel.Lerp(l.average, l.q.Weights, scalar.Clamp(10/float32(l.updates), averaging, 1))
	return l.halves[0].loss + l.halves[1].loss
}

// draw returns a stored step, under its own goal or another.
func (l *Learner) draw(goals Drawer) lesson {
	from := l.replay.sample(l.Random)
	g, x := l.replay.goal(from), l.Random.Float32()
	if own := g; x >= ownGoals || own == NoGoal {
		if g = goals.Draw(l.Random); x < ownGoals+ownTargets && own.Reach != formats.NoLabels && g.Reach != formats.NoLabels {
			g.Reach, g.Avoid = own.Reach, g.Avoid&^bit(own.Reach)
		}
	}
	if g.Reach != formats.NoLabels && len(l.arrivals[g.Reach]) > 0 && l.Random.Float32() < rehearsal*l.novelty(g.Reach) {
		from = l.replay.before(l.arrivals[g.Reach][l.Random.IntN(len(l.arrivals[g.Reach]))], l.Random.IntN(lead))
	}
	return lesson{from: from, to: (from + 1) % l.replay.size, goal: g}
}

// novelty falls from 1 as a label set is come to.
func (l *Learner) novelty(set int) float32 {
	return familiar / float32(familiar+l.catalog.sets[set].Visits)
}

// fit works out the gradient of the lessons.
func (h *half) fit(l *Learner) {
	h.pose(l)
	h.bootstrap(l)
	n, outputs := float32(2*len(h.lessons)), h.pass.Forward(l.shape, l.q.Weights, h.now)
	clear(flat.Resize(&h.dOutputs, len(outputs)))
	h.loss = 0
	for i, b := range h.lessons {
		row, d, choice := env.Row(outputs, i, l.choices+1), env.Row(h.dOutputs, i, l.choices+1), l.replay.choices[b.from]
		value, best := Value(row[choice]+row[l.choices]), h.best(l, row, 2*i)
		miss := value - max(0, b.target-gapGain*(best-value))
		weight := (1 + caution*max(0, miss)/(best+0.01)) / (best + valueFloor)
		d[choice], d[l.choices] = weight*miss/n, weight*miss/n
		h.loss += miss * miss / n
	}
	h.pass.Backward(h.gradient, h.dOutputs)
}

// best returns the highest value in a row of outputs, among the choices that one of the masks allows.
func (h *half) best(l *Learner, outputs []float32, mask int) float32 {
	return Value(outputs[Best(outputs[:l.choices], env.Row(h.masks, mask, l.Inputs-l.features))] + outputs[l.choices])
}

// pose writes the inputs of each lesson, and what its step earns at once.
func (h *half) pose(l *Learner) {
	inputs, goingOn := l.shape.Sizes[0], 0
	flat.Resize(&h.now, len(h.lessons)*inputs)
	flat.Resize(&h.then, len(h.lessons)*inputs)
	h.masks = h.masks[:0]
	for i := range h.lessons {
		b := &h.lessons[i]
		row, g := l.replay.row(h.space, b.from), b.goal
		h.Input(env.Row(h.now, i, inputs), row[:l.features], g)
		h.masks = append(h.masks, row[l.features:]...)
		switch set := int(l.replay.sets[b.to]); {
		case env.Labels(g.Avoid).Has(set):
		case set == g.Reach && g.Next == formats.NoLabels:
			b.target = l.Gamma
		case l.replay.ends[b.to] != 0:
		case set == g.Reach:
			b.goesOn, b.sequel, g = true, true, Then(g)
		case g.Reach == formats.NoLabels:
			b.target, b.goesOn = 1-l.Gamma, true
		default:
			b.goesOn = true
		}
		row = l.replay.row(h.space, b.to)
		if h.masks = append(h.masks, row[l.features:]...); b.goesOn {
			h.Input(env.Row(h.then, goingOn, inputs), row[:l.features], g)
			goingOn++
		}
	}
	h.then = h.then[:goingOn*inputs]
}

// bootstrap adds to the targets what the states that follow are worth.
func (h *half) bootstrap(l *Learner) {
	outputs := h.pass.Forward(l.shape, l.target, h.then)
	for i := range h.lessons {
		b := &h.lessons[i]
		if !b.goesOn {
			continue
		}
		value := h.best(l, outputs[:l.choices+1], 2*i+1)
		if outputs = outputs[l.choices+1:]; b.sequel {
			value = float32(math.Pow(float64(value), SequelWeight))
		}
		if g := b.goal; g.Next == formats.NoLabels && g.Reach != formats.NoLabels && g.Reach == l.replay.goal(b.from).Reach {
			value = max(value, hint*l.novelty(g.Reach)*l.replay.nearness[b.from])
		}
		b.target += l.Gamma * value
	}
}

// Best returns the first choice with the highest logit, among those that a mask allows. The mask may be empty.
func Best(logits, mask []float32) int {
	best := -1
	for i := 0; i < len(mask); i++ {
		if mask[i] != 0 && (best < 0 || logits[i] > logits[best]) {
			best = i
		}
	}
	if best < 0 {
		return flat.ArgMax(logits)
	}
	return best
}

// Value returns the value that a logit stands for.
func Value(logit float32) float32 { return float32(1 / (1 + math.Exp(-float64(logit)))) }

// LogValue returns the logarithm of [Value], which it tells apart however small that is.
func LogValue(logit float32) float32 {
	x := float64(logit)
	return float32(min(x, 0) - math.Log1p(math.Exp(-math.Abs(x))))
}
