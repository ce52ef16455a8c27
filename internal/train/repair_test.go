package train_test

import (
	"slices"
	"testing"

	"parmod/formats"
	"parmod/internal/learn"
	"parmod/internal/train"
	"parmod/internal/train/setup"
	"parmod/internal/train/traintest"
)

// No episode meets this task or ends early. Those of a repair are not counted, so they show as steps that are missing.
func TestARepairStartsEpisodesBeforeAFailureOnEveryMachine(t *testing.T) {
	const scene = `{"format": "parmod.scene", "version": 1, "env": "pendulum", "horizon": 40, "labels": {"never": "omega > 100"}}`
	fresh := traintest.Plan(t, "F never", traintest.Scene(scene), "rollout=200")
	plain, _, err := fresh.From(fresh.PolicyOf(make([]*formats.Actor, len(fresh.Owner))), nil)
	if err != nil {
		t.Fatal(err)
	}
	failure := &formats.Counterexample{Step: 40, Actions: slices.Repeat([][]float64{{0}}, 40)}
	repairing, _, err := plain.Repairing([]string{"one"}, []*formats.Counterexample{failure})
	if err != nil {
		t.Fatal(err)
	}
	elsewhere := traintest.Must(fresh.Recalibrated(traintest.Must(repairing.SaveCalibration())))
	episodes := func(p *setup.Plan) int64 {
		order := &train.Order{Models: make([]*learn.Model, len(p.Owner)), Parent: learn.None, RateScale: 1}
		return traintest.Must(traintest.Must(train.NewAgent(p, 0, nil)).Round(t.Context(), order, func() {})).Episodes
	}
	if all, rest, same := episodes(plain), episodes(repairing), episodes(elsewhere); 10*rest > 9*all || rest == 0 || rest != same {
		t.Errorf("%d episodes without the repair, %d with it, and %d from its saved plan", all, rest, same)
	}
}
