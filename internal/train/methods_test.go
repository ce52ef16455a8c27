package train_test

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/scene"
	"parmod/internal/env/worlds/grid"
	"parmod/internal/learn"
	"parmod/internal/logic/dfa"
	"parmod/internal/product"
	"parmod/internal/testutil/testfiles"
	"parmod/internal/train"
	"parmod/internal/train/config"
	"parmod/internal/train/eval"
	"parmod/internal/train/setup"
	"parmod/internal/train/traintest"
)

// In these scenes a and b lie in different directions, further off than chance soon leads.
const (
	openPlane = `{"format": "parmod.scene", "version": 1, "env": "waterworld", "size": 20, "colors": ["red"], "horizon": 40,
		"labels": {"a": "x > 17 & y > 17", "b": "x < 3 & y > 17"}}`
	openGrid = `{"format": "parmod.scene", "version": 1, "env": "grid", "horizon": 40,
		"map": [". . . . a", ". . # . .", ". . @ . .", "b . . . ."]}`
	errand = "F(a & X F b)"
)

// A pair is a method, a learner, and a kind of action that they can learn together.
type pair struct {
	method, algo string
	discrete     bool
}

func (p pair) settings() string {
	if p.method == "hrm" {
		return "method=hrm inherit=false algo=" + p.algo + " "
	}
	return fmt.Sprintf("method=%s algo=%s ", p.method, p.algo)
}

func (p pair) pick(continuous, discrete string) env.Source {
	if p.discrete {
		return traintest.Scene(discrete)
	}
	return traintest.Scene(continuous)
}

func validPairs() (pairs []pair) {
	for _, discrete := range []bool{false, true} {
		offPolicy := map[bool][]string{false: {"sac", "ddpg"}, true: {"ddqn", "q"}}[discrete]
		for _, method := range []string{"parmod", "base", "mod", "impala", "dppo"} {
			pairs = append(pairs, pair{method, "ppo", discrete})
		}
		for _, method := range []string{"parmod", "base", "mod", "qrm", "crm", "hrm"} {
			pairs = append(pairs, pair{method, offPolicy[0], discrete}, pair{method, offPolicy[1], discrete})
		}
	}
	return pairs
}

func forEachPair(t *testing.T, test func(*testing.T, pair)) {
	for _, p := range validPairs() {
		t.Run(fmt.Sprint(p), func(t *testing.T) { test(t, p) })
	}
}

func planWith(ranks *formats.Ranks, source env.Source, settings string) (*setup.Plan, error) {
	return setup.NewPlan(traintest.Must(setup.Configure(source, ranks, config.Set(settings))), ranks, source)
}

// trainAndTest trains until the settings say to stop. It then tests the policy as parmod-eval
// would: from its file, on episodes that training has not seen.
func trainAndTest(t *testing.T, ranks *formats.Ranks, source env.Source, settings string, episodes int) (score eval.Score) {
	t.Helper()
	c := coordinatorOf(traintest.Must(planWith(ranks, source, settings)), nil)
	for c.Finished() == "" {
		traintest.Must(traintest.Round(c))
	}
	var file bytes.Buffer
	if err := c.Policy().Write(&file); err != nil {
		t.Fatal(err)
	}
	policy := traintest.Must(formats.ReadPolicy("the policy", file.Bytes()))
	score.Add(traintest.Must(traintest.Must(eval.ForPolicy(policy, source, nil)).Run(context.Background(), eval.Trial{Actors: policy.Actors, Episodes: episodes, Seed: 7})))
	t.Logf("%d steps: %+v", c.Steps, score)
	return score
}

func TestEveryPairSolvesASmallTask(t *testing.T) {
	const shared = "until=success steps=100000 observe=raw hidden=32,32 gamma=0.9 shaping=progress guide=10 penalty=0 share=0 entropy=0.001 reward=100 potential=100 reward_scale=0.01 "
	forEachPair(t, func(t *testing.T, p pair) {
		settings := shared + "actors=1 envs=8 rollout=2 cycles=8 batch=32 rate=2e-3 warmup=200 updates_per_step=0.25 tau=0.05 alpha=0.01 "
		switch {
		case p.algo == "q":
			settings = "until=success steps=100000 "
		case p.method == "impala":
			settings = shared + "actors=2 envs=8 rollout=4 cycles=8 rate=2e-3 "
		case p.algo == "ppo":
			settings = shared + "actors=2 envs=8 rollout=16 cycles=1 batch=64 epochs=4 rate=2e-3 "
		}
		if score := trainAndTest(t, traintest.Ranks(errand, 2), p.pick(openPlane, openGrid), settings+p.settings(), 1); score.Successes != 1 {
			t.Error("the task is not solved")
		}
	})
}

