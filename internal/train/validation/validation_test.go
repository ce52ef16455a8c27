package validation_test

import (
	"context"
	"fmt"
	"reflect"
	"testing"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/product"
	"parmod/internal/train/config"
	"parmod/internal/train/eval"
	"parmod/internal/train/traintest"
	"parmod/internal/train/validation"
)

const length = 20 // of every episode

// A coin plays policies whose one weight is their true success rate.
type coin struct{ played int }

func (c *coin) Run(_ context.Context, trial eval.Trial) ([]eval.Episode, error) {
	episodes := make([]eval.Episode, trial.Episodes)
	for i := range episodes {
		episodes[i] = eval.Episode{Outcome: product.TimedOut, Length: length}
		if luck := float64(product.EpisodeSeed(trial.Seed, trial.First+i)) / (1 << 53); luck < float64(trial.Actors[0].Weights[0]) {
			episodes[i].Outcome = product.Accepted
		}
	}
	c.played += trial.Episodes
	return episodes, nil
}

func policy(rate float64) []*formats.Actor {
	return []*formats.Actor{{Weights: []float32{float32(rate)}}}
}

// A simulation is a kind of run under --until success.
type simulation struct {
	goal, share float64
	rate        func(steps int64) float64 // of the latest policy
	declared    bool                      // the environment says that it is deterministic
}

func constant(rate float64) func(int64) float64 { return func(int64) float64 { return rate } }

var ranks = traintest.Ranks("F a", 1)

func (s simulation) validator(run int) *validation.Validator {
	c := new(config.Config)
	c.Until, c.MinSuccess, c.EvalShare, c.EvalEpisodes, c.Patience = "success", s.goal, s.share, 100, 1e9
	c.Seed = int64(rng.Derive(1, "run", run) >> 11)
	task := traintest.Must(product.Bind(ranks, &env.Spec{Propositions: []string{"a"}, Horizon: length, Random: !s.declared}))
	return validation.New(validation.Setup{Config: c, Task: task, Player: new(coin), Networks: 1, OffPolicy: true, Program: true})
}

func (s simulation) run(t *testing.T, run int) (*validation.Validator, *validation.Result) {
	const round, budget = 500, 50e3
	v, steps := s.validator(run), int64(0)
	for v.Stopped() == "" && steps < budget {
		if steps += round; v.Due(steps, validation.Open) {
			traintest.Must(0, v.Validate(t.Context(), policy(s.rate(steps)), steps, validation.Open, false))
		}
	}
	return v, traintest.Must(v.Result(t.Context(), v.Actors, steps))
}

// totals are over many runs.
type totals struct{ stopped, wrongly, uncovered, steps, episodes float64 }

func (s simulation) mean(t *testing.T, runs int) (mean totals) {
	add := func(sum *float64, happened bool) {
		if happened {
			*sum += 1 / float64(runs)
		}
	}
	for run := range runs {
		v, r := s.run(t, run)
		truth, stopped := float64(v.Actors[0].Weights[0]), v.Stopped() == formats.StoppedSuccess
		if stopped && (!r.Solved || s.goal < 1 && r.SuccessInterval[0] < s.goal) {
			t.Fatalf("a run stops for success with %+v", r.Summary)
		}
		add(&mean.stopped, stopped)
		add(&mean.wrongly, stopped && truth < s.goal)
		add(&mean.uncovered, truth < r.SuccessInterval[0] || truth > r.SuccessInterval[1])
		mean.steps += float64(r.Steps) / float64(runs)
		mean.episodes += float64(r.EvaluationSteps) / length / float64(runs)
	}
	return mean
}

