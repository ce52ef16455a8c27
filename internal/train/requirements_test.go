package train_test

import (
	"bytes"
	"context"
	"testing"

	"parmod/formats"
	"parmod/internal/compute/pool"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/phase"
	"parmod/internal/logic/requirement"
	"parmod/internal/train/eval"
	"parmod/internal/train/setup"
	"parmod/internal/train/traintest"
)

func TestRequirementsAndTheWeightOfTheReturnResumeExactlyOnAnyCores(t *testing.T) {
	const rounds, task = 6, "far: eventually(a and eventually b)\nnear: always(x < 5)\nback: always(a implies eventually[1, 3] (x < 4.4))"
	workers := pool.New(3)
	defer workers.Close()
	for _, settings := range []string{"", "algo=sac overlap=true optimize=return min_success=0.1", traintest.Exploring + "memory=true optimize=return"} {
		plan := func() *setup.Plan { return traintest.Plan(t, task, traintest.Scene(traintest.Plane), settings) }
		resumed := traintest.Must(loadInto(plan(), workers, readSaved(savedAfter(t, coordinatorOf(plan(), nil), rounds))))
		if !bytes.Equal(savedAfter(t, resumed, rounds), savedAfter(t, coordinatorOf(plan(), nil), 2*rounds)) {
			t.Errorf("with %q, the resumed run differs from the unbroken one", settings)
		}
	}
}

// A ladder moves x by -1, 0 or 1 from 0, and pays x at each step.
type ladder struct{}

func (ladder) Spec() env.Spec {
	return env.Spec{Name: "ladder", State: []string{"x"}, Actions: space.Discrete(3), Horizon: 10}
}
func (ladder) Reset(state []float64, _ rng.Stream) { state[0] = 0 }
func (ladder) Label(_, _ []float64) env.Labels     { return 0 }

func (ladder) Step(state, action []float64) (float64, bool) {
	state[0] += action[0] - 1
	return state[0], false
}

// onLadder returns an episode of the policy that a task trains.
func onLadder(ranks *formats.Ranks, settings string) eval.Episode {
	source := env.NewSimulator(ladder{}, 0, nil)
	c := coordinatorOf(traintest.Must(planWith(ranks, source, "algo=ppo hidden=16 rate=0.01 rollout=16 epochs=4 until=budget steps=15000 "+settings)), nil)
	for c.Finished() == "" {
		traintest.Must(traintest.Round(c))
	}
	policy := c.Policy()
	return traintest.Must(traintest.Must(eval.ForPolicy(policy, source, nil)).Run(context.Background(), eval.Trial{Actors: policy.Actors, Episodes: 1}))[0]
}

func TestOptimizeFindsTheMostReturnWithinTheLimit(t *testing.T) {
	spec, _, err := requirement.Read("a formula", []byte("G[0..10] x < 3.9"))
	traintest.Must(0, err)
	formula := traintest.Must(phase.Options{N: 1}.Classify(traintest.Must(traintest.Must(dfa.Translate(spec, 100)).Document())))
	for _, ranks := range []*formats.Ranks{traintest.Ranks("low: always(x < 3.9)", 1), formula} {
		if e := onLadder(ranks, "optimize=return"); e.Outcome.Failed() || e.Return != 1+2+3*8 {
			t.Errorf("%s: the outcome is %v, with a return of %v", ranks.DFA.Formula, e.Outcome, e.Return)
		}
	}
}

func TestAPolicyKeepsToTheRestOnceARequirementIsBroken(t *testing.T) {
	e := onLadder(traintest.Ranks("lost: x > 5\nvisit: eventually(x < -2.5)\nlate: always[8, 10](x > -0.5)", 2), "")
	if r := e.Requirements; e.Length != 10 || r[0].BrokenAt != 0 || r[0].Margin != -5 || !r[1].Met || !r[2].Met {
		t.Errorf("after %d steps, the requirements stand at %+v", e.Length, r)
	}
}
