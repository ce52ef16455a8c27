package train_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/train"
	"parmod/internal/train/eval"
	"parmod/internal/train/setup"
	"parmod/internal/train/traintest"
)

func finish(c *train.Coordinator) {
	for c.Finished() == "" {
		traintest.Must(traintest.Round(c))
	}
}

// trueRate returns the success rate of a run's policy in many episodes.
func trueRate(c *train.Coordinator, source env.Source) float64 {
	policy := c.Policy()
	trial := eval.Trial{Actors: policy.Actors, Episodes: 2000, Sample: policy.Sample}
	return traintest.Must(traintest.Must(eval.ForPolicy(policy, source, nil)).Test(trial, nil)).SuccessRate
}

// planIn fixes the settings that decide how well the plane is learned, so that tuning the defaults does not.
func planIn(t *testing.T, source env.Source, settings string) *setup.Plan {
	const learning = "activation=relu rate=1e-3 gamma=0.95 lambda=0.9 entropy=0 grad_norm=0.5 overshoot=0.03 log_std=-0.5 max_std=0.6 " +
		"shaping=progress reward=100 potential=100 guide=100 penalty=50 reward_scale=0.01 decays=1 "
	return traintest.Plan(t, traintest.Task, source, learning+settings)
}

// stormy is so noisy that no policy is safe, yet some of many small evaluations are flawless.
var stormy = strings.Replace(traintest.Plane, `"noise": 0.3`, `"noise": 1`, 1)

func TestConfirmingSeesThroughALuckyEvaluation(t *testing.T) {
	source := traintest.Scene(stormy)
	run := func(confirm string) (steps int64, found float64) {
		c := coordinatorOf(planIn(t, source, "steps=2e4 eval_episodes=6 confirm="+confirm), nil)
		finish(c)
		return c.Steps, trueRate(c, source)
	}
	steps, lucky := run("0")
	if stepsConfirmed, found := run("500"); stepsConfirmed != steps || found <= lucky {
		t.Errorf("after %d steps, not %d, a test finds %v, against %v", stepsConfirmed, steps, found, lucky)
	}
}

func TestTheResultIsNotTheLuckiestEvaluation(t *testing.T) {
	source := traintest.Scene(strings.Replace(stormy, `"horizon": 12`, `"horizon": 5`, 1))
	c := coordinatorOf(planIn(t, source, "steps=2e4 min_success=0.95"), nil)
	luckiest := 0.0
	for c.Finished() == "" {
		if traintest.Must(traintest.Round(c)) {
			luckiest = max(luckiest, c.Metrics().SuccessRate)
		}
	}
	r, truth := traintest.Must(c.Result(t.Context())), trueRate(c, source)
	if luckiest < truth+0.2 {
		t.Fatalf("luck plays no part: the best evaluation found %v, and the truth is %v", luckiest, truth)
	}
	low, high := r.SuccessInterval[0], r.SuccessInterval[1]
	if r.Solved || r.FirstSuccessSteps != nil || r.Episodes < 30 || math.Abs(r.SuccessRate-truth) > high-low || r.SuccessRate <= low || r.SuccessRate >= high || high-low > 0.2 {
		t.Errorf("the truth is %v, and the result is %+v", truth, r.Summary)
	}
}

// A forgetter loses all that it has learned once it is told to.
type forgetter struct {
	learn.Learner
	told *bool
}

func (f forgetter) Learn(fresh *learn.Batch, models []*learn.Model, rateScale float32) (learn.Stats, error) {
	if *f.told {
		clear(f.Model().Actor.Weights)
		return learn.Stats{}, nil
	}
	return f.Learner.Learn(fresh, models, rateScale)
}

// The policy to keep has had a few episodes, and its worthless successors may have many.
func TestAPolicyIsOnlyReplacedByABetterOne(t *testing.T) {
	for _, settings := range []string{"eval_share=0", "eval_share=0.15", "eval_share=0 confirm=50"} {
		source, forget := traintest.Scene(traintest.Plane), false
		plan := planIn(t, source, "steps=1e6 eval_episodes=200 "+settings)
		plan.WrapLearners(func(l learn.Learner) learn.Learner { return forgetter{l, &forget} })
		c := coordinatorOf(plan, nil)
		for !c.Succeeded() && c.Finished() == "" {
			traintest.Must(traintest.Round(c))
		}
		before := trueRate(c, source)
		forget, plan.Config.Steps = true, 3*c.Steps+2e4
		finish(c)
		traintest.Must(c.Evaluate(t.Context(), true))
		if last := c.Metrics().SuccessRate; last > before-0.3 {
			t.Fatalf("%s: forgetting only took the rate from %v to %v", settings, before, last)
		}
		if after, r := trueRate(c, source), traintest.Must(c.Result(t.Context())); after < before || math.Abs(r.SuccessRate-after) > 0.2 {
			t.Errorf("%s: the policy went from %v to %v, and the result says %v", settings, before, after, r.SuccessRate)
		}
	}
}

// A seedLog notes the seed of every reset.
type seedLog struct {
	env.Source
	seeds *[]uint64
}

func (l seedLog) Open(lanes int) (env.Batch, error) {
	batch, err := l.Source.Open(lanes)
	return loggedBatch{batch, l.seeds}, err
}

type loggedBatch struct {
	env.Batch
	seeds *[]uint64
}

func (b loggedBatch) Reset(lanes []int, seeds []uint64) error {
	*b.seeds = append(*b.seeds, seeds...)
	return b.Batch.Reset(lanes, seeds)
}

func TestTheResultsEpisodesAreFresh(t *testing.T) {
	var seeds []uint64
	c := coordinatorOf(traintest.Plan(t, traintest.Task, seedLog{traintest.Scene(traintest.Plane), &seeds}, "steps=5e3"), nil)
	finish(c)
	known := map[uint64]bool{}
	for _, seed := range seeds {
		known[seed] = true
	}
	before := len(known)
	r := traintest.Must(c.Result(t.Context()))
	for _, seed := range seeds {
		known[seed] = true
	}
	if r.Episodes == 0 || len(known)-before != r.Episodes {
		t.Errorf("%d episodes had %d new seeds", r.Episodes, len(known)-before)
	}
}

func TestAnEvaluationThatIsCutShortChangesNothing(t *testing.T) {
	c := coordinatorOf(traintest.Plan(t, traintest.Task, traintest.Scene(traintest.Plane), ""), nil)
	savedAfter(t, c, 5)
	traintest.Must(0, c.Round(t.Context()))
	before := savedAfter(t, c, 0)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := c.Evaluate(ended, true); err == nil || string(savedAfter(t, c, 0)) != string(before) {
		t.Errorf("the error is %v, or the checkpoint has changed", err)
	}
	if r := traintest.Must(c.Result(ended)); r.Episodes != 0 || r.SuccessInterval != [2]float64{0, 1} {
		t.Errorf("without a test the result is %+v", r.Summary)
	}
}

func TestAHighMinSuccessIsShownAsSoonAsItIsMet(t *testing.T) {
	steps := func(rate string) int64 {
		c := coordinatorOf(planIn(t, traintest.Scene(strings.Replace(traintest.Plane, `"noise": 0.3`, `"noise": 0.01`, 1)),
			"until=success steps=1e5 eval_share=0.01 eval_episodes=100 min_success="+rate), nil)
		finish(c)
		return c.Steps
	}
	if low, high := steps("0.8"), steps("0.95"); high > 2*low || high >= 1e5 {
		t.Errorf("80%% is shown after %d steps, and 95%% after %d", low, high)
	}
}
