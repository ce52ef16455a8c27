package impala

import (
	"slices"
	"testing"

	"parmod/internal/compute/kernel"
	"parmod/internal/learn"
	"parmod/internal/learn/learntest"
)

// The wanted values are worked from equation 1 of Espeholt et al., with γ = ½ and ρ = c = (1, ½, ¼):
//
//	δ  = 1 (1 + 4/2 - 2), ½ (0 + 2/2 - 4), ¼ (3 + 6/2 - 2)  =  1, -1.5, 1
//	v₀ = 2 + 1 + ½ λ (-1.5) + ¼ ½ λ² 1,   v₁ = 4 - 1.5 + ½ ½ λ 1,   v₂ = 2 + 1
//
// Row 1 is another lane's, and ends its episode.
func TestVTraceOnAWorkedCase(t *testing.T) {
	for _, c := range []struct {
		lambda              float32
		targets, advantages []float32
	}{
		{1, []float32{2.375, 3, 2.75, 3}, []float32{0.375, 2, -1.25, 1}},
		{0.5, []float32{2.65625, 3, 2.625, 3}, []float32{0.3125, 2, -1.25, 1}},
	} {
		s := learntest.Setup(0, 1)
		s.Gamma, s.Lambda = 0.5, c.lambda
		l := New(s).(*Learner)
		l.rollout = &learn.Batch{Rewards: []float32{1, 5, 0, 3}, Follows: []int32{2, learn.None, 3, learn.None}}
		l.values, l.nextValues, l.ratios = []float32{2, 1, 4, 2}, []float32{4, 0, 2, 6}, []float32{3, 0.5, 0.5, 0.25}
		l.vTrace()
		learntest.Close(t, "the targets", l.targets, c.targets, 0)
		learntest.Close(t, "the advantages", l.advantages, c.advantages, 0)
	}
}

func TestGradient(t *testing.T) {
	for _, choices := range []int{0, 3} {
		s := learntest.Setup(choices, 1)
		s.Entropy = 0.3
		l := New(s).(*Learner)
		kernel.AddScaled(l.Actor.Weights, learntest.Normal(len(l.Actor.Weights), s.Random), 0.2)
		l.rollout, l.advantages = learntest.Batch(s, 8), learntest.Normal(8, s.Random)
		learntest.CheckGradient(t, "the actor", l.Actor.Weights, l.Actor.Gradient, func() float32 {
			l.weigh()
			return l.actorGradient()
		})
	}
}

func TestRatiosCompareTheLearnerWithTheActor(t *testing.T) {
	s := learntest.Setup(2, 1)
	l := New(s).(*Learner)
	clear(l.Actor.Weights) // each choice has a chance of ½
	l.rollout = learntest.Batch(s, 2)
	kernel.LogTo(l.rollout.LogProbs, []float32{0.25, 0.8})
	l.weigh()
	learntest.Close(t, "the ratios", l.ratios, []float32{2, 0.625}, 1e-5)
}

func TestActorsLag(t *testing.T) {
	for lag := range 3 {
		s := learntest.Setup(0, 1)
		s.Lag = lag
		l := New(s)
		var weights [][]float32
		for update := range 5 {
			weights = append(weights, slices.Clone(l.Model().Actor.Weights))
			learntest.Close(t, "the actors' weights", l.Behaviour().Weights, weights[max(0, update-lag)], 0)
			if _, err := l.Learn(learntest.Batch(s, 8), []*learn.Model{l.Model()}, 1); err != nil {
				t.Fatal(err)
			}
		}
	}
}
