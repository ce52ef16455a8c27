package goal

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/pool"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/learn/actor"
)

const (
	// averaging is the share by which the published weights follow the learned ones at each update.
	averaging = 0.0005
	// firstLogit makes every goal look far at the start, so that one which cannot be met never looks near.
	firstLogit = -2
)

// A Learner is a [learn.Learner]: Q-learning for all goals at once. Its observations are features, and then any mask. Its
// network gives logits, and has one output more than there are choices, which is added to all the others (Wang et al., 2016).
type Learner struct {
	learn.Setup
	skills            *formats.Skills
	features, choices int

	shape           nn.Shape
	q               *nn.Adam
	target, average []float32
	updates         int
	owed            float64 // the updates that are due
	catalog         catalog
	replay          replay
	arrivals        [formats.MaxLabelSets][]int // as of the last steps

	model     learn.Model
	behaviour formats.Actor
	halves    [2]half
	fit       *pool.Loop
}

// NewLearner returns one for the skills of a policy. If those are bound to a task, it learns only the goals of their plans.
func NewLearner(s learn.Setup, p *formats.Policy, newCoder func() *Coder) *Learner {
	l := &Learner{Setup: s, skills: p.Skills, features: p.Skills.Features(&p.Observation), choices: p.Skills.Choices(&p.Action)}
	l.catalog = catalog{room: cmp.Or(p.Skills.Slots, formats.MaxLabelSets), features: l.features}
	l.replay = replay{size: max(s.Buffer, 2), width: s.Inputs}
	l.shape = nn.NewShape(p.Skills.Inputs(&p.Observation), s.Hidden, l.choices+1, s.Activation)
	l.q = nn.NewAdam(make([]float32, l.shape.Count()), learn.OffPolicyEpsilon)
	l.shape.InitUniform(l.q.Weights, s.Random)
	l.q.Weights[len(l.q.Weights)-1] = firstLogit
	l.target, l.average = slices.Clone(l.q.Weights), slices.Clone(l.q.Weights)
	for i := range l.halves {
		l.halves[i] = half{Coder: newCoder(), gradient: make([]float32, len(l.target)), space: l.replay.space()}
	}
	l.halves[0].gradient, l.fit = l.q.Gradient, pool.NewLoop(func(i int) { l.halves[i].fit(l) })
	l.publish()
	return l
}

// head returns the size of the last layer's matrix and biases, in rows.
func (l *Learner) head() int { return l.shape.Sizes[len(l.shape.Sizes)-2] + 1 }

// Adopt implements [learn.Learner].
func (l *Learner) Adopt(m *learn.Model) {
	weights := m.Actor.Weights
	body := copy(l.q.Weights, weights[:len(weights)-l.head()*l.choices])
	for row := range l.head() {
		to := env.Row(l.q.Weights[body:], row, l.choices+1)
		to[copy(to, env.Row(weights[body:], row, l.choices))] = 0
	}
	l.target, l.average = slices.Clone(l.q.Weights), slices.Clone(l.q.Weights)
	l.catalog.sets, l.updates = (&catalog{sets: m.Actor.LabelSets}).snapshot(), 10/averaging
	l.publish()
}

// fold writes some weights as an actor, with the shared output added to the others.
func (l *Learner) fold(dst *formats.Actor, weights []float32, sets []formats.LabelSet) {
	body := len(weights) - l.head()*(l.choices+1)
	folded := append(dst.Weights[:0], weights[:body]...)
	for row := range slices.Chunk(weights[body:], l.choices+1) {
		for _, w := range row[:l.choices] {
			folded = append(folded, w+row[l.choices])
		}
	}
	*dst = actor.New(formats.HeadValues, nn.NewShape(l.shape.Sizes[0], l.Hidden, l.choices, l.Activation), folded)
	dst.LabelSets = sets
}

