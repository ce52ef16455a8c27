package run_test

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"parmod/internal/base/fault"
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
			`: phase 0 has hardly begun, with 8 steps: raise --steps`,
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
		"an episode longer than the run": {
			maze(50000, 0, "@ # a"), "F a", "steps=2000",
			`phase 0 has not finished an episode in its \d+ steps, and the horizon is 50000: shorten the horizon`,
		},
		"a slippery ledge": {
			maze(40, 0.8, "c c c c", "@ . . a", "c c c c"), "!c U a", "",
			`the weakest phase is 0, with an exit in \d+% of its episodes; \d+% end in a violation or a crash: raise --penalty`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			tr := &trial{dir: t.TempDir(), source: traintest.Scene(c.scene), formula: c.formula, settings: "algo=q steps=3e4 " + c.settings}
			if got := tr.diagnosis(t); !regexp.MustCompile(c.want).MatchString(got) {
				t.Errorf("it says\n%s\nand not\n%s", got, c.want)
			}
		})
	}
}

func (tr *trial) diagnosis(t *testing.T) string {
	t.Helper()
	err := tr.do(t)
	missed, ok := errors.AsType[*fault.Error](tr.missed)
	if err != nil || !ok {
		t.Fatalf("the run ends with %v and %+v", err, tr.summary)
	}
	return missed.Error() + ": " + missed.Hint
}

func TestWhatNeverHeldIsKnownAfterAResume(t *testing.T) {
	scene := traintest.Scene(maze(20, 0, "b @ a", "# # #", ". z ."))
	tr := &trial{dir: t.TempDir(), source: scene, formula: "F(a & X F(b & z))", settings: "algo=q steps=1e4"}
	for range 2 {
		if got := tr.diagnosis(t); !strings.Contains(got, `; "z" never held`) {
			t.Errorf("got %s", got)
		}
	}
}

func TestAMinSuccessOfZeroIsNeverMissed(t *testing.T) {
	tr := &trial{dir: t.TempDir(), source: traintest.Scene(maze(5, 0, "@ # a")), formula: "F a", settings: "algo=q steps=100 min_success=0"}
	if err := tr.do(t); err != nil || tr.missed != nil || tr.summary.SuccessRate != 0 {
		t.Errorf("the run ends with %v, %v and %+v", err, tr.missed, tr.summary)
	}
}
