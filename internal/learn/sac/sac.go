// Package sac is soft actor-critic with twin critics and a learned entropy weight (Haarnoja et al.,
// 2018). An update is the same as Stable-Baselines3's.
package sac

import (
	"math"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/pool"
	"parmod/internal/learn"
	"parmod/internal/learn/actor"
)

// A Learner is a [learn.Learner]. Its model's critic holds the two target critics, then log α.
type Learner struct {
	*learn.OffPolicy
	shape    nn.Shape
	actor    *nn.Adam
	logAlpha *nn.Adam
	twins    [2]twin
	noise    func(dst []float32)

	now, next draw // actions for the batch's observations, and for the next ones
	rate      float32
	stats     learn.Stats // of the last update of each network
	inputs    []float32   // to the critics
	targets   []float32
	dActions  []float32
	dOutputs  []float32

	fit, evaluate, pull *pool.Loop // over the twins
}

// A twin is one of the two critics, with what is computed for it alone.
type twin struct {
	*learn.Critic
	loss    float32
	weights []float32 // to evaluate with
	values  []float32
	lower   []int32 // the rows in which its value is the lower
}

// A draw is a batch of actions from an actor.
type draw struct {
	pass                     nn.Pass
	distribution             nn.Squashed
	noise, actions, logProbs []float32
}

// New returns a learner with fresh weights.
func New(s learn.Setup) learn.Learner {
	l := &Learner{OffPolicy: learn.NewOffPolicy(s), shape: s.Shape(0, 2*s.Space.Size())}
	l.noise = func(dst []float32) { nn.Normal(dst, s.Random) }
	l.actor = nn.NewAdam(make([]float32, l.shape.Count()), learn.OffPolicyEpsilon)
	l.shape.InitUniform(l.actor.Weights, s.Random)
	l.Own.Actor = actor.New(formats.HeadSquashed, l.shape, l.actor.Weights)
	l.Own.Critic = make([]float32, 2*learn.CriticShape(s).Count()+1)
	targets, logAlpha := split(&l.Own)
	for i := range l.twins {
		l.twins[i].Critic = learn.NewCritic(s, targets[i])
		l.Weights, l.Targeted = append(l.Weights, l.twins[i].Weights, targets[i]), append(l.Targeted, learn.CriticShape(s))
	}
	l.Weights = append(l.Weights, l.actor.Weights)
	logAlpha[0] = float32(math.Log(float64(s.Alpha)))
	l.logAlpha = nn.NewAdam(logAlpha, learn.OffPolicyEpsilon)

	l.fit = pool.NewLoop(func(i int) {
		t := &l.twins[i]
		t.loss = t.Fit(l.inputs, l.targets, 0.5)
		t.Step(l.rate, 1)
		t.Decay(l.rate * l.WeightDecay)
		t.SoftUpdate(l.Tau)
	})
	l.evaluate = pool.NewLoop(func(i int) { t := &l.twins[i]; t.values = t.Forward(t.weights, l.inputs) })
	l.pull = pool.NewLoop(func(i int) {
		t := &l.twins[i]
		t.ActionGradientAt(l.dActions, t.lower, -1/float32(len(t.values)))
	})
	return l
}

func split(m *learn.Model) (targets [2][]float32, logAlpha []float32) {
	n := len(m.Critic) / 2
	return [2][]float32{m.Critic[:n], m.Critic[n : 2*n]}, m.Critic[2*n:]
}

func exp(x float32) float32 { return float32(math.Exp(float64(x))) }

// Learn implements [learn.Learner].
func (l *Learner) Learn(fresh *learn.Batch, models []*learn.Model, rateScale float32) (learn.Stats, error) {
	l.rate = l.Rate * rateScale
	return l.Train(fresh, func(b *learn.Batch) learn.Stats { return l.update(b, models) })
}

