package train_test

import (
	"math"
	"slices"
	"testing"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/learn"
	"parmod/internal/train/setup"
	"parmod/internal/train/traintest"
)

// A run that chooses among ways tells its networks the aim, which its policy and a run from that no longer have.
func TestCriticsCarryOverFromARunWithAims(t *testing.T) {
	const formula, settings = "F a & F b", "observe=encoded try_ways="
	before := traintest.Plan(t, formula, traintest.Scene(traintest.Plane), settings+"true")
	run := coordinatorOf(before, nil)
	checkpoint := readSaved(savedAfter(t, run, 12))
	after, notes, err := traintest.Plan(t, formula, traintest.Scene(traintest.Plane), settings+"false").From(run.Policy(), checkpoint)
	if err != nil || len(notes) > 0 || before.Problem.Inputs <= after.Problem.Inputs {
		t.Fatal(notes, err, before.Problem.Inputs, after.Problem.Inputs)
	}
	learner := after.NewLearner(0, learn.Setup{Problem: after.Problem, Settings: &after.Config.Settings, Random: rng.New(0), Samplers: 1})
	after.TakeOver(0, learner)

	// The aims are the last inputs, and none is set while any way will do.
	var stored []float32
	at := slices.IndexFunc(checkpoint.Run, func(f formats.Field) bool { return f.Name == "network0.model.critic" })
	traintest.Must(0, state.Load(checkpoint.Run[at:at+1], func(c *state.Codec) { state.Slice(c, "network0.model.critic", &stored) }))
	value := func(plan *setup.Plan, critic []float32) []float32 {
		seen, _ := observations(plan, 5)
		shape := nn.NewShape(plan.Problem.Inputs, plan.Config.Hidden, 1, plan.Config.Activation)
		shape.Normalized = plan.Problem.Normalized
		return new(nn.Pass).Forward(shape, critic, slices.Concat(seen...))
	}
	want, got := value(before, stored), value(after, learner.Model().Critic)
	if !slices.EqualFunc(got, want, func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-5 }) {
		t.Errorf("the critic gives %v, not %v", got, want)
	}
}
