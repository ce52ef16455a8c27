package main

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/floats"

	"parmod/formats"
	"parmod/internal/testutil/testfiles"
	"parmod/internal/testutil/testtools"
	"parmod/internal/train/traintest"
)

// A policy's weights mean nothing without the view that it was trained on, and no file holds that
// view. So each world keeps a trained policy, with the start of an episode as it was first played.
func TestFixturesOfEveryViewStillActTheSame(t *testing.T) {
	t.Parallel()
	// Few enough that another processor's rounding has no time to grow.
	const rows = 16
	folder := testfiles.Project(t, "formats/testdata/views")
	for scene, task := range map[string]string{"waterworld": "task01", "racecar": "task04", "halfcheetah": "task07"} {
		sh, stored := testtools.NewShell(t), filepath.Join(folder, scene)
		// A view that is already recorded stays so, whatever the version of the formats.
		if _, err := os.Stat(stored + ".policy"); err != nil && *regenerate {
			sh.Run(fmt.Sprintf(`ltlf2dfa %q | tpc -n 2 | parmod-train --env %s --hidden 8 --until success > %[3]q.policy
				parmod-eval %[3]q.policy --episodes 1 --trace trace && head -%d trace > %[3]q.jsonl`,
				testfiles.Project(t, "examples/tasks/"+task+".ltlf"), scene, stored, rows))
		}
		sh.Run(fmt.Sprintf("cp %[1]q.jsonl then && parmod-eval %[1]q.policy --episodes 1 --trace now", stored))
		then, now := traintest.Must(formats.ReadTrace("then", sh.Read("then"))), traintest.Must(formats.ReadTrace("now", sh.Read("now")))
		for i, want := range then {
			if i >= len(now) || !floats.EqualApprox(now[i].Action, want.Action, 1e-3) {
				t.Fatalf(`%s: step %d no longer takes the action %v; see "Changing a format" in docs/reference/formats.md`, scene, i, want.Action)
			}
		}
	}
}
