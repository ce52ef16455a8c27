package product_test

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/scene"
	"parmod/internal/product"
	"parmod/internal/testutil/testfiles"
	"parmod/internal/train/traintest"
)

// guideAlone pays one for each typical distance, which is 2.
func guideAlone(task *product.Task, favour float64) *product.Rewards {
	settings := product.RewardSettings{Shaping: "none", Guide: 1, Favour: favour, RewardScale: 1}
	return product.NewRewards(task, settings, 1, slices.Repeat([]float64{2}, len(task.Spec.Propositions)))
}

func stepFrom(task *product.Task, q int, before, after []float64) *product.Transition {
	return &product.Transition{From: q, To: task.Step(q, env.Holding(after)), Before: before, After: after}
}

func TestTheGuideFollowsTheWholeGuard(t *testing.T) {
	type margins = []float64
	for _, test := range []struct {
		formula       string
		before, after margins
		gained        float64
	}{
		{"F !a", margins{5, 0, 0, 0}, margins{2, 0, 0, 0}, 3},
		{"F(a & b)", margins{-1, -6, 0, 0}, margins{-3, -2, 0, 0}, 3},
		{"F(a & !b)", margins{1, 6, 0, 0}, margins{2, 2, 0, 0}, 4},
		{"F(!a | !b)", margins{4, 6, 0, 0}, margins{9, 1, 0, 0}, 3},
		{"F((a | b) & (c | d))", margins{-9, -5, -7, -1}, margins{-9, -1, -2, -4}, 3},
		{"F(a | (b & c))", margins{-9, -5, -4, 0}, margins{-9, -1, -2, 0}, 3},
		// What only has to stay as it is counts for nothing, even on the step that breaks it.
		{"!c U a", margins{-5, 0, -9, 0}, margins{-4, 0, -0.1, 0}, 1},
		{"G !c & F a", margins{-5, 0, -1, 0}, margins{-4, 0, 8, 0}, 1},
		{"G(!b | !c) & F a", margins{-5, 1, -1, 0}, margins{-4, 8, 8, 0}, 1},
		{"G c & F a", margins{-5, 0, 1, 0}, margins{-4, 0, -8, 0}, 1},
		// Nor does what would only help, or a coincidence.
		{"F(a & F b)", margins{-2, 9, 0, 0}, margins{-1, 3, 0, 0}, 1},
		{"F(a & F b) | F c", margins{-2, -2, -9, 0}, margins{-1, -1, -5, 0}, 4},
	} {
		task := bound(test.formula, 1)
		got := guideAlone(task, 0).For(stepFrom(task, task.Start(env.Holding(test.before)), test.before, test.after))
		if float64(got) != test.gained/2 {
			t.Errorf("%s pays %v, want %v", test.formula, got, test.gained/2)
		}
	}
}

func drawMargins(t *rapid.T, n int) []float64 {
	return rapid.SliceOfN(rapid.SampledFrom([]float64{-11, -7, -4, -2, -1, -0.5, 0.5, 3}), n, n).Draw(t, "margins")
}

func TestAPropositionAndTheNegationOfItsOppositeArePaidAlike(t *testing.T) {
	for _, formula := range []string{
		"F a", "F a & F b", "F(b & F a)", "F(a & X F b)", "!c U a", "!a U b", "F(a | b)", "G !a & F(b & X F c)", "F(b & (!a U c))",
	} {
		plain, negated := bound(formula, 1), bound(strings.ReplaceAll(formula, "a", "(!a)"), 1)
		opposite := func(m []float64) []float64 { return append([]float64{-m[0]}, m[1:]...) }
		rapid.Check(t, func(t *rapid.T) {
			before := drawMargins(t, 4)
			p, q := plain.Start(env.Holding(before)), negated.Start(env.Holding(opposite(before)))
			for i := 0; i < 8 && plain.Rank[p] >= 0; i++ {
				now := drawMargins(t, 4)
				one, other := stepFrom(plain, p, before, now), stepFrom(negated, q, opposite(before), opposite(now))
				if x, y := guideAlone(plain, 0.25).For(one), guideAlone(negated, 0.25).For(other); x != y {
					t.Fatalf("%s pays %v, but %v with the opposite of a", formula, x, y)
				}
				p, q, before = one.To, other.To, now
			}
		})
	}
}

func drawFormula(t *rapid.T, depth int) string {
	if depth == 0 {
		return rapid.SampledFrom([]string{"a", "b", "c", "d", "!a", "!c"}).Draw(t, "literal")
	}
	shape := rapid.SampledFrom([]string{"(%s & %s)", "(%s | %s)", "(%s U %s)", "(%s & X %s)", "(%s & F %s)", "(%s & X(!d U %s))"}).Draw(t, "shape")
	return fmt.Sprintf(shape, drawFormula(t, rapid.IntRange(0, depth-1).Draw(t, "depth")), drawFormula(t, depth-1))
}

