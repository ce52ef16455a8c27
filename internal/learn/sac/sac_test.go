package sac

import (
	"fmt"
	"testing"

	"parmod/internal/compute/flat"
	"parmod/internal/learn"
	"parmod/internal/learn/learntest"
)

func TestGradients(t *testing.T) {
	s := learntest.Setup(0, 1)
	l, b := New(s).(*Learner), learntest.Batch(s, 8)
	noise := learntest.Normal(len(b.Actions), s.Random)
	l.noise = func(dst []float32) { copy(dst, noise) }

	// Each twin in turn is made the lower, by its last bias.
	for lower, twin := range l.twins {
		twin.Weights[len(twin.Weights)-1] -= float32(1 + 2*lower)
		learntest.CheckGradient(t, "the actor", l.actor.Weights, l.actor.Gradient, func() float32 {
			l.sample(&l.now, l.actor.Weights, b.Observations)
			loss, _ := l.actorGradient(b.Observations)
			return loss
		})
		inputs := flat.Join(new([]float32), b.Observations, b.Actions, b.Len())
		learntest.CheckGradient(t, "a critic", twin.Weights, twin.Gradient, func() float32 { return twin.Fit(inputs, b.Rewards, 0.5) / 2 })
	}

	// The loss of α is -log α × mean(log π + target entropy).
	l.update(b, []*learn.Model{l.Model()})
	learntest.CheckGradient(t, "log α", l.logAlpha.Weights, l.logAlpha.Gradient, func() (loss float32) {
		for _, logProb := range l.now.logProbs {
			loss -= l.logAlpha.Weights[0] * (logProb + s.TargetEntropy*float32(s.Space.Size())) / float32(b.Len())
		}
		return loss
	})
}

func TestMatchesStableBaselines3(t *testing.T) {
	for _, r := range learntest.Records(t, "sac") {
		t.Run(fmt.Sprintf("%d updates", r.Updates), func(t *testing.T) {
			s := learntest.Setup(0, 1)
			s.Activation = "relu"
			l, b, draws := New(s).(*Learner), r.Batch(), 0
			// Every second draw is for the next observations, where ours passes over the ends.
			l.noise = func(dst []float32) {
				for row, end := range r.Ends {
					if draws%2 == 0 || end == 0 {
						dst = dst[copy(dst, r.Noise[draws][row*s.Space.Size():(row+1)*s.Space.Size()]):]
					}
				}
				draws++
			}
			l.rate = s.Rate
			r.Replay(t, map[string][]float32{
				"actor": l.actor.Weights, "log_alpha": l.logAlpha.Weights,
				"critic1": l.twins[0].Weights, "critic2": l.twins[1].Weights, "target1": l.twins[0].Target, "target2": l.twins[1].Target,
			}, func() {
				for range r.Updates {
					l.update(b, []*learn.Model{l.Model()})
				}
			})
		})
	}
}
