package product_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/scene"
	"parmod/internal/product"
	"parmod/internal/train/traintest"
)

const a, b, c, d env.Labels = 1, 2, 4, 8

func bound(formula string, n int) *product.Task {
	return traintest.Must(product.Bind(traintest.Ranks(formula, n), &env.Spec{Propositions: []string{"a", "b", "c", "d"}}))
}

// after returns the state of the DFA after a reset with no labels, and then some steps.
func after(task *product.Task, steps ...env.Labels) int {
	q := task.Start(0)
	for _, labels := range steps {
		q = task.Step(q, labels)
	}
	return q
}

func TestGoals(t *testing.T) {
	for _, test := range []struct {
		formula                 string
		steps                   []env.Labels
		wanted, forbidden, next env.Labels
	}{
		{"F(a & X F b)", nil, a, 0, b},
		{"F(a & X F b)", []env.Labels{a}, b, 0, 0},
		{"!c U (a & X(!d U b))", nil, a, c, b},
		{"!c U (a & X(!d U b))", []env.Labels{a}, b, d, 0},
		// Either order will do at first; after a start has been made, only the shorter is wanted.
		{"F(a & X F(b & X F c)) | F(c & X F(b & X F a))", nil, a | c, 0, b},
		{"F(a & X F(b & X F(c & X F d))) | F(d & X F(c & X F(b & X F a)))", []env.Labels{a}, b, 0, c},
		// The edge on a & b at once is shorter, but is a last resort.
		{"F a & F b", nil, a | b, 0, a | b},
		{"F(a & b)", nil, a | b, 0, 0},
	} {
		task := bound(test.formula, 2)
		if g := task.Goal(after(task, test.steps...)); g.Wanted != test.wanted || g.Forbidden != test.forbidden || g.Next != test.next {
			t.Errorf("%s after %v: wanted %b, forbidden %b, next %b", test.formula, test.steps, g.Wanted, g.Forbidden, g.Next)
		}
	}
}

func TestWhatMustKeepHoldingIsNotWanted(t *testing.T) {
	task := bound("a U (a & b)", 1)
	if g := task.Goal(task.Start(a)); g.Wanted != b || g.Forbidden != 0 {
		t.Errorf("wanted %b, forbidden %b", g.Wanted, g.Forbidden)
	}
}

func TestShapingsFollowTheirFormulas(t *testing.T) {
	task := bound("G !d & F(a & X F(b & X F c))", 3)
	first, second, third := after(task), after(task, a), after(task, a, b)
	steps := []product.Transition{
		{From: first, To: first},
		{From: first, To: second},
		{From: third, To: after(task, a, b, c), Outcome: product.Accepted},
		{From: second, To: after(task, a, d), Outcome: product.Violated},
		{From: second, To: second, Outcome: product.Terminated},
		{From: second, To: second, Outcome: product.TimedOut},
	}
	// With C = 60 and N = 3, the paper's ρ is 20, 30 and 60 by rank, 60 on acceptance and 15 on error.
	for shaping, want := range map[string][]float64{
		"none":     {0, 0, 100, 0, 0, 0},
		"paper":    {0.9*20 - 20, 0.9*30 - 20, 100 + 0.9*60 - 60, 0.9*15 - 30, 0.9*15 - 30, 0.9*30 - 30},
		"linear":   {0, 20, 120, -20, -20, 0},
		"progress": {0, 20, 120, 0, 0, 0},
	} {
		rewards := product.NewRewards(task, product.RewardSettings{Shaping: shaping, Reward: 100, Potential: 60, RewardScale: 1}, 0.9, nil)
		for i := range steps {
			if got := float64(rewards.For(&steps[i])); math.Abs(got-want[i]) > 1e-4 {
				t.Errorf("%s, step %d: paid %v, want %v", shaping, i, got, want[i])
			}
		}
	}
}

func TestALossIsWhatAFailureCosts(t *testing.T) {
	task := bound("G !d & F(a & X F(b & X F c))", 3)
	rewards := product.NewRewards(task, product.RewardSettings{Shaping: "linear", Reward: 100, Potential: 60, Penalty: 7, RewardScale: 1}, 0.9, nil)
	for q, want := range map[int]float32{after(task): 7, after(task, a): 27, after(task, a, b): 47} {
		if loss := rewards.Loss(&product.Transition{From: q, To: q, Outcome: product.Terminated}); math.Abs(float64(loss-want)) > 1e-5 {
			t.Errorf("state %d: the loss is %v, want %v", q, loss, want)
		}
	}
}