// A walk goes among a few places. Whenever it is back at one, in the same state of the DFA and with
// the same aim, it must have earned nothing since.
func TestNoLoopPays(t *testing.T) {
	cycles := 0
	rapid.Check(t, func(t *rapid.T) {
		formula := "F(a & X " + drawFormula(t, 2) + ") | F(a & b & c & d)" // never unsatisfiable
		task, aimed := bound(formula, 3), rapid.Bool().Draw(t, "aimed")
		shaping := rapid.SampledFrom([]string{"none", "progress", "linear", "paper", "spectrl"}).Draw(t, "shaping")
		settings := product.RewardSettings{Shaping: shaping, Potential: 5, Guide: 3, Favour: 0.25, RewardScale: 1}
		rewards := product.NewRewards(task, settings, 0.99, []float64{1, 2, 3, 4})
		rewards.Aimed = aimed && rapid.Bool().Draw(t, "free too")
		places := make([][]float64, 6)
		for i := range places {
			places[i] = drawMargins(t, 4)
		}
		type visit struct {
			earned  float64
			changes int
		}
		var now visit
		var aim product.Aim
		seen, at, q := map[[3]int]visit{}, 0, task.Ranks.DFA.Initial
		for _, next := range rapid.SliceOfN(rapid.IntRange(0, len(places)-1), 200, 200).Draw(t, "walk") {
			step := stepFrom(task, q, places[at], places[next])
			if task.Rank[q] < 0 || task.Rank[step.To] < 0 {
				continue
			}
			step.Aim = aim
			now.earned += float64(rewards.For(step))
			if step.To != q {
				if now.changes++; aimed {
					aim = rapid.SampledFrom(append(task.Aims(step.To), product.Toward(task.Exits(step.To)[0]))).Draw(t, "aim")
					if rewards.Aimed && (!task.OffersChoice(step.To) || rapid.Bool().Draw(t, "free")) {
						aim = 0
					}
				}
			}
			at, q = next, step.To
			if aimed && !rewards.Aimed && aim == 0 {
				continue
			}
			key := [3]int{at, q, int(aim)}
			if then, ok := seen[key]; ok {
				if now.earned > then.earned+1e-3 {
					t.Fatalf("%s with %s: a loop pays %v", formula, shaping, now.earned-then.earned)
				}
				cycles += min(now.changes-then.changes, 1)
			}
			seen[key] = now
		}
	})
	if cycles < 100 {
		t.Errorf("only %d loops went round a cycle of the DFA", cycles)
	}
}

func TestASetbackBearsTheCostOfACycle(t *testing.T) {
	task := bound("F(a & (!c U b))", 1)
	start, atA, nearB, atC := []float64{-3, -5, -4, 0}, []float64{1, -4, -4, 0}, []float64{-3, -1, -1, 0}, []float64{-3, -2, 1, 0}
	q, walk := after(task), [][]float64{start, atA, nearB, atC, start}
	// Reaching a is paid in full. Meeting c costs the allowance of 2, and the way back to a less that to b.
	for i, want := range []float32{1.5, 1.5, -2 - 1.5 + 0.5, 0} {
		step := stepFrom(task, q, walk[i], walk[i+1])
		if got := guideAlone(task, 0).For(step); got != want {
			t.Errorf("step %d pays %v, want %v", i, got, want)
		}
		q = step.To
	}
	counter := bound("F(a & X(a & X(a & X a)))", 1)
	if got := guideAlone(counter, 0).For(stepFrom(counter, after(counter, a, a, a), atA, start)); got != -1.5 {
		t.Errorf("breaking off a count pays %v, not just the distance", got)
	}
}

// In the paper's tasks every way is one proposition, and no edge is on a cycle.
func TestThePapersTasksAreGuidedToTheNearestWantedProposition(t *testing.T) {
	for number := 1; number <= 13; number++ {
		ranks := traintest.Ranks(string(traintest.Must(os.ReadFile(testfiles.Project(t, fmt.Sprintf("examples/tasks/task%02d.ltlf", number))))), 2)
		task := traintest.Must(product.Bind(ranks, &env.Spec{Propositions: ranks.DFA.Propositions}))
		n, rewards := len(ranks.DFA.Propositions), guideAlone(task, 0.25)
		if !task.Viewable(1<<n - 1) {
			t.Errorf("task %d is not viewable", number)
		}
		rapid.Check(t, func(t *rapid.T) {
			before, now := drawMargins(t, n), drawMargins(t, n)
			for q, rank := range task.Rank {
				nearness := func(margins []float64) float64 {
					best := math.Inf(-1)
					for p := range task.Goal(q).Wanted.All {
						near := min(margins[p]/2, 0)
						if task.Goal(q).Wanted>>p > 1 {
							near -= 0.25
						}
						best = max(best, near)
					}
					return best
				}
				if rank < 0 {
					continue
				}
				if got, want := rewards.For(stepFrom(task, q, before, now)), float32(nearness(now)-nearness(before)); got != want {
					t.Fatalf("task %d, state %d: paid %v, want %v", number, q, got, want)
				}
			}
		})
	}
}

