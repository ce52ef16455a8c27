package learn_test

import (
	"slices"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/learn"
	"parmod/internal/learn/actor"
	"parmod/internal/learn/ddpg"
	"parmod/internal/learn/ddqn"
	"parmod/internal/learn/impala"
	"parmod/internal/learn/learntest"
	"parmod/internal/learn/ppo"
	"parmod/internal/learn/sac"
	"parmod/internal/learn/tabular"
)

var learners = map[string]struct {
	new     func(learn.Setup) learn.Learner
	choices int
}{
	"ppo": {ppo.New, 0}, "dppo": {ppo.NewDistributed, 0}, "impala": {impala.New, 0},
	"sac": {sac.New, 0}, "ddpg": {ddpg.New, 0}, "ddqn": {ddqn.New, 2}, "q": {tabular.New, 2},
}

// A step is a transition that pays the same whatever the action.
type step struct {
	from, to []float32
	reward   float32
	owner    int32
}

// teach has a learner take the steps over and over, with random actions.
func teach(t *testing.T, l learn.Learner, s learn.Setup, models []*learn.Model, steps ...step) {
	t.Helper()
	const rounds = 400
	for round := range rounds {
		b := learntest.Batch(s, 12)
		for i := range b.Len() {
			step := steps[i%len(steps)]
			copy(b.Observations[i*s.Inputs:], step.from)
			copy(b.Next[i*s.Inputs:], step.to)
			b.Rewards[i], b.Owners[i] = step.reward, step.owner
		}
		if ac, ok := l.(interface {
			LogProbs(dst, observations, actions []float32) float32
		}); ok {
			ac.LogProbs(b.LogProbs, b.Observations, b.Actions)
		}
		if _, err := l.Learn(b, models, 1-float32(round)/rounds); err != nil {
			t.Fatal(err)
		}
	}
}

func value(l learn.Learner, observation []float32) float32 {
	if m := l.Model(); m.Actor.Head == formats.HeadTable {
		return slices.Max(actor.Row(&m.Actor, observation))
	}
	v := make([]float32, 1)
	l.(learn.Valuer).Value(v, l.Model(), observation)
	return v[0]
}

// Two networks disagree on what the gate is worth. A step to it is valued by the network that owns it,
// even though no step follows in the rollout, as at a time limit; and by none where the task ends.
func TestValuesFollowTheOwnerOfTheNextState(t *testing.T) {
	gate, across, within, last := []float32{0, 0, 0}, []float32{1, 0, 0}, []float32{0, 1, 0}, []float32{0, 0, 1}
	for name, kind := range learners {
		t.Run(name, func(t *testing.T) {
			s := learntest.Setup(kind.choices, 1)
			s.Hidden, s.Batch, s.UpdatesPerStep, s.Gamma, s.Alpha, s.Entropy = []int{16}, 24, 0.25, 0.5, 1e-6, 0
			own, other := kind.new(s), kind.new(s)
			models := []*learn.Model{own.Model(), other.Model()}
			teach(t, other, s, models, step{gate, gate, 1, learn.None})
			teach(t, own, s, models, step{gate, gate, -1, learn.None},
				step{across, gate, 0, 1}, step{within, gate, 0, 0}, step{last, gate, 0, learn.None})
			got := []float32{value(own, across), value(own, within), value(own, last)}
			learntest.Close(t, "the values", got, []float32{0.5, -0.5, 0}, 0.1)
		})
	}
}

func TestAdoptTakesACopy(t *testing.T) {
	for name, kind := range learners {
		t.Run(name, func(t *testing.T) {
			s := learntest.Setup(kind.choices, 1)
			parent, heir := kind.new(s), kind.new(s)
			update := func(l learn.Learner) {
				if _, err := l.Learn(learntest.Batch(s, 12), []*learn.Model{l.Model()}, 1); err != nil {
					t.Fatal(err)
				}
			}
			update(parent)
			var before learn.Model
			before.CopyFrom(parent.Model())
			heir.Adopt(parent.Model())
			learntest.Close(t, "the heir's first weights", heir.Model().Actor.Weights[:4], before.Actor.Weights[:4], 0)
			if !slices.Equal(heir.Model().Critic, before.Critic) {
				t.Error("the heir has another critic")
			}
			update(heir)
			learntest.Close(t, "the parent's actor", parent.Model().Actor.Weights, before.Actor.Weights, 0)
		})
	}
}

func TestBatchRefusesIndicesOutOfRange(t *testing.T) {
	s := learntest.Setup(3, 1)
	for want, spoil := range map[string]func(*learn.Batch){
		"network 2 of 2": func(b *learn.Batch) { b.Owners[1] = 2 },
		"choice 3 of 3":  func(b *learn.Batch) { b.Actions[1] = 3 },
		"row 4 of 4":     func(b *learn.Batch) { b.Follows[1] = 4 },
	} {
		b := learntest.Batch(s, 4)
		spoil(b)
		fields, err := state.Save(func(c *state.Codec) { b.State(c, s.Problem) })
		if err != nil {
			t.Fatal(err)
		}
		err = state.Load(fields, func(c *state.Codec) { new(learn.Batch).State(c, s.Problem) })
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %q", err, want)
		}
	}
}