// Behaviour implements [learn.Learner], with the latest weights. While it knows only one label set, it has nowhere to go.
func (l *Learner) Behaviour() *formats.Actor {
	if l.updates == 0 || len(l.catalog.sets) < 2 {
		return nil
	}
	l.fold(&l.behaviour, l.q.Weights, slices.Clone(l.catalog.sets))
	return &l.behaviour
}

// Model implements [learn.Learner]. It is an average of the recent weights.
func (l *Learner) Model() *learn.Model { return &l.model }

// publish brings the model up to date.
func (l *Learner) publish() { l.fold(&l.model.Actor, l.average, l.catalog.snapshot()) }

// Learn implements [learn.Learner].
func (l *Learner) Learn(fresh *learn.Batch, _ []*learn.Model, rateScale float32) (stats learn.Stats, err error) {
	if err := l.remember(fresh); err != nil {
		return stats, err
	}
	if span := 1 + l.skills.Hold; l.replay.added*span > l.Warmup {
		l.owed += float64(float64(fresh.Len()*span) * float64(l.UpdatesPerStep))
	}
	var goals Drawer = Among(slices.Concat(l.skills.Plans...))
	if len(l.skills.Plans) == 0 {
		goals = NewAny(l.catalog.sets)
	}
	l.replay.arrivals(&l.arrivals)
	for ; l.owed >= 1; l.owed-- {
		stats.CriticLoss, stats.Updates = l.update(goals, rateScale), stats.Updates+1
	}
	l.publish()
	return stats, stats.Check()
}

// remember stores some steps, run by run, and counts each arrival at a label set.
func (l *Learner) remember(b *learn.Batch) error {
	stored := make([]bool, b.Len())
	arrive := func(row []float32, labels uint64, counts, ends bool) int {
		set := l.catalog.find(env.Labels(labels))
		if counts || ends || l.catalog.sets[set].Visits == 0 {
			l.catalog.visit(set, row[:l.features], ends, l.Random)
		}
		return set
	}
	for first, e := range b.Errands {
		if stored[first] {
			continue
		}
		row, ends := env.Row(b.Observations, first, l.Inputs), false
		set := arrive(row, e.Before, e.First, false)
		for i := first; i != learn.None && !stored[i]; i = int(b.Follows[i]) {
			if e, stored[i] = b.Errands[i], true; !e.Goal.Within(len(l.catalog.sets)) || e.Choice < 0 || e.Choice >= l.choices {
				return errors.New("a step was taken for an unknown goal, or by an unknown choice")
			}
			l.replay.add(row, set, false, e.Choice, e.Goal, e.Nearness)
			row, ends = env.Row(b.Next, i, l.Inputs), b.Owners[i] == learn.None
			set = arrive(row, e.After, e.After != e.Before, ends)
		}
		l.replay.add(row, set, ends, noChoice, e.Goal, 0)
	}
	return nil
}

// State implements [learn.Learner].
func (l *Learner) State(c *state.Codec) {
	l.state(c, false)
	if state.Value(c, "owed", &l.owed); !(l.owed >= 0 && l.owed < 1) {
		c.Fail(errors.New("its count of the updates that are due is damaged"))
	}
}

// OlderState loads a learner whose steps came from some lanes in turn.
func (l *Learner) OlderState(c *state.Codec, lanes int) {
	l.replay.size = max(l.replay.size, 2*lanes)
	if l.state(c, true); c.Loading() {
		l.replay.untangle(lanes)
	}
}

func (l *Learner) state(c *state.Codec, tangled bool) {
	c.Part("q", l.q.State)
	state.Array(c, "target", l.target)
	state.Array(c, "average", l.average)
	c.Int("updates", &l.updates, 0, math.MaxInt)
	c.Random("random", l.Random)
	c.Part("sets", func(c *state.Codec) { l.catalog.state(c, len(l.skills.Propositions)) })
	c.Part("replay", func(c *state.Codec) { l.replay.state(c, len(l.catalog.sets), l.choices, tangled) })
	if c.Loading() {
		l.publish()
	}
}