func TestEveryPairResumesExactly(t *testing.T) {
	const rounds = 12
	forEachPair(t, func(t *testing.T, p pair) {
		plan := func() *setup.Plan {
			const options = "critics=2 target_noise=0.2 policy_delay=7 lag=2 cycles=1 rollout=5"
			return traintest.Plan(t, traintest.Task, p.pick(traintest.Plane, traintest.Grid), p.settings()+options)
		}
		got := savedAfter(t, coordinatorOf(plan(), nil), 1)
		for range rounds - 1 {
			got = savedAfter(t, traintest.Must(loadInto(plan(), nil, readSaved(got))), 1)
		}
		alone := coordinatorOf(plan(), nil)
		if want := savedAfter(t, alone, rounds); !bytes.Equal(got, want) || alone.Updates == 0 {
			t.Errorf("after %d updates, the resumed run equals the unbroken one: %v", alone.Updates, bytes.Equal(got, want))
		}
	})
}

func TestEveryOtherPairIsRefused(t *testing.T) {
	choices := func(key string) []string {
		return config.Settings[slices.IndexFunc(config.Settings, func(s config.Setting) bool { return s.Key == key })].Choices
	}
	for _, method := range choices("method") {
		for _, algo := range choices("algo") {
			if method == "skills" && algo == "ddqn" {
				continue // it needs an origin, or all tasks, and has tests of its own
			}
			for _, p := range []pair{{method, algo, false}, {method, algo, true}} {
				_, err := planWith(traintest.Ranks(errand, 2), p.pick(openPlane, openGrid), p.settings())
				if valid := slices.Contains(validPairs(), p); valid != (err == nil) {
					t.Errorf("%v: valid is %v, but the error is %v", p, valid, err)
				}
			}
		}
	}
	if _, err := planWith(traintest.Ranks(errand, 2), traintest.Scene(openGrid), "algo=q share=0.5"); err == nil || !strings.Contains(err.Error(), "has tables") {
		t.Errorf("the mean of tables gives error %v", err)
	}
	source := traintest.Alter(openGrid)
	source.Changed.Discrete = false
	if _, err := planWith(traintest.Ranks(errand, 2), source, "algo=q"); err == nil || !strings.Contains(err.Error(), "not discrete") {
		t.Errorf("a table of continuous states gives error %v", err)
	}
}

func TestParModWithOnePhaseIsBase(t *testing.T) {
	for _, p := range validPairs() {
		if p.method != "parmod" {
			continue
		}
		var runs [2]*formats.Checkpoint
		for i, method := range []string{"parmod", "base"} {
			source := p.pick(traintest.Plane, traintest.Grid)
			plan := traintest.Must(planWith(traintest.Ranks(traintest.Task, 1), source, traintest.Small+p.settings()+"method="+method))
			runs[i] = readSaved(savedAfter(t, coordinatorOf(plan, nil), 10))
		}
		if !reflect.DeepEqual(runs[0].Agents, runs[1].Agents) {
			t.Errorf("%v: the agents differ", p)
		}
	}
}

func TestRoundsAllocateNothingOnceWarm(t *testing.T) {
	if testing.Short() {
		t.Skip("many rounds of every method and learner")
	}
	forEachPair(t, func(t *testing.T, p pair) {
		plan := traintest.Plan(t, traintest.Task, p.pick(traintest.Plane, traintest.Grid), p.settings()+"critics=2 target_noise=0.2 explore=1 rate=1e-9")
		agent := traintest.Must(train.NewAgent(plan, 0, nil))
		order := &train.Order{Models: make([]*learn.Model, len(plan.Owner)), Parent: learn.None, RateScale: 1}
		var updates int64
		round := func() { updates += traintest.Must(agent.Round(t.Context(), order, func() {})).Updates }
		for range 50 {
			round()
			for net := range order.Models {
				order.Models[net] = traintest.Must(agent.Round(t.Context(), order, func() {})).Models[0]
			}
		}
		// The mean is rounded down, which forgives a buffer that grows for a record batch.
		if n := testing.AllocsPerRun(20, round); n != 0 || updates == 0 {
			t.Errorf("a round allocates %v times; there were %d updates", n, updates)
		}
	})
}

func office(t *testing.T, task string) (*scene.Scene, string) {
	formula := traintest.Must(os.ReadFile(testfiles.Project(t, "examples/tasks/office-"+task+".ltlf")))
	return traintest.Must(scene.Load("office", nil)), string(formula)
}

