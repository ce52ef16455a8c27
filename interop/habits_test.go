//go:build interop

package interop

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"testing"

	"parmod/formats"
	"parmod/internal/testutil/testfiles"
)

// evaluationOf runs a script whose output is one line of parmod-eval.
func evaluationOf(t *testing.T, dir, script string) (e formats.Evaluation) {
	t.Helper()
	must(t, json.Unmarshal([]byte(shell(t, dir, script)), &e))
	return e
}

// The corridors check every action themselves: that it is in their space, and that their mask allows it.
func TestEveryCorridorIsLearnedAtTheDefaults(t *testing.T) {
	const usual = "--horizon 40 --label-function habits.py:labels"
	for name, flags := range map[string]string{
		"Corridor": "--horizon 40 --label-function habits.py:label_set",
		"Shifted":  usual, "TwoDials": usual, "Buttons": usual, "Mixed": usual, "Unbounded": usual, "Masked": usual,
		"OldGym": usual, "WithCost": usual, "WithText": usual, "Blind": usual, "GlobalDice": usual,
		"OwnClock":     "--label-function habits.py:labels",
		"SelfLabelled": "--horizon 40",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			must(t, copyEnvironments(testfiles.Project(t, "."), dir))
			e := evaluationOf(t, dir, fmt.Sprintf(`gym='parmod-gym habits.py:%s %s'
				ltlf2dfa -f 'F(left & F right)' | tpc | parmod-train --env-cmd "$gym" --until success --steps 1e5 --workers 1 |
					parmod-eval --env-cmd "$gym" --episodes 50`, name, flags))
			if e.SuccessRate < 0.8 || *e.MeanLength < 12 {
				t.Errorf("the way takes 12 steps, and the result is %+v", e)
			}
		})
	}
}

type suiteTask struct {
	Name, Env, Labels, Formula string
	Steps                      int
	Success                    float64
}

func TestQuickTasksOfTheSuiteAreLearnedWithinTheirSteps(t *testing.T) {
	lines, err := os.ReadFile(testfiles.Project(t, "examples/gymnasium/suite.jsonl"))
	must(t, err)
	var suite []suiteTask
	for line := range bytes.Lines(lines) {
		suite = append(suite, suiteTask{})
		must(t, json.Unmarshal(line, &suite[len(suite)-1]))
	}
	// CartPole goes on after its first success, and may then get worse. The good policy has to be kept.
	for name, flags := range map[string]string{"taxi": "--seed 1 --until success", "cartpole": "--seed 0"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			task, dir := suite[slices.IndexFunc(suite, func(s suiteTask) bool { return s.Name == name })], t.TempDir()
			e := evaluationOf(t, dir, fmt.Sprintf(`cp "$PROJECT/examples/gymnasium/labels.py" .
				gym='parmod-gym %s --label-function labels.py:%s'
				ltlf2dfa -f '%s' | tpc | parmod-train --env-cmd "$gym" --steps %d --min-success %v -o run %s
				parmod-eval run --env-cmd "$gym" --episodes 200`, task.Env, task.Labels, task.Formula, task.Steps, task.Success, flags))
			s := readIn(t, dir, "run/summary.json", formats.ReadSummary)
			t.Logf("%v in 200 episodes, after %d steps", e.SuccessRate, s.Steps)
			overlap := s.SuccessInterval[0] <= e.SuccessInterval[1] && e.SuccessInterval[0] <= s.SuccessInterval[1]
			if e.SuccessRate < task.Success || !s.Solved || !overlap {
				t.Errorf("the summary is %+v, and a test finds %+v", s, e)
			}
		})
	}
}