func TestARunSeldomStopsBelowItsGoalAndItsIntervalCovers(t *testing.T) {
	for name, s := range map[string]simulation{
		"just below 0.8":    {goal: 0.8, share: 0.15, rate: constant(0.795)},
		"just below 0.95":   {goal: 0.95, share: 0.15, rate: constant(0.948)},
		"just below 0.99":   {goal: 0.99, share: 0.15, rate: constant(0.989)},
		"without a share":   {goal: 0.8, rate: constant(0.795)},
		"not deterministic": {goal: 0.8, share: 0.15, rate: constant(0.795), declared: true},
		"just above":        {goal: 0.8, share: 0.15, rate: constant(0.84)},
		"far below":         {goal: 0.8, share: 0.01, rate: constant(0.65)},
		"rising slowly":     {goal: 0.9, share: 0.15, rate: func(steps int64) float64 { return 0.85 + 2e-6*float64(steps) }},
	} {
		t.Run(name, func(t *testing.T) {
			if got := s.mean(t, 100); got.wrongly > 0.05 || got.uncovered > 0.05 {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestAGoodPolicyStopsSoon(t *testing.T) {
	for _, c := range []struct{ goal, rate, steps, episodes float64 }{
		{0.8, 1, 500, 40}, {0.9, 1, 500, 80}, {1, 1, 500, 300}, {0.8, 0.9, 3e3, 300}, {0.9, 0.96, 3e3, 400}, {0.95, 0.99, 3e3, 400},
	} {
		t.Run(fmt.Sprint(c.rate, " for ", c.goal), func(t *testing.T) {
			got := simulation{goal: c.goal, share: 0.15, rate: constant(c.rate)}.mean(t, 100)
			if got.stopped < 0.95 || got.steps > c.steps+1 || got.episodes > c.episodes+1 {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestAPassedTestIsKeptUntilTheGoalIsRaised(t *testing.T) {
	s := simulation{goal: 0.8, share: 0.15, rate: constant(0.95)}
	v, want := s.run(t, 0)
	resumed := s.validator(0)
	traintest.Must(0, state.Load(traintest.Must(state.Save(v.State)), resumed.State))
	got := traintest.Must(resumed.Result(t.Context(), v.Actors, want.Steps))
	if resumed.Stopped() != formats.StoppedSuccess || resumed.Player.(*coin).played > 0 || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if resumed.Config.MinSuccess = 0.95; resumed.Stopped() != "" {
		t.Error("a test for 80% stands for 95%")
	}
}

func TestAValidationStopsOnceItCannotWin(t *testing.T) {
	v := simulation{goal: 0.8}.validator(0)
	v.Config.Until, v.Config.EvalEpisodes = "budget", 400
	for i, rate := range []float64{1, 0.9} {
		traintest.Must(0, v.Validate(t.Context(), policy(rate), int64(i+1), validation.Open, false))
	}
	if v.Best.Successes != 400 || v.Last.Episodes > 100 || v.Actors[0].Weights[0] != 1 {
		t.Errorf("got %+v", v.History)
	}
}

func TestValidationsComeSoonerAsTrainingSucceeds(t *testing.T) {
	gaps := func(at int64) (gaps [3]int64) {
		v := simulation{goal: 0.9, share: 0.15}.validator(0)
		traintest.Must(0, v.Validate(t.Context(), policy(0), at, validation.Bleak, false))
		for outlook := range gaps {
			for !v.Due(at+gaps[outlook], validation.Outlook(outlook)) {
				gaps[outlook]++
			}
		}
		return gaps
	}
	if g := gaps(100_000); g[validation.Bleak] != 2*g[validation.Open] || g[validation.Hopeful] != g[validation.Open]/2 {
		t.Errorf("with allowance to spare, the gaps are %d", g)
	}
	if g := gaps(1); g[validation.Hopeful] <= g[validation.Open]/2 || g[validation.Hopeful] >= g[validation.Open] {
		t.Errorf("with none to spare, the gaps are %d", g)
	}
}

func TestTheLastPolicyIsNotDismissedAtAGlance(t *testing.T) {
	for run := range 100 {
		v := simulation{goal: 0.9, share: 0.15}.validator(run)
		traintest.Must(0, v.Validate(t.Context(), policy(0.1), 100, validation.Open, false))
		if traintest.Must(0, v.Validate(t.Context(), policy(0.7), 101, validation.Hopeful, true)); v.Actors[0].Weights[0] != 0.7 {
			t.Fatalf("run %d keeps the worse policy: %+v", run, v.History)
		}
	}
}
