package explore

import (
	"math"
	"testing"

	"parmod/internal/compute/rng"
	"parmod/internal/env/space"
	"parmod/internal/learn"
	"parmod/internal/train/starts"
)

// A line has one whole variable, and one lane of episodes on it.
type line struct {
	*Search
	party  *Party
	random rng.Stream
}

func newLine(s Settings) *line {
	search := New(s, Units{Scale: 0.5, Guide: 40, Foresight: 10, Blame: 20, Patience: 0.7}, &Grid{centers: []float64{0}, scales: []float64{0}, widths: []float64{1}}, 1)
	return &line{search, search.NewParty(new(space.Discrete(2)), 2), rng.New(1)}
}

func (l *line) reward(c *learn.Clue) float32 {
	reward, _ := l.Bonus(c)
	return reward
}

// walk plays an episode through some places, and returns the clue of each step. One that exits does so with a last step.
func (l *line) walk(exits bool, places ...float64) (clues []learn.Clue) {
	l.party.Pick(1, func(*starts.Start) bool { return false }, l.random)
	l.party.Begin(1, 0, places[:1])
	for i := range places[1:] {
		clue, _ := l.party.Step(1, &Step{Variables: places[i+1:][:1], Stays: true, GoesOn: true, Guide: 0.25})
		for range l.party.Wanted() {
			l.party.Keep(starts.Start{T: int(places[i+1])})
		}
		clues = append(clues, clue)
	}
	if exits {
		l.party.Step(1, &Step{Reached: 1})
	}
	l.party.End(1, exits)
	l.Absorb([]*Party{l.party})
	return clues
}

func TestNoveltyFallsWithVisitsAndFadesWithExits(t *testing.T) {
	l := newLine(Settings{Novelty: 4})
	// The bonus is centred, so it is the differences that count.
	lead := func(a, b learn.Clue) float64 { return float64(l.reward(&a) - l.reward(&b)) }
	for range 99 {
		l.walk(false, 0, 1)
	}
	clues := l.walk(false, 0, 1, 2, 1)
	common, rare, again := clues[0], clues[1], clues[2]
	if got, want := lead(rare, common), 0.5*4*(1-0.1); math.Abs(got-want) > 0.01 {
		t.Errorf("a place seen once earns %v more than one seen 100 times, not %v", got, want)
	}
	if got, want := lead(common, again), 0.5*4*0.1/2; math.Abs(got-want) > 0.01 {
		t.Errorf("the first visit of an episode earns %v more than the second, not %v", got, want)
	}
	for range 40 {
		l.walk(true, 5, 6)
	}
	if got := l.reward(&rare); got != 0 {
		t.Errorf("the same step earns %v once episodes exit", got)
	}
}

func TestTheGraphPaysForStepsTakenBeforeTheExitWasFound(t *testing.T) {
	l := newLine(Settings{Chart: 3})
	clues := l.walk(false, 0, 1, 2, 1, -1)
	for range 20 {
		l.walk(false, 0, 1, 2)
	}
	if got := l.reward(&clues[0]); got != 0 {
		t.Errorf("with no exit known, a step earns %v", got)
	}
	l.walk(true, 2, 3)
	const link = 0.5 * 40 * 3 / 10.0 * (1 - 1/(16*0.8))    // less what one exit in 16 takes off the effort
	for i, want := range []float32{link, link, -link, 0} { // no way is known from -1
		if got := l.reward(&clues[i]); math.Abs(float64(got-want)) > 1e-5 {
			t.Errorf("step %d earns %v, not %v", i, got, want)
		}
	}
	for range 40 {
		l.walk(true, 2, 3)
	}
	if got := l.reward(&clues[0]); got != 0 {
		t.Errorf("once episodes exit, a step earns %v", got)
	}
}

func TestTheGraphLeadsToAGoalThatShiftsOnlyIfMarginsDo(t *testing.T) {
	l := newLine(Settings{Chart: 3})
	l.grid.shifts = true
	for range 20 {
		l.walk(false, 0, 1, 2)
	}
	clue := l.walk(true, 0, 1, 2)[0]
	guided := l.reward(&clue)
	if l.Guided = 0; guided <= 0 || l.reward(&clue) != 0 {
		t.Errorf("a step earns %v with margins, and %v without", guided, l.reward(&clue))
	}
}

func TestTheDiscountLengthensForAGoalThatIsReached(t *testing.T) {
	l := newLine(Settings{Daring: true})
	l.goals = append(l.goals, record{})
	patience := func(goal uint8) float32 {
		_, patience := l.Bonus(&learn.Clue{Goal: goal})
		return patience
	}
	before := patience(0)
	for range 40 {
		l.walk(true, 0, 1)
	}
	got := [...]float32{before, patience(0), patience(1), 0}
	l.Daring = false
	if got[3] = patience(0); got != [...]float32{0, 0.7, 0, 0} {
		t.Errorf("the patience at first, for that goal, for another, and without daring is %v", got)
	}
}

