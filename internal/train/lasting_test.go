package train_test

import (
	"bytes"
	"context"
	"slices"
	"testing"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/worlds/grid"
	"parmod/internal/logic/exchange"
	"parmod/internal/logic/phase"
	"parmod/internal/product"
	"parmod/internal/train/eval"
	"parmod/internal/train/setup"
	"parmod/internal/train/traintest"
)

func holdsAt(name string) func(formats.TraceRow) bool {
	return func(row formats.TraceRow) bool { return slices.Contains(row.Labels, name) }
}

// alternations counts the times that a is followed by b.
func alternations(trace []formats.TraceRow) (laps int) {
	wanted := "a"
	for _, row := range trace {
		if holdsAt(wanted)(row) && wanted == "a" {
			wanted = "b"
		} else if holdsAt(wanted)(row) {
			wanted, laps = "a", laps+1
		}
	}
	return laps
}

func TestLastingEpisodesAreJudgedByTheirTraces(t *testing.T) {
	safe := func(trace []formats.TraceRow) bool { return !slices.ContainsFunc(trace, holdsAt("c")) }
	for _, c := range []struct {
		formula, rule string
		met           func([]formats.TraceRow) bool
	}{
		{"G !c", "end", safe},
		{"F b & F G a", "end", func(trace []formats.TraceRow) bool {
			return slices.ContainsFunc(trace, holdsAt("b")) && holdsAt("a")(trace[len(trace)-1])
		}},
		{"G(a -> F b)", "end", func(trace []formats.TraceRow) bool {
			for _, row := range slices.Backward(trace) {
				if holdsAt("a")(row) || holdsAt("b")(row) {
					return holdsAt("b")(row)
				}
			}
			return true
		}},
		{"G !c & " + errand, "again", func(trace []formats.TraceRow) bool { return safe(trace) && alternations(trace) > 0 }},
	} {
		plan := traintest.Plan(t, c.formula, traintest.Scene(traintest.Grid), "accept="+c.rule)
		trial := eval.Trial{Actors: make([]*formats.Actor, len(plan.Owner)), Episodes: 1000, Sample: true, Trace: true} // at random
		seen := map[bool]int{}
		for _, e := range traintest.Must(eval.New(plan.Task, plan.Observer, plan.Network, plan.Source, nil).Run(t.Context(), trial)) {
			met := c.met(e.Trace)
			if seen[met]++; met != (e.Outcome == product.Accepted) || e.Length < plan.Task.Spec.Horizon && safe(e.Trace) ||
				c.rule == "again" && e.Laps != alternations(e.Trace) {
				t.Fatalf("%s: the formula holds: %v, but the episode is %+v", c.formula, met, e)
			}
		}
		if len(seen) < 2 {
			t.Errorf("%s: the verdicts are %v", c.formula, seen)
		}
	}
}

func TestAnEpisodeThatTheEnvironmentEndsFailsUnlessAsked(t *testing.T) {
	for settings, want := range map[string]product.Outcome{"": product.Terminated, "accept_terminated=true": product.Accepted} {
		source := traintest.Alter(traintest.Grid)
		source.After = func(f *env.Frame) {
			for lane := range f.Terminated {
				f.Terminated[lane] = f.Labels[lane] == 0
			}
		}
		plan := traintest.Plan(t, "G !c", source, "accept=end "+settings)
		trial := eval.Trial{Actors: make([]*formats.Actor, len(plan.Owner)), Episodes: 1}
		if e := traintest.Must(eval.New(plan.Task, plan.Observer, plan.Network, plan.Source, nil).Run(t.Context(), trial))[0]; e.Outcome != want {
			t.Errorf("with %q the episode is %+v", settings, e)
		}
	}
}

func TestLastingTasksResumeExactly(t *testing.T) {
	const rounds = 5
	forEachPair(t, func(t *testing.T, p pair) {
		for _, rule := range []string{"end", "again"} {
			plan := func() *setup.Plan {
				source := p.pick(traintest.Plane, traintest.Grid)
				return traintest.Plan(t, "F(a & X F G b)", source, p.settings()+"env_reward=1 accept="+rule)
			}
			got := savedAfter(t, traintest.Must(loadInto(plan(), nil, readSaved(savedAfter(t, coordinatorOf(plan(), nil), rounds)))), rounds)
			if !bytes.Equal(got, savedAfter(t, coordinatorOf(plan(), nil), 2*rounds)) || readSaved(got).Version < 3 {
				t.Errorf("under %s, the resumed run differs from the unbroken one, or an older release could read it", rule)
			}
		}
	})
}

func TestAnAgentNeedsThePhaseThatALapLeadsTo(t *testing.T) {
	plan := traintest.Plan(t, "G !c & "+traintest.Task, traintest.Scene(traintest.Grid), "accept=again")
	if needs := plan.Needs(plan.Agents() - 1); needs[0] != setup.NeedModel {
		t.Errorf("the last agent needs %v", needs)
	}
}

