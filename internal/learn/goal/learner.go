package goal

import (
	"cmp"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/compute/scalar"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/learn/actor"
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
	// averaging is the share by which the published weights follow the learned ones at each update.
	averaging = 0.002
	// firstLogit makes every goal look far at the start, so that one which cannot be met never looks near.
	firstLogit = -2
)

// A Learner is Q-learning for all goals at once. Its network gives logits, and its loss is a weighted
// cross entropy. The network has one output more than there are choices, which is added to all the others
// (Wang et al., 2016).
type Learner struct {
	*Coder
	// Goals draws the goals to learn. It must be set before an update.
	Goals Drawer

	settings                  *learn.Settings
	features, inputs, choices int
	masked                    bool
	random                    rng.Stream

	shape           nn.Shape
	q               *nn.Adam
	target, average []float32
	updates         int
	catalog         catalog
	replay          replay

	pass                nn.Pass
	batch               []lesson
	now, then, dOutputs []float32
	outputs             []float32
	fromSpace, toSpace  []float32
	masks               []float32 // of each step's two states
}

// A lesson is a step under a goal.
type lesson struct {
	choice int
	target float32
	// goesOn says that the value of the next state counts, and sequel that it is the value of the next label set.
	goesOn, sequel bool
}

// NewLearner returns a learner for the skills of a policy, which it is shown in that many lanes. It
// starts from the policy's actor, if there is one.
func NewLearner(p *formats.Policy, coder *Coder, settings *learn.Settings, lanes int, random rng.Stream) *Learner {
	s := p.Skills
	l := &Learner{
		Coder: coder, settings: settings, random: random, masked: p.Action.Masked,
		features: s.Features(&p.Observation), inputs: s.Inputs(&p.Observation), choices: s.Choices(&p.Action),
	}
	l.catalog = catalog{room: cmp.Or(s.Slots, formats.MaxLabelSets), features: l.features}
	l.replay = replay{size: max(settings.Buffer, 2*lanes), lanes: lanes, width: l.Width()}
	l.fromSpace, l.toSpace = l.replay.space(), l.replay.space()
	l.shape = nn.NewShape(l.inputs, settings.Hidden, l.choices+1, settings.Activation)
	l.q = nn.NewAdam(make([]float32, l.shape.Count()), learn.OffPolicyEpsilon)
	l.shape.InitUniform(l.q.Weights, random)
	if l.q.Weights[len(l.q.Weights)-1] = firstLogit; p.Actors[0] != nil {
		l.adopt(p.Actors[0])
	}
	l.target, l.average = slices.Clone(l.q.Weights), slices.Clone(l.q.Weights)
	return l
}

// Width returns the size of a row: the features and, where choices are masked, the mask.
func (l *Learner) Width() int {
	if l.masked {
		return l.features + l.choices
	}
	return l.features
}

// head returns the size of the last layer's matrix and biases, in rows.
func (l *Learner) head() int { return l.shape.Sizes[len(l.shape.Sizes)-2] + 1 }

// adopt is the inverse of Actor.
func (l *Learner) adopt(a *formats.Actor) {
	body := copy(l.q.Weights, a.Weights[:len(a.Weights)-l.head()*l.choices])
	for row := range l.head() {
		from, to := env.Row(a.Weights[body:], row, l.choices), env.Row(l.q.Weights[body:], row, l.choices+1)
		copy(to, from)
		to[l.choices] = 0
	}
	l.catalog.sets = (&catalog{sets: a.LabelSets}).snapshot()
	l.Know(a.LabelSets)
	l.updates = 10 / averaging
}

// Actor writes the average of the recent weights as an actor, with the shared output folded into the others.
func (l *Learner) Actor(dst *formats.Actor) {
	body := len(l.average) - l.head()*(l.choices+1)
	weights := append(dst.Weights[:0], l.average[:body]...)
	for row := range slices.Chunk(l.average[body:], l.choices+1) {
		for _, w := range row[:l.choices] {
			weights = append(weights, w+row[l.choices])
		}
	}
	*dst = actor.New(formats.HeadValues, nn.NewShape(l.inputs, l.settings.Hidden, l.choices, l.settings.Activation), weights)
	dst.LabelSets = l.catalog.snapshot()
}

// LabelSets returns the label sets so far. They change as the learner sees more.
func (l *Learner) LabelSets() []formats.LabelSet { return l.catalog.sets }

// See returns the index of the label set of a state. It counts a visit unless that is the same as before.
func (l *Learner) See(row []float32, labels env.Labels, before int, ends bool) int {
	set := l.catalog.find(labels)
	if set != before || ends {
		l.catalog.visit(set, row[:l.features], ends, l.random)
	}
	if len(l.Sets) < len(l.catalog.sets) {
		l.Know(l.catalog.sets)
	}
	return set
}

// Remember stores the state of the next lane in turn, with the choice that is made there for a goal.
func (l *Learner) Remember(row []float32, set int, ends bool, choice int, g formats.Goal) {
	l.replay.add(row, set, ends, choice, g)
}

// Interrupt says that the lanes will not go on from the states that were last stored.
func (l *Learner) Interrupt() { l.replay.cut() }