// update takes one step for the critics and, every PolicyDelay updates, for the actor and the entropy weight α.
func (l *Learner) update(b *learn.Batch, models []*learn.Model) learn.Stats {
	f, improves := &l.stats, l.twins[0].Steps()%int64(l.PolicyDelay) == 0
	if improves {
		l.sample(&l.now, l.actor.Weights, b.Observations)
	}

	// y = r + γ V(s'), where V is the soft value under the networks that own s'.
	l.targets = l.Targets(b, models, l)
	flat.Join(&l.inputs, b.Observations, b.Actions, b.Len())
	l.Pool.Run(l.fit, 2)
	if f.CriticLoss = (l.twins[0].loss + l.twins[1].loss) / 2; !improves {
		return *f
	}

	f.ActorLoss, f.Entropy = l.actorGradient(b.Observations)
	l.actor.Step(l.rate, 1)
	l.actor.Decay(&l.shape, l.rate*l.WeightDecay)

	// The loss of α is log α × (entropy - target).
	l.logAlpha.Gradient[0] = f.Entropy - float32(l.TargetEntropy*float32(l.Space.Size()))
	l.logAlpha.Step(l.rate, 1)
	return *f
}

// actorGradient differentiates mean(α log π(a|s) - min Q(s, a)) through the actions in l.now.
func (l *Learner) actorGradient(observations []float32) (loss, entropy float32) {
	n, alpha := len(l.now.logProbs), exp(l.logAlpha.Weights[0])
	q1, q2 := l.evaluateWith(l.twins[0].Weights, l.twins[1].Weights, observations, l.now.actions)
	l.twins[0].lower, l.twins[1].lower = flat.Resize(&l.twins[0].lower, n)[:0], flat.Resize(&l.twins[1].lower, n)[:0]
	share := 1 / float32(n)
	for i, logProb := range l.now.logProbs {
		t := &l.twins[0]
		if q2[i] < q1[i] {
			t = &l.twins[1]
		}
		t.lower = append(t.lower, int32(i))
		loss += share * (alpha*logProb - t.values[i])
		entropy -= share * logProb
	}
	// The gradient of a min passes through the lower critic alone.
	flat.Resize(&l.dActions, n*l.Space.Size())
	l.Pool.Run(l.pull, 2)
	l.now.distribution.Backward(flat.Resize(&l.dOutputs, 2*n*l.Space.Size()), l.dActions, alpha*share)
	l.now.pass.Backward(l.actor.Gradient, l.dOutputs)
	return loss, entropy
}

// Value implements [learn.Valuer]: min Q(s, a) - α log π(a|s), with the model's own actor, target
// critics and α.
func (l *Learner) Value(dst []float32, m *learn.Model, observations []float32) {
	targets, logAlpha := split(m)
	l.sample(&l.next, m.Actor.Weights, observations)
	q1, q2 := l.evaluateWith(targets[0], targets[1], observations, l.next.actions)
	alpha := exp(logAlpha[0])
	for i := range dst {
		dst[i] = min(q1[i], q2[i]) - alpha*l.next.logProbs[i]
	}
}

func (l *Learner) sample(d *draw, weights, observations []float32) {
	outputs := d.pass.Forward(l.shape, weights, observations)
	size := len(outputs) / 2
	l.noise(flat.Resize(&d.noise, size))
	d.distribution.Sample(flat.Resize(&d.actions, size), flat.Resize(&d.logProbs, size/l.Space.Size()), outputs, d.noise)
}

// evaluateWith returns the values that two critics give to the actions.
func (l *Learner) evaluateWith(first, second, observations, actions []float32) (q1, q2 []float32) {
	l.twins[0].weights, l.twins[1].weights = first, second
	flat.Join(&l.inputs, observations, actions, len(actions)/l.Space.Size())
	l.Pool.Run(l.evaluate, 2)
	return l.twins[0].values, l.twins[1].values
}

// Adopt implements [learn.Learner].
func (l *Learner) Adopt(m *learn.Model) {
	l.OffPolicy.Adopt(m)
	for _, t := range l.twins {
		copy(t.Weights, t.Target)
	}
}

// State implements [learn.Learner].
func (l *Learner) State(c *state.Codec) {
	c.Part("actor", l.actor.State)
	c.Part("critic1", l.twins[0].State)
	c.Part("critic2", l.twins[1].State)
	c.Part("log_alpha", l.logAlpha.State)
	c.Optional("last", func(c *state.Codec) { c.Struct("figures", &l.stats) })
	l.OffPolicy.State(c)
}
