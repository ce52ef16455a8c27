package exact_test

import (
	"math"
	"testing"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/evidence/exact"
	"parmod/internal/logic/phase"
	"parmod/internal/product"
	"parmod/internal/train/traintest"
)

// From home, choice 0 reaches the goal with chance 0.1 and otherwise stays. Choice 1 reaches it with chance 0.6,
// and otherwise the pit. The goal leads back home.
func TestProbabilitiesAreThoseWorkedOutByHand(t *testing.T) {
	spec := &env.Spec{State: []string{"place"}, Actions: space.Discrete(2), Propositions: []string{"goal", "pit"}, Horizon: 3}
	model := &env.Model{Frame: env.NewFrame(spec, 3), Starts: []int{0}}
	for _, row := range [][4]float64{{0, 0, 1, 0.1}, {0, 0, 0, 0.9}, {0, 1, 1, 0.6}, {0, 1, 2, 0.4}, {1, 0, 0, 1}, {2, 0, 2, 1}} {
		model.Transitions = append(model.Transitions, env.Transition{From: int(row[0]), Choice: int(row[1]), To: int(row[2]), Probability: row[3]})
	}
	copy(model.Frame.Labels, []env.Labels{0, 1, 2})
	copy(model.Frame.State, []float64{0, 1, 2})
	coin := func(chances []float64, _ product.Reading, _ int) { chances[0], chances[1] = 0.5, 0.5 }
	for _, c := range []struct {
		formula, rule string
		own, best     float64
	}{
		{"F goal", "", 0.35 * (1 + 0.45 + 0.45*0.45), 0.1 + 0.9*(0.1+0.9*0.6)},
		{"F(goal & X F goal)", "", 0.35 * 0.35, 0.6 * 0.6},
		{"G !pit", formats.AcceptEnd, 0.35*0.8 + 0.45*(0.35+0.45*0.8), 1},
		{"F goal", formats.AcceptAgain, 0.35 * (1 + 0.45 + 0.45*0.45), 0.1 + 0.9*(0.1+0.9*0.6)},
		{"soon: eventually[0, 2] goal", formats.AcceptEnd, 0.35 * 1.45, 0.1 + 0.9*0.6},
		{"up: eventually goal\nsafe: always(place < 1.5)", formats.AcceptEnd, 0.35*0.8 + 0.45*(0.35+0.45*0.35), 0.1 + 0.9*(0.1+0.9*0.6)},
	} {
		ranks := traintest.Must(phase.UnderRule(traintest.Ranks(c.formula, 1), formats.Rule{Accept: c.rule}))
		own, best, err := exact.Solve(traintest.Must(product.Bind(ranks, spec)), model, coin)
		if err != nil || math.Abs(own-c.own)+math.Abs(best-c.best) > 1e-8 {
			t.Errorf("%+v: got %v and %v, %v", c, own, best, err)
		}
	}
}
