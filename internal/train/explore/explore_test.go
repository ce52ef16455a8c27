package explore

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"parmod/internal/compute/rng"
	"parmod/internal/env/space"
)

func TestRarityIsTheSumOfInverseCounts(t *testing.T) {
	c, atoms := NewCounter([]bool{true, true}), make([]Atom, 3)
	for range warmup {
		c.Visit(atoms, []float32{0, 0}, 0)
	}
	for _, visit := range []struct {
		x, y    float32
		context int
		want    float64 // for x, for y, and for the pair
	}{{1, 1, 0, 3}, {1, 1, 0, 1.5}, {1, 2, 0, 1.0/3 + 2}, {2, 2, 0, 1 + 0.5 + 1}, {2, 1, 0, 0.5 + 1.0/3 + 1}, {1, 1, 1, 3}} {
		if got := c.Visit(atoms, []float32{visit.x, visit.y}, visit.context); math.Abs(got-visit.want) > 1e-6 {
			t.Errorf("%+v: got %v", visit, got)
		}
	}
}

func TestTheArchiveFavoursStatesThatSometimesExit(t *testing.T) {
	c, random := NewCounter([]bool{true}), rng.New(1)
	a, exits := NewArchive(c, 3), []int{0, 10, 20} // in 20 tries
	for slot, n := range exits {
		a.Review()
		a.Add([]Atom{Atom(slot)})
		for try := range 20 {
			a.Record(slot, try < n)
		}
	}
	picks := make([]float64, 3)
	for range 6000 {
		slot, _ := a.Pick(random)
		picks[slot]++
	}
	// Half of the picks are by rarity, in which the slots are equal.
	for slot, want := range []float64{1000, 4000, 1000} {
		if math.Abs(picks[slot]-want) > 150 {
			t.Errorf("the picks are %v", picks)
		}
	}
	if a.Review(); a.Add([]Atom{7}) == 1 {
		t.Error("the promising state was given up")
	}
}

func TestFailureIsFreeUnlessGuidedEpisodesAreShort(t *testing.T) {
	for _, c := range []struct {
		guided                   bool
		life                     int
		effort, waived, withheld float64
	}{{false, 5, 1, 1, 0}, {true, 10, 1, 0, 0.9}, {true, 80, 1, 0.75, 0.225}, {true, 80, 0, 0, 0}} {
		var caution Caution
		for step := range 20 * recentSteps {
			caution.Step(c.guided, step%c.life == c.life/2)
		}
		if waived, withheld := caution.Shares(c.effort); math.Abs(waived-c.waived)+math.Abs(withheld-c.withheld) > 0.01 {
			t.Errorf("%+v: got %v and %v", c, waived, withheld)
		}
	}
}

func TestABearableCostLeavesATryHalfOfItsGain(t *testing.T) {
	const gain, loss = 300, 50
	for _, rate := range []float64{0, 0.01, 0.1, 0.2} {
		if worth := rate*gain - (1-rate)*loss*Bearable(rate, gain, loss); math.Abs(worth-rate*gain/2) > 1e-9 {
			t.Errorf("at an exit rate of %v, a try is worth %v", rate, worth)
		}
	}
	for _, share := range []float64{Bearable(0.25, gain, loss), Bearable(1, gain, loss), Bearable(0, 0, 0)} {
		if share != 1 {
			t.Errorf("%v of the cost is charged where all of it can be", share)
		}
	}
}

func TestMostEpisodesAreCutButNotAll(t *testing.T) {
	const horizon = 1000
	c, random := NewCutoff(2, 100, 1), rng.New(1)
	play := func(most int) (steps int) {
		for steps = 1; !c.Step(0) && steps < most; steps++ {
		}
		return steps
	}
	expect := func(limit int) {
		t.Helper()
		lengths := map[int]int{}
		for range 800 {
			c.End(0, false, random)
			lengths[play(horizon)]++
		}
		if lengths[limit]+lengths[horizon] != 800 || lengths[horizon] < 70 || lengths[horizon] > 130 {
			t.Errorf("want seven in eight cut at %d, got %v", limit, lengths)
		}
	}
	expect(2*100 + 8)
	c.End(0, false, random)
	play(30)
	c.End(0, true, random)
	expect(2*30 + 8)
	c.End(0, false, random)
	if c.Excursion(0); play(horizon) != 100 {
		t.Error("an excursion is not as long as the foresight")
	}
}

func TestHintsComeAndGoUntilThereAreExits(t *testing.T) {
	var h Hints
	random := rng.New(1)
	offer := func(steps int) (mean, std float64) {
		hints := make([]float64, steps)
		for i := range hints {
			hints[i] = h.Step(-1000 + 50*random.NormFloat64())
		}
		return stat.MeanStdDev(hints, nil)
	}
	expect := func(steps int, want float64) {
		t.Helper()
		if mean, std := offer(steps); math.Abs(mean) > 0.03 || math.Abs(std-want) > 0.03 {
			t.Errorf("after %d steps the hints have a mean of %v and a deviation of %v, not %v", h.Seen, mean, std, want)
		}
	}
	expect(firstTrial-1, 0)
	expect(7*firstTrial, 1)
	expect(56*firstTrial, 0)
	expect(firstTrial, 1)

	h = Hints{}
	offer(2 * firstTrial)
	h.End(true)
	expect(20*firstTrial, 1)
	if h.Step(math.Inf(1)) != 0 {
		t.Error("an infinite reward is a hint")
	}
	expect(firstTrial, 1)
}

func TestAScoutHoldsItsActionsAndKeepsToTheMask(t *testing.T) {
	actions, random, action := space.Discrete(50), rng.New(1), make([]float32, 1)
	scouts, changes, steps := NewScouts(&actions, 1), 0, 0
	for scouts.Send(0, 7000); scouts.Out(0); scouts.Step(0) {
		last := action[0]
		if scouts.Act(action, 0, nil, random); action[0] != last {
			changes++
		}
		steps++
	}
	// A hold is of 1 to 6 steps, and so of 3.5 on average.
	if steps != 7000 || changes < 1850 || changes > 2100 {
		t.Errorf("%d changes in %d steps", changes, steps)
	}
	actions.Masked = true
	for allowed := range 50 {
		mask := make([]float32, 50)
		mask[allowed] = 1
		if scouts.Act(action, 0, mask, random); int(action[0]) != allowed {
			t.Fatalf("it takes %v where only %d is allowed", action[0], allowed)
		}
	}
}

func TestStartsAreHopelessOnlyIfNothingLivesOn(t *testing.T) {
	after := func(p Prospects, episodes int, failed bool, steps int) Prospects {
		for range episodes {
			p.End(failed, steps)
		}
		return p
	}
	doomed := after(Prospects{}, 600, true, 5)
	late, spell, saved := after(Prospects{}, 600, true, 60), after(Prospects{}, 40, true, 5), after(doomed, 10, false, 5)
	if doomed.Hopeless() < 0.95 || late.Hopeless() > 0 || spell.Hopeless() > 0 || saved.Hopeless() > 0 {
		t.Errorf("doomed %v, late failures %v, a bad spell %v, saved %v", doomed.Hopeless(), late.Hopeless(), spell.Hopeless(), saved.Hopeless())
	}
}
