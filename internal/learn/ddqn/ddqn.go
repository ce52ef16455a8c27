// Package ddqn is Double DQN (van Hasselt, Guez and Silver, 2016), with a target network that trails
// the learned one.
package ddqn

import (
	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/pool"
	"parmod/internal/learn"
	"parmod/internal/learn/actor"
)

// A Learner is a [learn.Learner]. Its model's actor is the network Q, and its critic is the target.
type Learner struct {
	*learn.OffPolicy
	shape nn.Shape
	q     *nn.Adam

	taken, dTaken, dOutputs []float32

	// Of Q and its target, which value observations at once.
	forward          *pool.Loop
	passes           [2]nn.Pass
	weights, outputs [2][]float32
	valued           []float32
}

// New returns a learner with fresh weights.
func New(s learn.Setup) learn.Learner {
	l := &Learner{OffPolicy: learn.NewOffPolicy(s), shape: s.Shape(0, s.Space.Choices)}
	l.q = nn.NewAdam(make([]float32, l.shape.Count()), learn.OffPolicyEpsilon)
	l.shape.InitUniform(l.q.Weights, s.Random)
	l.shape.Sharpen(l.q.Weights, s.Sharpness, s.Random)
	for i := range s.Space.Choices {
		l.q.Weights[len(l.q.Weights)-1-i] += s.Optimism // the last biases
	}
	l.Own = learn.Model{Actor: actor.New(formats.HeadValues, l.shape, l.q.Weights), Critic: append(formats.Floats{}, l.q.Weights...)}
	l.Own.Actor.Explore = s.Explore
	l.Weights, l.Targeted = [][]float32{l.q.Weights, l.Own.Critic}, []nn.Shape{l.shape}
	l.forward = pool.NewLoop(func(i int) { l.outputs[i] = l.passes[i].Forward(l.shape, l.weights[i], l.valued) })
	return l
}

// Learn implements [learn.Learner].
func (l *Learner) Learn(fresh *learn.Batch, models []*learn.Model, rateScale float32) (learn.Stats, error) {
	return l.Train(fresh, func(b *learn.Batch) learn.Stats {
		loss := l.gradient(b, l.Targets(b, models, l))
		l.q.Step(l.Rate*rateScale, 1)
		l.q.Decay(&l.shape, l.Rate*rateScale*l.WeightDecay)
		kernel.Lerp(l.Own.Critic, l.q.Weights, l.Tau)
		return learn.Stats{CriticLoss: loss}
	})
}

// gradient differentiates the mean of (Q(s, a) - target)².
func (l *Learner) gradient(b *learn.Batch, targets []float32) (loss float32) {
	outputs := l.passes[0].Forward(l.shape, l.q.Weights, b.Observations)
	taken, dTaken := flat.Resize(&l.taken, b.Len()), flat.Resize(&l.dTaken, b.Len())
	for i, a := range b.Actions {
		taken[i] = outputs[i*l.Space.Choices+int(a)]
	}
	loss = nn.SquaredError(dTaken, taken, targets, 1)
	clear(flat.Resize(&l.dOutputs, len(outputs)))
	for i, a := range b.Actions {
		l.dOutputs[i*l.Space.Choices+int(a)] = dTaken[i]
	}
	l.passes[0].Backward(l.q.Gradient, l.dOutputs)
	return loss
}

// Value implements [learn.Valuer]: the model's Q picks the action, and its target values it.
func (l *Learner) Value(dst []float32, m *learn.Model, observations []float32) {
	l.valued, l.weights = observations, [2][]float32{m.Actor.Weights, m.Critic}
	l.Pool.Run(l.forward, 2)
	picks, values := l.outputs[0], l.outputs[1]
	nn.Mask(picks, observations, len(dst), l.Space.MaskSize())
	for i := range dst {
		dst[i] = values[i*l.Space.Choices+flat.ArgMax(picks[i*l.Space.Choices:(i+1)*l.Space.Choices])]
	}
}

// State implements [learn.Learner].
func (l *Learner) State(c *state.Codec) {
	c.Part("q", l.q.State)
	state.Array(c, "target", l.Own.Critic)
	l.OffPolicy.State(c)
}
