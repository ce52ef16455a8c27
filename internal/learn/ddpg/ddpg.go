// Package ddpg is the deep deterministic policy gradient (Lillicrap et al., 2016). Each of TD3's
// three additions (Fujimoto, van Hoof and Meger, 2018) is a setting: twin critics, noise on the
// target's actions, and delayed updates of the actor.
package ddpg

import (
	"math"
	"strconv"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/pool"
	"parmod/internal/compute/scalar"
	"parmod/internal/learn"
	"parmod/internal/learn/actor"
)

// noiseBound is where the noise on a target's action is clipped, in deviations: TD3's 0.5 for 0.2.
const noiseBound = 2.5

// A Learner is a [learn.Learner]. Its model's critic holds the target actor, then each target critic.
type Learner struct {
	*learn.OffPolicy
	shape   nn.Shape
	actor   *nn.Adam
	critics []*learn.Critic
	updates int // ever made

	fit       *pool.Loop // over the critics
	rate      float32
	losses    []float32 // by critic
	actorLoss float32   // at the actor's last update

	pass                       nn.Pass
	inputs, targets            []float32 // of the critics
	actions, dValues, dActions []float32
}

// New returns a learner with fresh weights.
func New(s learn.Setup) learn.Learner {
	l := &Learner{OffPolicy: learn.NewOffPolicy(s), shape: s.Shape(0, s.Space.Size())}
	l.actor = nn.NewAdam(make([]float32, l.shape.Count()), learn.OffPolicyEpsilon)
	l.shape.InitUniform(l.actor.Weights, s.Random)
	l.Own.Actor = actor.New(formats.HeadDeterministic, l.shape, l.actor.Weights)
	l.Own.Actor.Explore = s.Explore

	l.critics, l.losses = make([]*learn.Critic, s.Critics), make([]float32, s.Critics)
	l.Own.Critic = make([]float32, l.shape.Count()+s.Critics*learn.CriticShape(s).Count())
	copy(l.targetActor(&l.Own), l.actor.Weights)
	l.Targeted = []nn.Shape{l.shape}
	for i := range l.critics {
		l.Targeted = append(l.Targeted, learn.CriticShape(s))
		l.critics[i] = learn.NewCritic(s, l.targetCritic(&l.Own, i))
		l.Weights = append(l.Weights, l.critics[i].Weights, l.critics[i].Target)
	}
	l.Weights = append(l.Weights, l.actor.Weights, l.targetActor(&l.Own))
	l.fit = pool.NewLoop(func(i int) {
		l.losses[i] = l.critics[i].Fit(l.inputs, l.targets, 1)
		l.critics[i].Step(l.rate, 1)
	})
	return l
}

func (l *Learner) targetActor(m *learn.Model) []float32 { return m.Critic[:len(l.actor.Weights)] }

func (l *Learner) targetCritic(m *learn.Model, i int) []float32 {
	all := m.Critic[len(l.actor.Weights):]
	size := len(all) / len(l.critics)
	return all[i*size : (i+1)*size]
}

// Learn implements [learn.Learner].
func (l *Learner) Learn(fresh *learn.Batch, models []*learn.Model, rateScale float32) (learn.Stats, error) {
	l.rate = l.Rate * rateScale
	return l.Train(fresh, func(b *learn.Batch) learn.Stats { return l.update(b, models) })
}

// update takes one step for the critics and, if that is due, one for the actor and the targets.
func (l *Learner) update(b *learn.Batch, models []*learn.Model) (f learn.Stats) {
	l.targets = l.Targets(b, models, l)
	flat.Join(&l.inputs, b.Observations, b.Actions, b.Len())
	l.Pool.Run(l.fit, len(l.critics))
	for _, loss := range l.losses {
		f.CriticLoss += loss / float32(len(l.losses))
	}

	if l.updates++; l.updates%l.PolicyDelay == 0 {
		l.actorLoss = l.actorGradient(b.Observations)
		l.actor.Step(l.rate, 1)
		kernel.Lerp(l.targetActor(&l.Own), l.actor.Weights, l.Tau)
		for _, critic := range l.critics {
			critic.SoftUpdate(l.Tau)
		}
	}
	f.ActorLoss = l.actorLoss
	return f
}

// act leaves in l.actions what an actor does, and returns its outputs before tanh.
func (l *Learner) act(weights, observations []float32) (outputs []float32) {
	outputs = l.pass.Forward(l.shape, weights, observations)
	kernel.TanhTo(flat.Resize(&l.actions, len(outputs)), outputs)
	return outputs
}

// actorGradient differentiates mean(-Q(s, tanh u) + restraint × |u|²), where u is the actor's output
// and Q is the first critic. Without the second term an actor that strays far into the flat part of
// tanh gets no gradient to come back by.
func (l *Learner) actorGradient(observations []float32) (loss float32) {
	n, critic := len(observations)/l.Inputs, l.critics[0]
	share, outputs := 1/float32(n), l.act(l.actor.Weights, observations)
	values := critic.Forward(critic.Weights, flat.Join(&l.inputs, observations, l.actions, n))
	for i := range flat.Resize(&l.dValues, n) {
		loss -= share * values[i]
		l.dValues[i] = -share
	}
	critic.ActionGradient(flat.Resize(&l.dActions, len(outputs)), l.dValues)
	for i, a := range l.actions {
		l.dActions[i] = l.dActions[i]*(1-a*a) + 2*share*l.Restraint*outputs[i]
	}
	l.pass.Backward(l.actor.Gradient, l.dActions)
	return loss + share*l.Restraint*kernel.SumSquares(outputs)
}

// Value implements [learn.Valuer]: the least that the model's target critics give to the action of
// its target actor.
func (l *Learner) Value(dst []float32, m *learn.Model, observations []float32) {
	l.act(l.targetActor(m), observations)
	if l.TargetNoise > 0 {
		for i, a := range l.actions {
			noise := scalar.Clamp(float32(l.Random.NormFloat64()), -noiseBound, noiseBound)
			l.actions[i] = scalar.Clamp(a+l.TargetNoise*noise, -1, 1)
		}
	}
	flat.Join(&l.inputs, observations, l.actions, len(dst))
	copy(dst, l.critics[0].Forward(l.targetCritic(m, 0), l.inputs))
	for c := 1; c < len(l.critics); c++ {
		for i, value := range l.critics[c].Forward(l.targetCritic(m, c), l.inputs) {
			dst[i] = min(dst[i], value)
		}
	}
}

// Adopt implements [learn.Learner].
func (l *Learner) Adopt(m *learn.Model) {
	l.OffPolicy.Adopt(m)
	for _, critic := range l.critics {
		copy(critic.Weights, critic.Target)
	}
}

// State implements [learn.Learner].
func (l *Learner) State(c *state.Codec) {
	c.Part("actor", l.actor.State)
	state.Array(c, "target_actor", l.targetActor(&l.Own))
	for i, critic := range l.critics {
		c.Part("critic"+strconv.Itoa(i+1), critic.State)
	}
	c.Int("updates", &l.updates, 0, math.MaxInt)
	state.Value(c, "actor_loss", &l.actorLoss)
	l.OffPolicy.State(c)
}