func TestExits(t *testing.T) {
	for _, test := range []struct {
		formula string
		steps   []env.Labels
		by      []env.Labels // a letter for each exit
	}{
		{"G !c & F a & F b", nil, []env.Labels{a, b}},
		{"F a | F(b & X F(c & X F d))", nil, []env.Labels{a, b}},
		{"F(a & b) | F(c & X F d)", nil, []env.Labels{a | b, c}},
		{"F(a & b & F(c & d))", nil, []env.Labels{a | b}},
		{"F(a & (!c U b))", []env.Labels{a}, []env.Labels{b, c}},
		{"F a", []env.Labels{a}, nil},
	} {
		task := bound(test.formula, 1)
		q := after(task, test.steps...)
		var want []int
		for _, letter := range test.by {
			want = append(want, task.Step(q, letter))
		}
		if slices.Sort(want); !slices.Equal(task.Exits(q), want) {
			t.Errorf("%s: got %v, want %v", test.formula, task.Exits(q), want)
		}
	}
}

func TestAnAimLeadsToItsExit(t *testing.T) {
	task := bound("G !d & (F a | F(b & X F c))", 1)
	q := after(task)
	for to, want := range map[int]struct {
		paid         float32
		wanted, next env.Labels
	}{-1: {-0.5, a, 0}, q: {-0.5, a, 0}, after(task, a): {-0.5, a, 0}, after(task, b): {2, b, a | c}} {
		step := stepFrom(task, q, []float64{-1, -9, -1, -1}, []float64{-2, -5, -1, -1})
		step.Aim = product.Toward(to)
		paid, goal := guideAlone(task, 0.25).For(step), task.GoalToward(q, step.Aim)
		if paid != want.paid || goal.Wanted != want.wanted || goal.Next != want.next || goal.Forbidden != d {
			t.Errorf("towards %d: paid %v for %+v", to, paid, goal)
		}
	}
}

func TestEachAlternativeOfAnEdgeHasAnAim(t *testing.T) {
	task := bound("F((a | b) & X F c)", 1)
	q, to := after(task), after(task, a)
	aims := task.Aims(q)
	if len(aims) != 2 || !slices.Equal(task.Exits(q), []int{to}) {
		t.Fatalf("aims %v, exits %v", aims, task.Exits(q))
	}
	for aim, want := range map[product.Aim]struct {
		paid   float32
		wanted env.Labels
	}{aims[0]: {-0.5, a}, aims[1]: {2, b}, product.Toward(to): {-0.5, a | b}} {
		step := stepFrom(task, q, []float64{-1, -9, -1, -1}, []float64{-2, -5, -1, -1})
		step.Aim = aim
		if paid, goal := guideAlone(task, 0).For(step), task.GoalToward(q, aim); paid != want.paid || goal.Wanted != want.wanted || aim.Target() != to {
			t.Errorf("aim %x at %d: paid %v for %+v", aim, aim.Target(), paid, goal)
		}
	}
}

func TestViewable(t *testing.T) {
	for formula, want := range map[string]bool{
		"!c U (a & X F b)": true, "F(a & (!c U b))": true, "F(a & X b)": true,
		"F d": false, "G !d & F a": false, "F !a": false, "F(a & X F !a)": false, "F(!a & !b)": false, "a U b": false,
	} {
		if got := bound(formula, 1).Viewable(a | b | c); got != want {
			t.Errorf("%s: got %v", formula, got)
		}
	}
}

func TestOnlyAStoredCheetahFavoursTheLastPoint(t *testing.T) {
	s := traintest.Must(scene.Load("halfcheetah", nil))
	task := traintest.Must(product.Bind(traintest.Ranks("F(b | d)", 1), s.Spec()))
	state, seen := make([]float64, len(s.Spec().State)), make([]float32, s.Viewer().ViewSize())
	state[0] = -0.25 // b is at -4 and d at 4, and the view is in units of 4
	for unbiased, want := range map[bool]float32{true: -3.75 / 4, false: 4.25 / 4} {
		policy := &formats.Policy{Observation: formats.Observation{View: formats.ViewRelative, ViewSize: len(seen), Unbiased: unbiased}}
		if traintest.Must(product.NewObserver(task, policy, s.Viewer())).Observe(seen, product.Reading{State: state}, after(task)); seen[0] != want {
			t.Errorf("unbiased is %v, and it sees %v, want %v", unbiased, seen[0], want)
		}
	}
}
