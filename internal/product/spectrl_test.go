package product_test

import (
	"math"
	"testing"

	"parmod/internal/env"
	"parmod/internal/product"
	"parmod/internal/train/traintest"
)

// Each case follows a trace, given as the margins of a, b and c, and has the score that each step
// ends on, in levels. A margin m counts m / (1 + |m|) / 2, once divided by the reach of 2.
func TestSpectrlPaysTheRiseInScore(t *testing.T) {
	type step struct {
		margins []float64
		score   float64
	}
	for _, c := range []struct {
		formula string
		levels  float64
		trace   []step
	}{
		{"F(a & X F b)", 2, []step{
			{[]float64{-6, -2, -2}, -0.375}, {[]float64{-2, -2, -2}, -0.25}, {[]float64{1, -8, -2}, 1 - 0.4}, {[]float64{-1, 1, -2}, 2},
		}},
		{"F(a | b)", 1, []step{{[]float64{-6, -8, -2}, -0.375}, {[]float64{-6, -2, -2}, -0.25}}},
		{"F(a & b)", 1, []step{{[]float64{-6, -8, -2}, -0.4}, {[]float64{-6, -2, -2}, -0.375}}},
		{"F(a & !b)", 1, []step{{[]float64{-2, -8, -2}, -0.25}, {[]float64{2, 6, -2}, -0.375}}},
		// The edge into the error state does not lead onward, and failing pays nothing.
		{"G !c & F a", 1, []step{{[]float64{-6, -2, -8}, -0.375}, {[]float64{-6, -2, -1}, -0.375}, {[]float64{-2, -2, 1}, -0.375}}},
		// Depth is the longest way, so the first state is two levels short, though a & b would skip one.
		{"F a & F b", 2, []step{{[]float64{-2, -6, -2}, -0.25}, {[]float64{2, -6, -2}, 1 - 0.375}, {[]float64{-2, 2, -2}, 2}}},
		// Here c undoes a. The edge back is no way onward, and taking it costs the level.
		{"F(a & X(!c U b))", 2, []step{
			{[]float64{-2, -8, -8}, -0.25}, {[]float64{2, -8, -8}, 1 - 0.4}, {[]float64{-2, -8, -1}, 1 - 0.4}, {[]float64{-6, -8, 1}, -0.375},
		}},
	} {
		task := traintest.Must(product.Bind(traintest.Ranks(c.formula, 1), &env.Spec{Propositions: []string{"c", "b", "a"}}))
		rewards := product.NewRewards(task, product.RewardSettings{Shaping: "spectrl", Potential: 10, RewardScale: 1}, 0.9, []float64{2, 2, 2})
		move := product.Transition{To: task.Ranks.DFA.Initial}
		for i, s := range c.trace {
			move = product.Transition{From: move.To, Before: move.After, After: []float64{s.margins[2], s.margins[1], s.margins[0]}}
			var labels env.Labels
			for p, margin := range move.After {
				if margin > 0 {
					labels |= 1 << p
				}
			}
			if move.To = task.Step(move.From, labels); task.Rank[move.To] == product.Error {
				move.Outcome = product.Violated
			}
			if i == 0 {
				continue
			}
			if got, want := float64(rewards.For(&move)), 10*(s.score-c.trace[i-1].score)/c.levels; math.Abs(got-want) > 1e-5 {
				t.Errorf("%s: step %d pays %v, want %v", c.formula, i, got, want)
			}
		}
	}
}
