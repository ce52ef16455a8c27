package train_test

import (
	"math"
	"testing"

	"parmod/internal/learn"
	"parmod/internal/train/explore"
	"parmod/internal/train/traintest"
)

// The horizon is 12 steps.
func TestHowFarTheDiscountLooksOnceAPhaseExits(t *testing.T) {
	for _, c := range []struct {
		formula, settings string
		steps             float64
	}{
		{"F a", "gamma=0.75", 4 / 0.3},
		{"F a", "gamma=0.875", 24},
		{"F(a & X F b)", "gamma=0.875", 12},
		{"F a", "gamma=0.75 env_reward=1", 4},
		{"F G a", "gamma=0.75 accept=end", 4},
	} {
		plan := traintest.Plan(t, c.formula, traintest.Scene(traintest.Plane), traintest.Exploring+c.settings)
		search := plan.NewSearch()
		party := search.NewParty(&plan.Problem.Space, 1)
		for range 40 {
			party.End(0, true)
		}
		search.Absorb([]*explore.Party{party})
		_, patience := search.Bonus(new(learn.Clue))
		if got := 1 / float64(1-learn.Lengthen(plan.Config.Gamma, patience)); math.Abs(got-c.steps) > 1e-3 {
			t.Errorf("%s with %s: it looks %v steps ahead, not %v", c.formula, c.settings, got, c.steps)
		}
	}
}