func TestTheGuideThePenaltyAndTheEnvironmentsReward(t *testing.T) {
	task := bound("F((a | b) & X F c)", 2)
	settings := product.RewardSettings{Shaping: "none", Guide: 10, Favour: 0.25, Penalty: 7, EnvReward: 3, RewardScale: 0.5}
	rewards, q := product.NewRewards(task, settings, 1, []float64{2, 2, 2, 2}), after(task)
	// The nearer of a and b goes from 4 away, which counts as 4.5 since a is not the last, to 1 away. That c recedes is no concern yet.
	step := product.Transition{
		From: q, To: q, Outcome: product.Terminated, EnvReward: 2, Before: []float64{-4, -6, -1, 0}, After: []float64{-5, -1, -9, 0},
	}
	if got, want := rewards.For(&step), float32(0.5*(10*3.5/2-7+3*2)); got != want {
		t.Errorf("paid %v, want %v", got, want)
	}
}

func TestBindingNames(t *testing.T) {
	for _, test := range []struct {
		formula string
		offered []string
		refusal string
	}{
		{"F Red", []string{"blue", "red"}, ""},
		{"F Red", []string{"RED", "red"}, `uses "Red"`},
		{"F Red & F red", []string{"red"}, `uses "Red"`},
		{"F gren", []string{"green"}, `uses "gren"`},
	} {
		task, err := product.Bind(traintest.Ranks(test.formula, 1), &env.Spec{Propositions: test.offered})
		if test.refusal == "" && (err != nil || task.Rank[task.Start(2)] != product.Accepting) ||
			test.refusal != "" && (err == nil || !strings.Contains(err.Error(), test.refusal)) {
			t.Errorf("%s in %v: %v", test.formula, test.offered, err)
		}
	}
}

func TestCodesTellTheStatesOfANetworkApart(t *testing.T) {
	for _, states := range []int{2, 16, 17, 5000} {
		network := append(make([]int, states), -1, 1)
		width := product.CodeSize(network, 16)
		codes, seen := product.Codes(network, width), map[string]bool{}
		for q := range states {
			seen[fmt.Sprint(codes[q*width:(q+1)*width])] = true
		}
		if width != min(states, 16) || len(seen) != states {
			t.Errorf("%d states have %d codes of width %d", states, len(seen), width)
		}
	}
}

// view returns a scene's relative view of its start state, after an edit, at the start of a task.
func view(sceneName, formula string, edit func(state []float64)) []float32 {
	ranks := traintest.Ranks(formula, 1)
	s := traintest.Must(scene.Load(sceneName, ranks.DFA.Propositions))
	task := traintest.Must(product.Bind(ranks, s.Spec()))
	lanes := traintest.Must(product.Open(task, s, 1))
	if err := lanes.Reset([]int{0}, []uint64{1}); err != nil {
		panic(err)
	}
	edit(lanes.State(0))
	o := formats.Observation{View: formats.ViewRelative, ViewSize: s.Viewer().ViewSize()}
	observation := make([]float32, o.Size())
	traintest.Must(product.NewObserver(task, &formats.Policy{Observation: o, Network: make([]int, len(task.Rank))}, s.Viewer())).Observe(observation, lanes.Reading(0), after(task))
	return observation
}

// The offset of a wanted ball in Waterworld's view is the action that meets it, two steps on.
func TestWaterworldsViewAllowsForTheDelay(t *testing.T) {
	const offset = 6
	met := 0
	for seed := range 40 {
		name := fmt.Sprintf("waterworld:size=12,seed=%d", seed)
		var state []float64
		seen := view(name, "F red", func(s []float64) { s[2], s[3] = 1.5, -2; state = slices.Clone(s) })
		if max(seen[offset]*seen[offset], seen[offset+1]*seen[offset+1]) == 1 || seen[5] == 1 {
			continue // out of reach, or about to be touched anyway
		}
		world, margins := traintest.Must(scene.Load(name, []string{"red"})).World(), make([]float64, 1)
		world.Step(state, []float64{3.5 * float64(seen[offset]), 3.5 * float64(seen[offset+1])})
		world.Step(state, []float64{0, 0})
		if world.Label(margins, state); math.Abs(margins[0]-1) > 1e-5 {
			t.Errorf("seed %d: the agent is %v from the ball's centre", seed, 1-margins[0])
		}
		met++
	}
	if met < 10 {
		t.Errorf("only %d maps had a ball in reach", met)
	}
}

func TestViewsAreRelativeToTheGoal(t *testing.T) {
	// The cheetah sees the same 3 before b as 3 before d.
	if x, y := view("halfcheetah", "F b", func(s []float64) { s[0] = -7 }), view("halfcheetah", "F d", func(s []float64) { s[0] = 1 }); !slices.Equal(x, y) || x[0] != 0.75 {
		t.Errorf("the cheetah sees %v and %v", x, y)
	}
	// From (0.7, -0.3), g1 at (0.7, 0) is straight up.
	if x := view("racecar", "F g1", func(s []float64) { s[0], s[1] = 0.7, -0.3 }); x[4] != 0 || x[5] != 1 || x[7] != 0.6 {
		t.Errorf("the car sees %v", x)
	}
}
