package train_test

import (
	"context"
	"slices"
	"testing"

	"parmod/internal/learn"
	"parmod/internal/train"
	"parmod/internal/train/traintest"
)

// A round has 96 steps. Nothing is learned in the warm-up, so weights change only by being drawn anew.
func TestWeightsAreRenewedAtDoublingWaitsWithoutAnExit(t *testing.T) {
	const scene = `{"format": "parmod.scene", "version": 1, "env": "waterworld", "size": 8, "colors": ["red"], "horizon": 12,
		"labels": {"near": "x > 4.1", "beyond": "x > 100"}}`
	for formula, want := range map[string][]int{"F beyond": {2, 6, 14}, "F near": nil} {
		plan := traintest.Plan(t, formula, traintest.Scene(scene), "algo=sac warmup=5000 buffer=5000 renew=192")
		agent := traintest.Must(train.NewAgent(plan, 0, nil))
		var renewed []int
		var last []float32
		for round := range 16 {
			report := traintest.Must(agent.Round(context.Background(), &train.Order{Parent: learn.None, RateScale: 1}, func() {}))
			weights := slices.Clone(report.Models[0].Critic)
			if round > 0 && !slices.Equal(weights, last) {
				renewed = append(renewed, round)
			}
			last = weights
		}
		if !slices.Equal(renewed, want) {
			t.Errorf("%s: new weights in rounds %v, want %v", formula, renewed, want)
		}
	}
}
