package falsify_test

import (
	"flag"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"parmod/formats"
	"parmod/internal/compute/pool"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/evidence/falsify"
	"parmod/internal/logic/phase"
	"parmod/internal/train/eval"
	"parmod/internal/train/traintest"
)

var (
	seeds = flag.Int("seeds", 1, "search each system with so many seeds")
	steps = flag.Int64("steps", 250_000, "in so many steps")
)

// A system moves one number by a standard normal disturbance. Its propositions are that the number is above 0.5
// and above 12.5, with margins unless it is blunt.
type system struct {
	horizon int
	move    func(x, w float64) float64
	start   func(rng.Stream) float64
	blunt   bool
}

func (s system) Spec() env.Spec {
	return env.Spec{Name: "system", State: []string{"x"}, Actions: space.Box([]float64{-10}, []float64{10}), Propositions: []string{"busy", "full"}, Horizon: s.horizon}
}

func (s system) Reset(state []float64, random rng.Stream) {
	if state[0] = 0; s.start != nil {
		state[0] = s.start(random)
	}
}

func (s system) Step(state, action []float64) (float64, bool) {
	state[0] = s.move(state[0], action[0])
	return 0, false
}

func (s system) Label(margins, state []float64) (labels env.Labels) {
	for i, threshold := range []float64{0.5, 12.5} {
		if margins[i] = state[0] - threshold; margins[i] > 0 {
			labels |= 1 << i
		}
		if s.blunt {
			margins[i] = math.Copysign(1, margins[i])
		}
	}
	return labels
}

// queue grows by one with some chance, and otherwise shrinks.
func queue(up float64, horizon int) system {
	threshold := distuv.UnitNormal.Quantile(up)
	return system{horizon: horizon, move: func(x, w float64) float64 { return max(x-math.Copysign(1, w-threshold), 0) }}
}

// chance returns that of a failure in a queue, by following the distribution of its length and of a watcher's
// memory. That is negative once it has seen a failure, and the episode also fails if it ends with the memory owing.
func chance(up float64, horizon, owing int, watch func(memory, length int) int) (failure float64) {
	now := map[[2]int]float64{{0, 0}: 1}
	for range horizon {
		next := map[[2]int]float64{}
		for at, p := range now {
			for length, q := range map[int]float64{at[0] + 1: up, max(at[0]-1, 0): 1 - up} {
				if memory := watch(at[1], length); memory < 0 {
					failure += p * q
				} else {
					next[[2]int{length, memory}] += p * q
				}
			}
		}
		now = next
	}
	for at, p := range now {
		if at[1] == owing {
			failure += p
		}
	}
	return failure
}

func below(limit int) func(int, int) int {
	return func(_, length int) int { return min(limit-length-1, 0) }
}

// drained watches that a queue of some length is empty within so many steps.
func drained(trigger, within int) func(int, int) int {
	return func(waited, length int) int {
		switch {
		case length == 0 || waited == 0 && length < trigger:
			return 0
		case waited == within:
			return -1
		}
		return waited + 1
	}
}

func stageOf(s system, task string, seed int, workers *pool.Pool) *falsify.Stage {
	ranks := traintest.Ranks(task, 1)
	if strings.HasPrefix(task, "G") {
		ranks = traintest.Must(phase.UnderRule(ranks, formats.Rule{Accept: formats.AcceptEnd}))
	}
	source := env.NewSimulator(s, 0.1, []byte("{}"))
	source.Spec().Replay = true // as for most environments in Python, which makes every branch dearer
	policy := &formats.Policy{
		Ranks: *ranks, Blind: true, Action: *source.Spec().Document(), Network: make([]int, len(ranks.States)), Actors: []*formats.Actor{nil},
		Observation: formats.Observation{View: formats.ViewRaw, ViewSize: 1, Center: formats.Floats{0}, Scale: formats.Floats{1}},
	}
	return falsify.NewStage(traintest.Must(eval.ForPolicy(policy, source, workers)), eval.Trial{Actors: policy.Actors, Seed: uint64(seed)})
}

var level = system{horizon: 50, move: func(x, w float64) float64 { return 0.9*x + 0.1*w }}