// firstEpisode trains as the settings say, and plays the policy once.
func firstEpisode(ranks *formats.Ranks, source env.Source, settings string) eval.Episode {
	c := coordinatorOf(traintest.Must(planWith(ranks, source, settings)), nil)
	for c.Finished() == "" {
		traintest.Must(traintest.Round(c))
	}
	var file bytes.Buffer
	traintest.Must(0, c.Policy().Write(&file))
	policy := traintest.Must(formats.ReadPolicy("the policy", file.Bytes()))
	return traintest.Must(traintest.Must(eval.ForPolicy(policy, source, nil)).Run(context.Background(), eval.Trial{Actors: policy.Actors, Episodes: 1}))[0]
}

// mostLaps finds how often a, b, c and d can be visited in turn without touching a plant, by value
// iteration over the steps that are left.
func mostLaps(w *grid.World, horizon int) int {
	stops, cells := []string{"a", "b", "c", "d"}, len(w.Cells)
	has := func(cell int, name string) bool { return w.Cells[cell].Labels.Has(slices.Index(w.Propositions, name)) }
	value := make([]int, len(stops)*cells)
	for range horizon {
		earlier := make([]int, len(value))
		for at := range earlier {
			for _, next := range w.Cells[at%cells].Next {
				stop := at / cells
				if has(next, stops[stop]) {
					stop++
				}
				if !has(next, "plant") {
					earlier[at] = max(earlier[at], stop/len(stops)+value[stop%len(stops)*cells+next])
				}
			}
		}
		value = earlier
	}
	return value[w.Starts[0]]
}

func TestAPatrolMakesAllTheLapsThatItCan(t *testing.T) {
	if testing.Short() {
		t.Skip("whole training runs")
	}
	s, formula := office(t, "patrol")
	want := mostLaps(s.World().(*grid.World), s.Spec().Horizon)
	if e := firstEpisode(traintest.Ranks(formula, 4), s, "algo=q accept=again"); e.Laps != want || e.Outcome != product.Accepted {
		t.Errorf("the episode is %+v, want %d laps", e, want)
	}
	t.Log(want, "laps")
}

func ranksOf(automaton string) *formats.Ranks {
	return traintest.Must(phase.Options{}.Classify(traintest.Must(exchange.Read("the automaton", []byte(automaton)))))
}

func TestOtherAutomataPayAsTheySay(t *testing.T) {
	const corridor = `{"format": "parmod.scene", "version": 1, "env": "grid", "map": ["b . . . @ a"], "horizon": 21}`
	for name, c := range map[string]struct {
		automaton, settings string
		laps                int
		paid                float64
	}{
		"the further reward is the larger": {automaton: `0
			[1]
			(0,1,'a',ConstantRewardFunction(1))
			(0,1,'b',ConstantRewardFunction(5))
			(0,0,'True',ConstantRewardFunction(-0.25))`, laps: 1, paid: 4.25},
		"a cycle pays each time": {automaton: `0
			[]
			(0,1,'a',ConstantRewardFunction(0))
			(0,0,'!a',ConstantRewardFunction(0))
			(1,0,'b',ConstantRewardFunction(3))
			(1,1,'!b',ConstantRewardFunction(0))`, laps: 2, paid: 6},
		// Were it to restart, b would have to be visited before each a.
		"a Büchi automaton goes on": {automaton: `HOA: v1 Start: 0 AP: 2 "a" "b" Acceptance: 1 Inf(0) --BODY--
			State: 0 [!1] 0 [1] 1 State: 1 [!0] 1 [0] 1 {0} --END--`, settings: "accept=again", laps: 13},
	} {
		for _, method := range []string{"parmod", "crm", "hrm"} {
			if method == "hrm" && c.paid == 4.25 {
				continue // both rewards are on the way to one state, and so are one option
			}
			e := firstEpisode(ranksOf(c.automaton), traintest.Scene(corridor), "algo=q steps=60000 method="+method+" "+c.settings)
			if e.Laps != c.laps || e.Paid != c.paid || e.Outcome != product.Accepted {
				t.Errorf("%s, by %s: the episode is %+v", name, method, e)
			}
		}
	}
}

// Every step costs 5, so a violation would be the cheapest way out if it ended the costs.
func TestAViolationIsNoEscapeFromTheEnvironmentsCosts(t *testing.T) {
	source := traintest.Alter(`{"format": "parmod.scene", "version": 1, "env": "grid", "map": ["c @ ."], "horizon": 50}`)
	source.After = func(f *env.Frame) {
		for lane := range f.Reward {
			f.Reward[lane] = -5
		}
	}
	c := coordinatorOf(traintest.Must(planWith(traintest.Ranks("G !c", 1), source, "algo=q accept=end env_reward=1")), nil)
	for c.Steps < 20_000 {
		traintest.Must(traintest.Round(c))
	}
	if last := c.Metrics(); last.SuccessRate != 1 || last.MeanReturn != -250 {
		t.Errorf("the latest policy gives %+v", last)
	}
}
