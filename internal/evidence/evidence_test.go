package evidence_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"

	"parmod/internal/evidence"
)

// binomial returns the chance of each number of successes in n trials.
func binomial(n int, p float64) []float64 {
	chances := []float64{1}
	for range n {
		chances = oneMore(chances, p)
	}
	return chances
}

func oneMore(chances []float64, p float64) []float64 {
	next := make([]float64, len(chances)+1)
	for s, chance := range chances {
		next[s] += chance * (1 - p)
		next[s+1] += chance * p
	}
	return next
}

func count(successes, trials int) evidence.Count {
	return evidence.Count{Successes: int64(successes), Trials: int64(trials)}
}

func TestAnIntervalCoversEveryRate(t *testing.T) {
	for _, n := range []int{0, 1, 2, 5, 32, 200} {
		var intervals [][2]float64
		for s := range n + 1 {
			intervals = append(intervals, count(s, n).Interval(0.05))
		}
		least := 1.0
		for i := range 501 {
			p, covered := float64(i)/500, 0.0
			for s, chance := range binomial(n, p) {
				if intervals[s][0] <= p && p <= intervals[s][1] {
					covered += chance
				}
			}
			least = min(least, covered)
		}
		if least < 0.95 || n == 200 && least > 0.955 {
			t.Errorf("in %d trials the least coverage is %v", n, least)
		}
	}
}

// everStops returns the exact chance that a rule, which is asked after every trial, stops within n of them.
// If it stops for some successes, it does for more.
func everStops(n int, p float64, stops func(evidence.Count) bool) (stopped float64) {
	running := []float64{1}
	for trials := 1; trials <= n; trials++ {
		running = oneMore(running, p)
		for s := sort.Search(trials+1, func(s int) bool { return stops(count(s, trials)) }); s <= trials; s++ {
			stopped, running[s] = stopped+running[s], 0
		}
	}
	return stopped
}

func TestARateIsSeldomShownWronglyHoweverOftenOneLooks(t *testing.T) {
	for _, goal := range []float64{0.05, 0.5, 0.8, 0.95, 0.99} {
		shows := func(c evidence.Count) bool { return c.Shows(goal, 0.05) }
		if wrong := everStops(2000, goal, shows); wrong > 0.05 || wrong < 0.015 {
			t.Errorf("a rate just below %v is shown to reach it with chance %v", goal, wrong)
		}
		if right := everStops(2000, (goal+3)/4, shows); right < 0.95 {
			t.Errorf("a rate well above %v is shown to reach it with chance %v", goal, right)
		}
	}
	if wrong := everStops(2000, 0.8, func(c evidence.Count) bool { return c.AtLeast(0.05) >= 0.8 }); wrong < 0.2 {
		t.Errorf("a bound for one look should fail this test, but errs with chance %v", wrong)
	}
}

func TestASequenceCoversTheRateAtEveryLook(t *testing.T) {
	const runs = 400
	random := rand.New(rand.NewPCG(1, 2))
	for _, p := range []float64{0.02, 0.5, 0.8, 0.97} {
		missed := 0
		for range runs {
			var c evidence.Count
			for covered := true; covered && c.Trials < 200; {
				if c.Trials++; random.Float64() < p {
					c.Successes++
				}
				if c.Trials%10 != 0 {
					continue
				}
				interval := c.Sequence(0.05)
				if covered = interval[0] <= p && p <= interval[1]; !covered {
					missed++
				}
			}
		}
		if missed > runs/20 {
			t.Errorf("a rate of %v fell outside in %d of %d runs", p, missed, runs)
		}
	}
}

func TestASequenceIsWhatIsNeitherShownNorRefuted(t *testing.T) {
	c := count(170, 200)
	wide, narrow := c.Sequence(0.05), c.Interval(0.05)
	if !c.Shows(wide[0], 0.025) || c.Shows(wide[0]+2e-4, 0.025) || !c.Refutes(wide[1], 0.025) || c.Refutes(wide[1]-2e-4, 0.025) {
		t.Errorf("the ends of %v are not where the tests turn", wide)
	}
	if wide[0] > narrow[0] || wide[1] < narrow[1] || wide[1]-wide[0] > 1.7*(narrow[1]-narrow[0]) {
		t.Errorf("the sequence is %v, and the interval %v", wide, narrow)
	}
	if none := count(0, 0); none.Sequence(0.05) != [2]float64{0, 1} || count(9999, 9999).Shows(1, 0.05) || !count(9, 10).Refutes(1, 0.05) {
		t.Error("no trials show nothing, and one failure refutes a rate of 1")
	}
}

func TestAFlawlessRecordNeedsUnderTwiceTheTrialsOfAFixedTest(t *testing.T) {
	for _, rate := range []float64{0.8, 0.99, 0.999, 0.999999} {
		fixed := math.Ceil(math.Log(0.05) / math.Log(rate)) // 2,995 for 99.9%
		if n := float64(evidence.Needed(rate, 0.05)); n < fixed || n > 1.6*fixed {
			t.Errorf("%v takes %v trials, against %v", rate, n, fixed)
		}
	}
}

func TestSharesOfARiskAddUpToIt(t *testing.T) {
	spent := 0.0
	for earlier := range int64(1000) {
		share, left := evidence.Spend(0.05, earlier)
		if share <= 0 || share >= left || math.Abs(spent+left-0.05) > 1e-12 {
			t.Fatalf("after %d tests, %v is spent, %v is left and the next takes %v", earlier, spent, left, share)
		}
		spent += share
	}
}

func TestAMedianIntervalCoversWhatItSays(t *testing.T) {
	const runs = 4000
	random := rand.New(rand.NewPCG(3, 4))
	for _, n := range []int{1, 3, 5, 6, 9, 20} {
		covered, values := 0.0, make([]float64, n)
		for range runs {
			for i := range values {
				values[i] = random.ExpFloat64()
			}
			slices.Sort(values)
			interval, holds := evidence.MedianInterval(values, 0.05)
			if holds != (n >= 6) || n == 9 && interval != [2]float64{values[1], values[7]} {
				t.Fatalf("%v gives %v, %v", values, interval, holds)
			}
			if interval[0] <= math.Ln2 && math.Ln2 <= interval[1] {
				covered += 1.0 / runs
			}
		}
		if (covered >= 0.95) != (n >= 6) {
			t.Errorf("%d values cover their median in %v of the runs", n, covered)
		}
	}
}