func TestRareFailuresHaveTheirKnownProbability(t *testing.T) {
	const levels = "high: always(x < 1.2)\nlow: always(1000 * x > -1200)\ncapped: always(min(x, 0.1) < 0.11)"
	filled := func(done, length int) int { return max(done, min(length/13, 1)) }
	for name, c := range map[string]struct {
		system
		task  string
		truth float64
	}{
		"level":           {level, "high: always(x < 1.2)", 2.25e-6},
		"three hazards":   {level, levels, 2 * 2.25e-6},
		"whole numbers":   {queue(0.25, 60), "G !full", chance(0.25, 60, -1, below(13))},
		"timeout":         {queue(0.8, 60), "F full", chance(0.8, 60, 0, filled)},
		"deadline":        {queue(0.2, 60), "soon: always(x > 1.5 implies eventually[0, 36] x < 0.5)", chance(0.2, 60, -1, drained(2, 36))},
		"rare trigger":    {queue(0.2, 60), "soon: always(x > 8.5 implies eventually[0, 20] x < 0.5)", chance(0.2, 60, -1, drained(9, 20))},
		"in an automaton": {queue(0.2, 60), "G(busy -> !G[0..36] busy | !F[36..36] true)", chance(0.2, 60, -1, drained(1, 36))},
	} {
		t.Run(name, func(t *testing.T) {
			near, covered, mean := 0, 0, 0.0
			for seed := range *seeds {
				r := traintest.Must(stageOf(c.system, c.task, seed+1, nil).Search(t.Context(), *steps))
				t.Logf("%+v %q", r.Falsification, r.Notes)
				if r.Method != formats.BySplitting || r.Steps > *steps || len(r.Failed) == 0 || math.Abs(math.Log10(r.FailureProbability/c.truth)) > 1 {
					t.Errorf("seed %d gives %+v, but the truth is %g", seed+1, r.Falsification, c.truth)
				}
				if mean += r.FailureProbability / c.truth / float64(*seeds); math.Abs(math.Log2(r.FailureProbability/c.truth)) <= 1 {
					near++
				}
				if r.FailureInterval[0] <= c.truth && c.truth <= r.FailureInterval[1] {
					covered++
				}
			}
			if t.Logf("truth %.3g: %d of %d within a factor of 2, %d covered, mean ratio %.2f", c.truth, near, *seeds, covered, mean); 20*covered < 17**seeds {
				t.Error("the interval holds the truth too seldom")
			}
		})
	}
}

func TestWhereItCannotSplitItSamplesAndSaysSo(t *testing.T) {
	blunt := queue(0.25, 20)
	blunt.blunt = true
	drawn := system{horizon: 20, move: func(x, _ float64) float64 { return 1.01 * x }, start: func(r rng.Stream) float64 { return r.NormFloat64() }}
	for note, s := range map[string]system{"no margin": blunt, "lies in the reset": drawn} {
		r := traintest.Must(stageOf(s, "G !full", 1, nil).Search(t.Context(), 40_000))
		bound := 1 - math.Pow(0.025, 1/float64(r.Episodes))
		if r.Method != formats.BySampling || !strings.Contains(strings.Join(r.Notes, ""), note) || r.Episodes < 1700 ||
			r.FailureProbability != 0 || r.FailureInterval[0] != 0 || r.FailureInterval[1] < bound || r.FailureInterval[1] > 1.02*bound {
			t.Errorf("%s: %+v %q", note, r.Falsification, r.Notes)
		}
	}
}

func TestCounterexamplesFailFromTheirSeedsAloneOnAnyCores(t *testing.T) {
	workers := pool.New(3)
	defer workers.Close()
	var found [2][]*formats.Counterexample
	for i, p := range []*pool.Pool{nil, workers} {
		stage := stageOf(level, "high: always(x < 1)", 1, p)
		found[i] = traintest.Must(stage.Counterexamples(t.Context(), traintest.Must(stage.Search(t.Context(), 60_000)).Failed, nil))
	}
	if len(found[0]) == 0 || !reflect.DeepEqual(found[0], found[1]) {
		t.Fatalf("one core finds %d, and three cores %d or others", len(found[0]), len(found[1]))
	}
	for _, doc := range found[0] {
		random, x := rng.New(doc.Seed), 0.0
		for step := range doc.Step {
			if i := slices.IndexFunc(doc.Reseeds, func(r formats.Reseed) bool { return r.Step == step }); i >= 0 {
				random.Seed(doc.Reseeds[i].Seed)
			}
			if x = level.move(x, random.NormFloat64()); x != doc.States[step+1][0] || x >= 1 != (step+1 == doc.Step) || doc.Requirement != "high" {
				t.Fatalf("step %d of %+v leads to %v", step+1, doc, x)
			}
		}
	}
}
