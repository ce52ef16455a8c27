package ddpg

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"parmod/internal/compute/flat"
	"parmod/internal/learn"
	"parmod/internal/learn/learntest"
)

func TestGradients(t *testing.T) {
	for _, restraint := range []float32{0, 0.1} {
		s := learntest.Setup(0, 1)
		s.Restraint = restraint
		l, b := New(s).(*Learner), learntest.Batch(s, 8)
		learntest.CheckGradient(t, "the actor", l.actor.Weights, l.actor.Gradient, func() float32 { return l.actorGradient(b.Observations) })
		critic, inputs := l.critics[0], flat.Join(new([]float32), b.Observations, b.Actions, b.Len())
		learntest.CheckGradient(t, "the critic", critic.Weights, critic.Gradient, func() float32 { return critic.Fit(inputs, b.Rewards, 1) })
	}
}

func TestBelievesTheLowerTarget(t *testing.T) {
	s := learntest.Setup(0, 1)
	s.Critics = 2
	l, got := New(s).(*Learner), make([]float32, 1)
	for _, constants := range [][]float32{{2, 3}, {5, 4}} {
		for i, critic := range l.critics {
			clear(critic.Target)
			critic.Target[len(critic.Target)-1] = constants[i]
		}
		l.Value(got, l.Model(), make([]float32, s.Inputs))
		learntest.Close(t, "the value", got, []float32{slices.Min(constants)}, 0)
	}
}

func TestTargetNoiseIsClipped(t *testing.T) {
	s := learntest.Setup(0, 1)
	s.TargetNoise = 0.2
	l, values := New(s).(*Learner), make([]float32, 2000)
	clear(l.targetActor(l.Model()))
	l.Value(values, l.Model(), learntest.Normal(len(values)*s.Inputs, s.Random))
	var noise []float64
	for _, a := range l.actions {
		noise = append(noise, float64(a))
	}
	got := []float32{slices.Min(l.actions), slices.Max(l.actions), float32(stat.StdDev(noise, nil))}
	learntest.Close(t, "the least, the most and the deviation", got, []float32{-0.5, 0.5, 0.2}, 0.01)
}

func TestDelaysTheActorAndTheTargets(t *testing.T) {
	s := learntest.Setup(0, 1)
	s.PolicyDelay = 3
	l := New(s).(*Learner)
	for update := 1; update <= 6; update++ {
		actor, targets, critic := slices.Clone(l.actor.Weights), slices.Clone(l.Own.Critic), slices.Clone(l.critics[0].Weights)
		if _, err := l.Learn(learntest.Batch(s, 1), []*learn.Model{l.Model()}, 1); err != nil {
			t.Fatal(err)
		}
		moved := [...]bool{!slices.Equal(actor, l.actor.Weights), !slices.Equal(targets, l.Own.Critic), !slices.Equal(critic, l.critics[0].Weights)}
		if due := update%3 == 0; moved != [...]bool{due, due, true} {
			t.Errorf("update %d moved the actor, the targets and the critic: %v", update, moved)
		}
	}
}
