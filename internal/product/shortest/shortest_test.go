package shortest_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/env/scene"
	"parmod/internal/product"
	"parmod/internal/product/shortest"
	"parmod/internal/train"
	"parmod/internal/train/eval"
	"parmod/internal/train/traintest"
)

func load(arg string) *scene.Scene { return traintest.Must(scene.Load(arg, nil)) }

func startOf(s *scene.Scene, seed uint64) []float64 {
	state := make([]float64, len(s.Spec().State))
	s.World().Reset(state, rng.New(seed))
	return state
}

// lengths searches from the seeds 0 to n-1, and gives -1 where nothing is found. It plays every
// episode that is found, as an evaluation would.
func lengths(t *testing.T, s *scene.Scene, formula string, n int) (all []int) {
	t.Helper()
	ranks, first := traintest.Ranks(formula, 1), []int{0}
	searcher := traintest.Must(shortest.New(ranks, s.Simulator, 0.02))
	lanes := traintest.Must(product.Open(traintest.Must(product.Bind(ranks, s.Spec())), s, 1))
	for seed := range uint64(n) {
		actions, found, err := searcher.Search(seed)
		if err != nil {
			t.Fatal(err)
		}
		if all = append(all, len(actions)); !found {
			all[seed] = -1
			continue
		}
		err = lanes.Reset(first, []uint64{seed})
		for i := 0; err == nil && i < len(actions) && lanes.Outcome(0) == product.Running; i++ {
			err = lanes.Step(first, []float32{float32(actions[i])})
		}
		if err != nil || lanes.Outcome(0) != product.Accepted || lanes.T[0] != len(actions) {
			t.Fatalf("%s, seed %d: %v has the outcome %v after %d steps (%v)", formula, seed, actions, lanes.Outcome(0), lanes.T[0], err)
		}
	}
	return all
}

func TestTwoLettersAreAsFarAsTheTorusMakesThem(t *testing.T) {
	apart := func(a, b int) int {
		rows, columns := (a/7-b/7+7)%7, (a%7-b%7+7)%7
		return min(rows, 7-rows) + min(columns, 7-columns)
	}
	s := load("letters:horizon=4")
	got := lengths(t, s, "F(a & F b)", 60)
	for seed := range got {
		state, want := startOf(s, uint64(seed)), -1
		for pair := range 49 * 49 {
			a, b := pair/49, pair%49
			if steps := apart(24, a) + apart(a, b); state[a*13] == 1 && state[b*13+1] == 1 && steps <= 4 && (want < 0 || steps < want) {
				want = steps
			}
		}
		if got[seed] != want {
			t.Errorf("seed %d: got %d steps, want %d", seed, got[seed], want)
		}
	}
	if !slices.Contains(got, -1) || !slices.Contains(got, 4) {
		t.Errorf("the horizon was not put to the test: %v", got)
	}
}

func TestSmallGrids(t *testing.T) {
	s := traintest.Must(scene.Parse("grid", []byte(`{"format": "parmod.scene", "version": 1, "env": "grid",
		"map": ["@ab", "...", "c#d"], "labels": {"top": "y > 1"}}`)))
	for formula, want := range map[string]int{
		"F b": 2, "!a U b": 4, "F(d & F c)": 8, "F b & F c": 6, "top": 0, "!top": -1, "F b & G top & G !a": -1, "X X X a": 3, "F(a & b)": -1,
	} {
		if got := lengths(t, s, formula, 1)[0]; got != want {
			t.Errorf("%s: got %d steps, want %d", formula, got, want)
		}
	}
}

// With nothing to avoid, a shortest way to a large disc needs only two neighbouring directions.
func TestFlatWorldAgreesWithTheWaysOfTwoDirections(t *testing.T) {
	s := load("flatworld")
	for seed, got := range lengths(t, s, "F yellow", 10) {
		start, want := startOf(s, uint64(seed)), math.MaxInt
		for direction := range 8 {
			sinA, cosA := math.Sincos(float64(direction) * math.Pi / 4)
			sinB, cosB := math.Sincos(float64(direction+1) * math.Pi / 4)
			for counts := range 60 * 60 {
				a, b := float64(counts/60), float64(counts%60)
				if math.Hypot(start[0]+0.08*(a*cosA+b*cosB)+1, start[1]+0.08*(a*sinA+b*sinB)+1.2) < 0.3 {
					want = min(want, int(a+b))
				}
			}
		}
		if got != want {
			t.Errorf("from %v: got %d steps, want %d", start, got, want)
		}
	}
}

func TestNoWayLeadsOutsideTheSquare(t *testing.T) {
	s := traintest.Must(scene.Parse("scene", []byte(`{"format": "parmod.scene", "version": 1, "env": "flatworld", "labels": {"out": "x > 2"}}`)))
	if leaves, returns := lengths(t, s, "F out", 1)[0], lengths(t, s, "F(out & F !out)", 1)[0]; leaves < 1 || returns != -1 {
		t.Errorf("it leaves in %d steps, and returns in %d", leaves, returns)
	}
}

func TestStartsAreThoseOfAnEvaluation(t *testing.T) {
	s := load("flatworld:horizon=3")
	plan := traintest.Plan(t, "F red", s, "algo=ppo")
	c := train.NewCoordinator(plan, train.NewLocalExecutor(plan, nil), nil)
	traintest.Must(traintest.Round(c))
	trial := eval.Trial{Actors: c.Policy().Actors, Episodes: 20, Seed: 7, Trace: true}
	for i, e := range traintest.Must(traintest.Must(eval.ForPolicy(c.Policy(), s, nil)).Run(context.Background(), trial)) {
		if got := startOf(s, product.EpisodeSeed(7, i)); !slices.Equal(got, e.Trace[0].State) {
			t.Errorf("episode %d starts at %v, not %v", i, e.Trace[0].State, got)
		}
	}
}

func TestWhatCannotBeSearched(t *testing.T) {
	for _, c := range []struct {
		scene string
		bin   float64
		want  string
	}{
		{"racecar", 1, "needs discrete actions"},
		{"flatworld:noise=0.1", 1, "under noise"},
		{"waterworld:actions=discrete", 1, "needs the range"},
		{"letters", 1, `uses "red"`},
		{"flatworld", 0, "above 0"},
		{"flatworld", 1e-5, "bins of width"},
	} {
		_, err := shortest.New(traintest.Ranks("F red", 1), load(c.scene).Simulator, c.bin)
		if fault.Status(err) != fault.StatusBadInput || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.scene, err, c.want)
		}
	}
}