var officeTasks = []string{"coffee", "mail", "both", "patrol"}

// shortest finds the fewest steps that satisfy a formula in a grid, by value iteration on the product.
func shortest(w *grid.World, formula string) int64 {
	doc := traintest.Must(dfa.TranslateText(formula))
	automaton := traintest.Must(dfa.FromDocument(doc))
	enter := func(q, cell int) int {
		return automaton.StepFunc(q, func(p int) bool {
			return w.Cells[cell].Labels>>slices.Index(w.Propositions, doc.Propositions[p])&1 == 1
		})
	}
	cells := len(w.Cells)
	steps := slices.Repeat([]float64{math.Inf(1)}, automaton.Len()*cells)
	for changed := true; changed; {
		changed = false
		for at := range steps {
			q, best := at/cells, steps[at]
			for _, next := range w.Cells[at%cells].Next {
				best = min(best, 1+steps[enter(q, next)*cells+next])
			}
			if automaton.Accepting[q] {
				best = 0
			}
			steps[at], changed = best, changed || best != steps[at]
		}
	}
	return int64(steps[enter(doc.Initial, w.Starts[0])*cells+w.Starts[0]])
}

// phasePerState gives each state a rank of its own, even where distances are equal.
func phasePerState(formula string) *formats.Ranks {
	ranks := traintest.Ranks(formula, 1)
	states := slices.DeleteFunc(slices.Clone(ranks.States), func(s formats.RankedState) bool { return s.Kind != formats.KindPhase })
	slices.SortStableFunc(states, func(a, b formats.RankedState) int { return cmp.Compare(*b.Distance, *a.Distance) })
	for rank, s := range states {
		ranks.States[s.ID].Rank = new(rank)
	}
	ranks.N = len(states)
	return ranks
}

// This is the paper's Theorem 4, with the settings that --algo q has unless told otherwise.
func TestTabularQIsOptimalOnOffice(t *testing.T) {
	if testing.Short() {
		t.Skip("whole training runs")
	}
	for _, task := range officeTasks {
		s, formula := office(t, task)
		want := shortest(s.World().(*grid.World), formula)
		for _, ranks := range []*formats.Ranks{traintest.Ranks(formula, 1), traintest.Ranks(formula, 2), phasePerState(formula)} {
			if got := trainAndTest(t, ranks, s, "algo=q steps=250000", 1); got.Successes != 1 || got.SuccessSteps != want {
				t.Errorf("%s in %d phases: %d successes in %d steps, want one in %d", task, ranks.N, got.Successes, got.SuccessSteps, want)
			}
		}
	}
}

// These are the settings that a grid has unless told otherwise.
func TestNetworksSolveOffice(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes over a million steps")
	}
	for _, algo := range []string{"ppo", "ddqn"} {
		for _, task := range officeTasks {
			t.Run(algo+" "+task, func(t *testing.T) {
				s, formula := office(t, task)
				if trainAndTest(t, traintest.Ranks(formula, 2), s, "until=success steps=1500000 algo="+algo, 1).Successes != 1 {
					t.Error("the task is not solved")
				}
			})
		}
	}
}

func TestPendulum(t *testing.T) {
	if testing.Short() {
		t.Skip("whole training runs")
	}
	const (
		shared    = "until=budget env_reward=1 reward_scale=0.1 observe=raw hidden=64,64 activation=relu eval_episodes=5 patience=1000000 "
		offPolicy = "steps=16500 gamma=0.96 rate=3e-3 actors=1 envs=8 rollout=1 cycles=25 batch=64 warmup=500 updates_per_step=0.25 tau=0.05 buffer=20000 "
	)
	for algo, settings := range map[string]string{
		"ppo":  "steps=200000 max_std=0 overshoot=0 grad_norm=0.5 value_weight=0.5 gamma=0.9 rate=2e-3 actors=1 envs=16 rollout=64 cycles=1 batch=256 epochs=4 lambda=0.95 entropy=0 log_std=0",
		"sac":  offPolicy + "alpha=0.02 target_entropy=-1",
		"ddpg": offPolicy + "explore=0.3 restraint=1e-3 critics=1 policy_delay=1 target_noise=0",
	} {
		t.Run(algo, func(t *testing.T) {
			score := trainAndTest(t, product.NoTask(), traintest.Must(scene.Load("pendulum", nil)), shared+settings+" algo="+algo, 200)
			if score.MeanReturn() < -200 {
				t.Errorf("the mean return is %.1f", score.MeanReturn())
			}
		})
	}
}
