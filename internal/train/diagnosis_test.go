package train_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"parmod/internal/train/traintest"
)

func maze(horizon int, noise float64, rows ...string) string {
	return fmt.Sprintf(`{"format": "parmod.scene", "version": 1, "env": "grid", "horizon": %d, "noise": %v, "map": ["%s"]}`,
		horizon, noise, strings.Join(rows, `", "`))
}

func TestARunThatFailsSaysWhereAndWhatToTry(t *testing.T) {
	for name, c := range map[string]struct{ scene, formula, settings, want string }{
		"a goal behind a wall": {
			maze(20, 0, "b @ a", "# # #", ". z ."), "F(a & X F(z & X F b))", "",
			`stuck in phase 1, whose exit was never reached in \d+ steps; "z" never held: check its label`,
		},
		"a budget of one round": {
			maze(200, 0, "@ . . . . . . . . . . . . . . . . a"), "F a", "steps=1 envs=1 rollout=4 cycles=1",
			`^phase 0 has hardly begun, with 8 steps: $`,
		},
		"goals that never hold together": {
			maze(20, 0, "b @ a"), "F(a & b)", "",
			`stuck in phase 0, whose exit was never reached in \d+ steps: check that the environment lets the agent get there`,
		},
		"phases that each fit the horizon": {
			maze(10, 0, "b . . @ . . a"), "F(a & X F(b & X F a))", "keep_time=false",
			`the phases take about \d+ steps together, and the horizon is 10: the horizon looks too short`,
		},
		"a phase that starts late": {
			maze(8, 0, "@ . . . . a . . . . b"), "F(a & X F b)", "keep_time=true",
			`stuck in phase [12], .* start with \d of the 8 steps gone: the horizon looks too short`,
		},
		"a hopeless hand-over": {
			maze(20, 0, "b @ . a"), "!a U (a & X b)", "",
			`stuck in phase [12], .* hands over states from which episodes fail within 1 step: make the earlier goal`,
		},
		"a slippery ledge": {
			maze(40, 0.8, "c c c c", "@ . . a", "c c c c"), "!c U a", "",
			`the weakest phase is 0, with an exit in \d+% of its episodes; \d+% end in a violation or a crash: raise --penalty`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			run := coordinatorOf(traintest.Plan(t, c.formula, traintest.Scene(c.scene), "algo=q steps=3e4 "+c.settings), nil)
			finish(run)
			result := traintest.Must(run.Result(t.Context()))
			finding, advice := run.Diagnose(result)
			if got := finding + ": " + advice; result.Solved || !regexp.MustCompile(c.want).MatchString(got) {
				t.Errorf("at a success rate of %v it says\n%s\nand not\n%s", result.SuccessRate, got, c.want)
			}
		})
	}
}

func TestWhatNeverHeldIsKnownAfterAResume(t *testing.T) {
	plan := traintest.Plan(t, "F(a & X F b) & G !z", traintest.Scene(maze(20, 0, "b @ a", "# # #", ". z .")), "algo=q")
	resumed := traintest.Must(loadInto(plan, nil, readSaved(savedAfter(t, coordinatorOf(plan, nil), 10))))
	if got := fmt.Sprint(resumed.Unseen()); got != "[z]" {
		t.Errorf("got %s", got)
	}
}
