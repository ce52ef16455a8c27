package learn_test

import (
	"testing"

	"parmod/internal/base/state"
	"parmod/internal/learn"
	"parmod/internal/learn/learntest"
)

// ownWorth values a state at its first number.
type ownWorth struct{ inputs int }

func (v ownWorth) Value(dst []float32, _ *learn.Model, observations []float32) {
	for i := range dst {
		dst[i] = observations[i*v.inputs]
	}
}

// twoLanes has two episodes whose steps alternate, as a sampler's do. One goes through the states
// 10 to 14 and ends the task. The other goes from 20 to 22, where the rollout stops.
func twoLanes() *learn.Batch {
	b, last := new(learn.Batch), [2]int32{learn.None, learn.None}
	for _, s := range []struct {
		lane         int
		from, reward float32
		owner        int32
	}{{0, 10, 1, 0}, {1, 20, 16, 0}, {0, 11, 2, 0}, {1, 21, 32, 0}, {0, 12, 4, 0}, {0, 13, 8, learn.None}} {
		last[s.lane] = b.Add(last[s.lane], []float32{s.from, 0, 0}, []float32{0}, 0, s.reward, []float32{s.from + 1, 0, 0}, s.owner)
	}
	return b
}

func TestATargetSpansAsManyStepsAsItsEpisodeHas(t *testing.T) {
	for n, want := range map[int]map[float32]float32{
		1: {10: 1 + 11.0/2, 11: 2 + 12.0/2, 12: 4 + 13.0/2, 13: 8, 20: 16 + 21.0/2, 21: 32 + 22.0/2},
		3: {10: 1 + 1 + 1 + 13.0/8, 11: 2 + 2 + 2, 12: 4 + 4, 13: 8, 20: 16 + 16 + 22.0/4, 21: 32 + 22.0/2},
	} {
		s := learntest.Setup(2, 1)
		s.NStep, s.Gamma, s.Batch = n, 0.5, 200
		first, restored := learn.NewOffPolicy(s), learn.NewOffPolicy(s)
		first.Replay.Add(twoLanes())
		fields, err := state.Save(first.State)
		if err != nil {
			t.Fatal(err)
		}
		if err := state.Load(fields, restored.State); err != nil {
			t.Fatal(err)
		}
		for _, o := range []*learn.OffPolicy{first, restored} {
			b, drawn := o.Replay.Sample(), map[float32]bool{}
			for i, target := range o.Targets(b, []*learn.Model{{}}, ownWorth{s.Inputs}) {
				from := b.Observations[i*s.Inputs]
				if drawn[from] = true; target != want[from] {
					t.Fatalf("over %d steps the target of state %v is %v, not %v", n, from, target, want[from])
				}
			}
			if len(drawn) != len(want) {
				t.Errorf("over %d steps only %v were drawn", n, drawn)
			}
		}
	}
}

// The replay has wrapped round, so that the steps of an episode lie at both of its ends.
func TestABonusIsThatOfTheTimeAtWhichAStepIsDrawn(t *testing.T) {
	s, weight := learntest.Setup(2, 1), float32(0)
	s.NStep, s.Gamma, s.Batch, s.Buffer, s.Clues = 2, 0.5, 200, 8, true
	s.Bonus = func(c *learn.Clue) (float32, float32) { return weight * c.Hint, 0 }
	replay, fresh := learn.NewReplay(s), twoLanes()
	for i := range fresh.Len() {
		fresh.Clues = append(fresh.Clues, learn.Clue{Hint: 100 * fresh.Rewards[i]})
	}
	replay.Add(fresh)
	replay.Add(fresh)
	plain := map[float32]float32{10: 1 + 1, 11: 2 + 2, 12: 4 + 4, 13: 8, 20: 16 + 16, 21: 32}
	for _, weight = range []float32{1, 0} {
		b := replay.Sample()
		for i, got := range b.Rewards {
			if from := b.Observations[i*s.Inputs]; got != (1+100*weight)*plain[from] {
				t.Fatalf("at a weight of %v the return of state %v is %v", weight, from, got)
			}
		}
	}
}

func TestPatienceLengthensTheDiscountOfEachStep(t *testing.T) {
	s := learntest.Setup(2, 1)
	s.NStep, s.Gamma, s.Batch, s.Buffer, s.Clues = 2, 0.5, 200, 8, true
	s.Bonus = func(*learn.Clue) (float32, float32) { return 0, 0.5 }
	replay, fresh := learn.NewReplay(s), twoLanes()
	fresh.Clues = make([]learn.Clue, fresh.Len())
	replay.Add(fresh)
	want := map[float32][2]float32{10: {1 + 0.75*2, 0.5625}, 11: {2 + 0.75*4, 0.5625}, 12: {4 + 0.75*8, 0.5625}, 13: {8, 0.75}, 20: {16 + 0.75*32, 0.5625}, 21: {32, 0.75}}
	b := replay.Sample()
	for i := range b.Rewards {
		if from, got := b.Observations[i*s.Inputs], [2]float32{b.Rewards[i], b.Discounts[i]}; got != want[from] {
			t.Fatalf("state %v has the return and the discount %v, not %v", from, got, want[from])
		}
	}
}
