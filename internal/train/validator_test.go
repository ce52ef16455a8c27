package train_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"parmod/internal/train/eval"
	"parmod/internal/train/traintest"
)

// In so noisy a scene no policy is safe, yet some of many small evaluations are flawless.
func TestConfirmingSeesThroughALuckyEvaluation(t *testing.T) {
	source := traintest.Scene(strings.Replace(traintest.Plane, `"noise": 0.3`, `"noise": 1`, 1))
	run := func(confirm string) (steps int64, claimed, found float64) {
		c := coordinatorOf(traintest.Plan(t, traintest.Task, source, "steps=2e4 eval_episodes=6 confirm="+confirm), nil)
		for c.Finished() == "" {
			traintest.Must(traintest.Round(c))
		}
		policy := c.Policy()
		test := traintest.Must(traintest.Must(eval.ForPolicy(policy, source, nil)).Test(eval.Trial{Actors: policy.Actors, Episodes: 2000}, nil))
		return c.Steps, traintest.Must(c.Result(context.Background())).SuccessRate, test.SuccessRate
	}
	steps, claimed, lucky := run("0")
	if claimed != 1 || lucky > 0.95 {
		t.Fatalf("luck plays no part: the run claims %v, and a test finds %v", claimed, lucky)
	}
	stepsConfirmed, claimed, found := run("500")
	if stepsConfirmed != steps || math.Abs(claimed-found) > 0.05 || found <= lucky {
		t.Errorf("after %d steps, not %d, the run claims %v and a test finds %v, against %v", stepsConfirmed, steps, claimed, found, lucky)
	}
}
