package ppo

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"parmod/internal/compute/kernel"
	"parmod/internal/compute/nn"
	"parmod/internal/learn"
	"parmod/internal/learn/actor"
	"parmod/internal/learn/learntest"
)

func TestGradients(t *testing.T) {
	for _, choices := range []int{0, 3} {
		s := learntest.Setup(choices, 1)
		s.Entropy, s.Overshoot = 0.3, 0.5
		l, b := New(s).(*Learner), learntest.Batch(s, 8)
		kernel.AddScaled(l.Actor.Weights, learntest.Normal(len(l.Actor.Weights), s.Random), 0.2)
		shape := actor.Shape(&l.Model().Actor)
		l.Actor.Weights[shape.Count()-1], l.Actor.Weights[shape.Count()-2] = 1.2, -1.2 // so that some means overshoot

		// Each sign of advantage meets ratios below, inside and above the clip.
		l.LogProbs(b.LogProbs, b.Observations, b.Actions)
		for i, ratio := range slices.Repeat([]float64{0.5, 0.95, 1.05, 1.6}, 2) {
			b.LogProbs[i] -= float32(math.Log(ratio))
		}
		mini := &minibatch{observations: b.Observations, actions: b.Actions, logProbs: b.LogProbs, advantages: []float32{1, 2, 0.5, 1, -1, -0.5, -2, -1}}
		learntest.CheckGradient(t, "the actor", l.Actor.Weights, l.Actor.Gradient, func() float32 {
			loss, _ := l.actorGradient(mini)
			for _, mean := range new(nn.Pass).Forward(shape, l.Actor.Weights, b.Observations) {
				if over := max(mean, -mean) - 1; over > 0 && choices == 0 {
					loss += s.Overshoot * over * over / float32(b.Len())
				}
			}
			return loss
		})
		learntest.CheckGradient(t, "the critic", l.Critic.Weights, l.Critic.Gradient, func() float32 {
			return s.ValueWeight * l.CriticGradient(b.Observations, b.Rewards)
		})
	}
}

func TestMatchesStableBaselines3(t *testing.T) {
	for _, r := range learntest.Records(t, "ppo") {
		t.Run(fmt.Sprintf("%d choices, %d updates", r.Choices, r.Updates), func(t *testing.T) {
			s := learntest.Setup(r.Choices, 1)
			s.Epochs = r.Updates
			l := New(s).(*Learner)
			r.Replay(t, map[string][]float32{"actor": l.Actor.Weights, "critic": l.Critic.Weights}, func() {
				if _, err := l.Learn(r.Batch(), []*learn.Model{l.Model()}, 1); err != nil {
					t.Fatal(err)
				}
			})
		})
	}
}

// Each worker's gradient is what PPO alone gets from that worker's experience, under the latest weights.
func TestDistributedAveragesGradients(t *testing.T) {
	s := learntest.Setup(0, 1)
	d := NewDistributed(s).(*Distributed)
	for range 2 {
		var whole learn.Batch
		actorMean, criticMean := make([]float32, len(d.Actor.Weights)), make([]float32, len(d.Critic.Weights))
		for range s.Samplers {
			alone, part := New(s).(*Learner), learntest.Batch(s, s.Batch/s.Samplers)
			copy(alone.Actor.Weights, d.Actor.Weights)
			copy(alone.Critic.Weights, d.Critic.Weights)
			if _, err := alone.Learn(part, []*learn.Model{d.Model()}, 1); err != nil {
				t.Fatal(err)
			}
			kernel.AddScaled(actorMean, alone.Actor.Gradient, 1/float32(s.Samplers))
			kernel.AddScaled(criticMean, alone.Critic.Gradient, 1/float32(s.Samplers))
			whole.Append(part)
		}
		if f, err := d.Learn(&whole, []*learn.Model{d.Model()}, 1); err != nil || f.Updates != 1 {
			t.Fatalf("%d updates, error %v", f.Updates, err)
		}
		learntest.Close(t, "the actor's gradient", d.Actor.Gradient, actorMean, 1e-5)
		learntest.Close(t, "the critic's gradient", d.Critic.Gradient, criticMean, 1e-5)
	}
}

// With λ = 1, a return is the sum of the rewards to come, under each step's own discount.
func TestPatienceLengthensTheDiscountOfReturns(t *testing.T) {
	s := learntest.Setup(0, 1)
	s.Lambda = 1
	l, b := New(s).(*Learner), learntest.Batch(s, 3)
	copy(b.Next, b.Observations[s.Inputs:])
	b.Follows, b.Rewards, b.Patience = []int32{1, 2, learn.None}, []float32{1, 2, 4}, []float32{0.5, 1, 0}
	b.Owners[2] = learn.None
	l.estimateAdvantages(b, []*learn.Model{l.Model()})
	learntest.Close(t, "the returns", l.returns, []float32{1 + 0.95*(2+4), 2 + 4, 4}, 1e-5)
}
