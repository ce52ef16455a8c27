package learn

import (
	"math"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/nn"
	"parmod/internal/learn/actor"
)

// An ActorCritic is what the on-policy learners share: a stochastic actor, a critic of states, and
// their gradients. The actor's methods and the critic's may run at the same time.
type ActorCritic struct {
	Setup
	Actor, Critic *nn.Adam

	model                   Model
	actorShape, criticShape nn.Shape
	actorPass, criticPass   nn.Pass
	distribution            nn.Distribution
	bootstrap               Bootstrap
	normalizer              *nn.Normalizer

	outputs, dOutputs, dValues []float32
	values, nextValues         []float32
	owners                     []int32
}

// NewActorCritic returns fresh networks, initialised as in Stable-Baselines3.
func NewActorCritic(s Setup) *ActorCritic {
	a := &ActorCritic{Setup: s, normalizer: nn.NewNormalizer(s.Normalized)}
	head, free := actor.Head(&s.Space), s.Space.Reals()
	switch head {
	case formats.HeadGaussian:
		a.distribution = new(nn.Gaussian)
	case formats.HeadCategorical:
		a.distribution = new(nn.Categorical)
	default:
		a.distribution = nn.NewFactored(s.Space.Levels)
	}
	a.actorShape = s.Shape(0, s.Space.Logits()+free)
	a.criticShape = s.Shape(0, 1)
	const epsilon = 1e-5
	a.Actor = nn.NewAdam(make([]float32, a.actorShape.Count()+free), epsilon)
	a.Critic = nn.NewAdam(make([]float32, a.criticShape.Count()), epsilon)
	a.actorShape.InitOrthogonal(a.Actor.Weights, 0.01, s.Random)
	gain := float32(1)
	if s.AdvantageFloor > 0 {
		gain = 0.01 // or the critic's initial values would pass for advantages
	}
	a.criticShape.InitOrthogonal(a.Critic.Weights, gain, s.Random)
	a.actorShape.Sharpen(a.Actor.Weights, s.Sharpness, s.Random)
	a.criticShape.Sharpen(a.Critic.Weights, s.Sharpness, s.Random)
	a.resetStd()
	a.model = Model{actor.New(head, a.actorShape, a.Actor.Weights), a.Critic.Weights}
	return a
}

func (a *ActorCritic) resetStd() {
	for i := a.actorShape.Count(); i < len(a.Actor.Weights); i++ {
		a.Actor.Weights[i] = a.LogStd
	}
}

// Model implements [Learner].
func (a *ActorCritic) Model() *Model { return &a.model }

// Adopt implements [Learner]. The deviations start afresh, since there is new ground to explore.
func (a *ActorCritic) Adopt(m *Model) {
	copy(a.Actor.Weights, m.Actor.Weights)
	copy(a.Critic.Weights, m.Critic)
	a.resetStd()
}

// State implements [Learner].
func (a *ActorCritic) State(c *state.Codec) {
	c.Part("actor", a.Actor.State)
	c.Part("critic", a.Critic.State)
	c.Random("random", a.Random)
	c.Part("normalizer", a.normalizer.State)
}

// Normalize brings the networks' statistics of their inputs up to date with a rollout.
func (a *ActorCritic) Normalize(rollout *Batch) {
	a.normalizer.Add(a.numbers(rollout.Observations), a.Inputs)
	a.normalizer.Apply(a.Actor.Weights, a.Critic.Weights)
}

// Value implements [Valuer].
func (a *ActorCritic) Value(dst []float32, m *Model, observations []float32) {
	const rows = 256 // at a time, to stay in the cache
	for i := 0; i < len(dst); i += rows {
		end := min(i+rows, len(dst))
		copy(dst[i:end], a.criticPass.Forward(a.criticShape, m.Critic, observations[i*a.Inputs:end*a.Inputs]))
	}
}

// Values returns the value of each row's observation, and of its next one.
func (a *ActorCritic) Values(rollout *Batch, models []*Model) (values, nextValues []float32) {
	values, nextValues = flat.Resize(&a.values, rollout.Len()), flat.Resize(&a.nextValues, rollout.Len())
	a.Value(values, &a.model, rollout.Observations)
	a.owners = append(a.owners[:0], rollout.Owners...)
	for i, next := range rollout.Follows {
		if next != None {
			a.owners[i] = None // its value is known already
		}
	}
	a.bootstrap.Values(nextValues, rollout.Next, a.owners, models, a)
	for i, next := range rollout.Follows {
		if next != None {
			nextValues[i] = values[next]
		}
	}
	return values, nextValues
}

// LogProbs writes the log probability of each action, and returns the mean entropy.
func (a *ActorCritic) LogProbs(dst, observations, actions []float32) (entropy float32) {
	a.outputs = a.actorPass.Forward(a.actorShape, a.Actor.Weights, observations)
	nn.Mask(a.outputs, observations, len(dst), a.Space.MaskSize())
	flat.Resize(&a.dOutputs, len(a.outputs))
	return a.distribution.LogProb(dst, a.outputs, a.Actor.Weights[a.actorShape.Count():], actions)
}

// ActorGradient follows LogProbs. It sets the actor's gradient to that of a loss with the
// derivatives dLogProbs, less the entropy bonus, plus the weighted square of each row's overshoot.
func (a *ActorCritic) ActorGradient(dLogProbs []float32) {
	a.distribution.Backward(a.dOutputs, a.Actor.Gradient[a.actorShape.Count():], dLogProbs, -a.Entropy)
	logits, reals := a.Space.Logits(), a.Space.Reals()
	slope := 2 * a.Overshoot / float32(len(dLogProbs))
	for first := logits; first < len(a.outputs) && slope > 0; first += logits + reals {
		for i := first; i < first+reals; i++ {
			if mean := a.outputs[i]; mean > 1 {
				a.dOutputs[i] += slope * (mean - 1)
			} else if mean < -1 {
				a.dOutputs[i] += slope * (mean + 1)
			}
		}
	}
	a.actorPass.Backward(a.Actor.Gradient, a.dOutputs)
}

// CriticGradient returns the critic's mean squared error, and sets its gradient to that of the
// error times the value weight.
func (a *ActorCritic) CriticGradient(observations, targets []float32) (loss float32) {
	values := a.criticPass.Forward(a.criticShape, a.Critic.Weights, observations)
	loss = nn.SquaredError(flat.Resize(&a.dValues, len(values)), values, targets, a.ValueWeight)
	a.criticPass.Backward(a.Critic.Gradient, a.dValues)
	return loss
}

// Step clips the two gradients as one, and moves both networks.
func (a *ActorCritic) Step(rateScale float32) {
	scale := nn.ClipScale(a.GradNorm, a.Actor, a.Critic)
	a.Actor.Step(a.Rate*rateScale, scale)
	a.Critic.Step(a.Rate*rateScale, scale)
	if a.MaxStd > 0 {
		bound := float32(math.Log(float64(a.MaxStd)))
		for i := a.actorShape.Count(); i < len(a.Actor.Weights); i++ {
			a.Actor.Weights[i] = min(a.Actor.Weights[i], bound)
		}
	}
}