func TestCellsThatNeverComeAgainAreNotTrusted(t *testing.T) {
	l := newLine(Settings{Chart: 3, Archive: 8})
	var clues []learn.Clue
	for i := range 20 {
		clues = l.walk(i == 19, float64(10*i), float64(10*i+1), float64(10*i+2), float64(10*i+3), float64(10*i+4))
	}
	if got := l.reward(&clues[0]); got != 0 || len(l.archive.Starts) > 0 {
		t.Errorf("a step earns %v, and %d states are kept", got, len(l.archive.Starts))
	}
}

func TestEpisodesStartAgainFromTheFrontier(t *testing.T) {
	l := newLine(Settings{Archive: 3, Scout: 2})
	for range 50 {
		l.walk(false, 0, 1, 2, 3, 4, 5)
	}
	l.walk(false, 0, 1, 2, 3, 4, 5, 6)
	frontier := 0
	for range 100 {
		if start := l.party.Pick(0, func(*starts.Start) bool { return true }, l.random); start == nil || !l.party.Walking(0) {
			t.Fatal("the first lane does not search, though no exit is known")
		} else if start.T == 6 {
			frontier++
		}
	}
	if frontier < 80 || len(l.archive.Starts) != 3 {
		t.Errorf("%d of 100 episodes start at the frontier, among %v", frontier, l.archive.Starts)
	}
}

func TestAnOverdueEpisodeIsCutShortUnlessItGainsOrIsInTheLastLane(t *testing.T) {
	l := newLine(Settings{Cutoff: 2})
	cutAt := func(lane, gaining int) int {
		l.party.Pick(lane, nil, l.random)
		for step := 1; step < 100; step++ {
			if _, cut := l.party.Step(lane, &Step{Variables: []float64{0}, Stays: true, GoesOn: true, Guide: float32(min(max(gaining+1-step, 0), 1))}); cut {
				return step
			}
		}
		return 0
	}
	unaware := cutAt(0, 0)
	l.walk(true, 0, 1, 2, 3, 4, 5)
	if got := [...]int{unaware, cutAt(0, 0), cutAt(0, 50), cutAt(1, 0)}; got != [...]int{2*10 + cutoffSlack + 1, 2*6 + cutoffSlack + 1, 50 + 2*cutoffSlack + 1, 0} {
		t.Errorf("episodes are cut at %v", got)
	}
}

func TestAHintIsStandardisedAndTakesTurnsUntilExitsCome(t *testing.T) {
	var h hint
	random, turns := rng.New(1), []int{}
	for step, on := 0, false; step < 700_000; step++ {
		if h.add(5+2*random.NormFloat64(), 0); h.on() != on {
			on, turns = h.on(), append(turns, step+1)
		}
	}
	if len(turns) != 3 || turns[0] != 10_000 || turns[1] != 160_000 || turns[2] != 200_000 {
		t.Errorf("it turns at %v", turns)
	}
	for range 5_000_000 {
		h.add(5+2*random.NormFloat64(), 0.5)
	}
	if got := h.standardise(9); !h.on() || math.Abs(float64(got)-2) > 0.1 || h.standardise(-1e9) != -mostHint {
		t.Errorf("two deviations give %v, and it is on: %v", got, h.on())
	}
}

// fail plays an episode that fails after some steps, and returns the clue of the last.
func (l *line) fail(steps int) (clue learn.Clue) {
	l.party.Pick(1, func(*starts.Start) bool { return false }, l.random)
	for i := range steps {
		clue, _ = l.party.Step(1, &Step{Variables: []float64{0}, GoesOn: i < steps-1, Loss: float32(2 * ((i + 1) / steps))})
	}
	l.party.End(1, false)
	l.Absorb([]*Party{l.party})
	return clue
}

func TestFailureIsFreeUntilExitsAreFoundOrStartsAreDoomed(t *testing.T) {
	borrowed := func(l *line) (n int) {
		for range 1000 {
			if l.party.Pick(0, nil, l.random); l.party.Borrow(0, l.random) {
				n++
			}
		}
		return n
	}
	for _, c := range []struct {
		steps, exits, borrowed int
		waived                 float64
	}{{50, 0, 0, 2}, {50, 200, 0, 0}, {5, 0, 400, 0}} {
		l := newLine(Settings{Daring: true, Borrow: 0.4})
		var clue learn.Clue
		for range 200 {
			clue = l.fail(c.steps)
		}
		for range c.exits {
			l.walk(true, 0, 1)
		}
		if waived, n := float64(l.reward(&clue)), borrowed(l); math.Abs(waived-c.waived) > 0.01 || math.Abs(float64(n-c.borrowed)) > 0.1*float64(c.borrowed) {
			t.Errorf("%+v: %v is waived, and %d starts are borrowed", c, waived, n)
		}
	}
}

func TestAFailureForfeitsAShareOfWhatTheMarginsPaid(t *testing.T) {
	for guide, want := range map[float32]float32{-4: 2, 0: 2, 4: 1, 40: 0} {
		l := newLine(Settings{Daring: true})
		l.party.Step(1, &Step{Variables: []float64{0}, GoesOn: true, Guide: guide})
		if clue, _ := l.party.Step(1, &Step{Loss: 2}); l.reward(&clue) != want {
			t.Errorf("after a gain of %v, %v of a cost of 2 is waived", guide, l.reward(&clue))
		}
	}
}