// Logits writes those of the choices for each row of inputs, by the latest weights.
func (l *Learner) Logits(dst *[]float32, inputs []float32) []float32 {
	return l.logits(dst, l.q.Weights, inputs)
}

func (l *Learner) logits(dst *[]float32, weights, inputs []float32) []float32 {
	outputs := l.pass.Forward(l.shape, weights, inputs)
	logits := flat.Resize(dst, len(inputs)/l.inputs*l.choices)
	for row := range len(inputs) / l.inputs {
		from, to := env.Row(outputs, row, l.choices+1), env.Row(logits, row, l.choices)
		for i := range to {
			to[i] = from[i] + from[l.choices]
		}
	}
	return logits
}

// Update takes one step of gradient descent, and returns the mean squared error.
func (l *Learner) Update(rateScale float32) (loss float32) {
	if !l.relabel() {
		return 0
	}
	l.bootstrap()
	n, logits := float32(len(l.batch)), l.logits(&l.outputs, l.q.Weights, l.now)
	clear(flat.Resize(&l.dOutputs, len(l.batch)*(l.choices+1)))
	for i, b := range l.batch {
		row := env.Row(logits, i, l.choices)
		value, best := Value(row[b.choice]), Value(row[Best(row, l.mask(2*i))])
		miss := value - max(0, b.target-gapGain*(best-value))
		weight := (1 + caution*max(0, miss)/(best+0.01)) / (best + valueFloor)
		d := env.Row(l.dOutputs, i, l.choices+1)
		d[b.choice], d[l.choices] = weight*miss/n, weight*miss/n
		loss += miss * miss / n
	}
	l.pass.Backward(l.q.Gradient, l.dOutputs)
	l.q.Step(l.settings.Rate*rateScale, 1)
	l.updates++
	kernel.Lerp(l.target, l.q.Weights, l.settings.Tau)
	// Early on, the average is of about the last tenth of the updates.
	kernel.Lerp(l.average, l.q.Weights, scalar.Clamp(10/float32(l.updates), averaging, 1))
	return loss
}

// bootstrap adds to the targets what the states that follow are worth.
func (l *Learner) bootstrap() {
	logits := l.logits(&l.outputs, l.target, l.then)
	for i := range l.batch {
		b := &l.batch[i]
		if !b.goesOn {
			continue
		}
		value := Value(logits[Best(logits[:l.choices], l.mask(2*i+1))])
		if logits = logits[l.choices:]; b.sequel {
			value = float32(math.Pow(float64(value), SequelWeight))
		}
		b.target += l.settings.Gamma * value
	}
}

// relabel fills the batch with stored steps, each under a goal of its own. It reports false if there are none.
func (l *Learner) relabel() bool {
	n, gamma := l.settings.Batch, l.settings.Gamma
	flat.Resize(&l.now, n*l.inputs)
	flat.Resize(&l.then, n*l.inputs)
	l.masks = l.masks[:0]
	goesOn := 0
	for i := range flat.Resize(&l.batch, n) {
		from, to, ok := l.replay.sample(l.random)
		if !ok {
			return false
		}
		g := l.Shown(l.redraw(l.replay.goal(from)))
		before, after := l.replay.row(l.fromSpace, from), l.replay.row(l.toSpace, to)
		l.masks = append(append(l.masks, before[l.features:]...), after[l.features:]...)
		l.Input(env.Row(l.now, i, l.inputs), before[:l.features], g)

		b := lesson{choice: int(l.replay.choices[from])}
		switch set := int(l.replay.sets[to]); {
		case env.Labels(g.Avoid).Has(set):
		case set == g.Reach && g.Next == formats.NoLabels:
			b.target = gamma
		case l.replay.ends[to] != 0:
		case set == g.Reach:
			b.goesOn, b.sequel, g = true, true, Then(g)
		case g.Reach == formats.NoLabels:
			b.target, b.goesOn = 1-gamma, true
		default:
			b.goesOn = true
		}
		if l.batch[i] = b; b.goesOn {
			l.Input(env.Row(l.then, goesOn, l.inputs), after[:l.features], g)
			goesOn++
		}
	}
	l.then = l.then[:goesOn*l.inputs]
	return true
}

// redraw returns a goal for a step that was taken for some goal.
func (l *Learner) redraw(own formats.Goal) formats.Goal {
	x := l.random.Float32()
	if x < ownGoals {
		return own
	}
	g := l.Goals.Draw(l.random)
	if x < ownGoals+ownTargets && own.Reach != formats.NoLabels && g.Reach != formats.NoLabels {
		g.Reach, g.Avoid = own.Reach, g.Avoid&^(1<<own.Reach)
	}
	return g
}

func (l *Learner) mask(i int) []float32 { return env.Row(l.masks, i, l.Width()-l.features) }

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

// State lists all that the learner needs to go on.
func (l *Learner) State(c *state.Codec) {
	c.Part("q", l.q.State)
	state.Array(c, "target", l.target)
	state.Array(c, "average", l.average)
	c.Int("updates", &l.updates, 0, math.MaxInt)
	c.Random("random", l.random)
	c.Part("sets", func(c *state.Codec) { l.catalog.state(c, len(l.Propositions)) })
	c.Part("replay", func(c *state.Codec) { l.replay.state(c, len(l.catalog.sets), l.choices) })
	l.Know(l.catalog.sets)
}
