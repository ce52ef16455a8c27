//go:build interop

package interop

import (
	"bytes"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"parmod/internal/testutil/testfiles"
)

// run runs a tool, which must exit with status 0.
func run(t *testing.T, stdin []byte, tool string, args ...string) (stdout []byte, stderr string) {
	t.Helper()
	var notes strings.Builder
	cmd := exec.CommandContext(t.Context(), tool, args...)
	cmd.Dir, cmd.Stdin, cmd.Stderr = t.TempDir(), bytes.NewReader(stdin), &notes
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%.500q", cmd, err, &notes, stdout)
	}
	return stdout, notes.String()
}

// ranks returns a task in three phases.
func ranks(t *testing.T, args ...string) []byte {
	dfa, _ := run(t, nil, "ltlf2dfa", args...)
	ranked, _ := run(t, dfa, "tpc", "-n", "3")
	return ranked
}

func paperTask(t *testing.T, number int) []byte {
	return ranks(t, testfiles.Project(t, fmt.Sprintf("examples/tasks/task%02d.ltlf", number)))
}

func TestPoliciesCarryOverToMuJoCo(t *testing.T) {
	t.Parallel()
	for algo, c := range map[string]struct {
		steps string
		tasks []int
	}{"ppo": {"1.5e6", []int{7, 9}}, "sac": {"2e5", []int{8}}} {
		for _, task := range c.tasks {
			t.Run(fmt.Sprintf("%s/task%d", algo, task), func(t *testing.T) {
				policy, _ := run(t, paperTask(t, task), "parmod-train", "--env", "halfcheetah", "--algo", algo, "--steps", c.steps)
				result, _ := run(t, policy, "parmod-eval", "--env-cmd", "parmod-gym HalfCheetah-v5", "--episodes", "200", "--min-success", "0.95")
				t.Logf("%s", result)
			})
		}
	}
}

func TestTrainingThroughServeGivesTheSamePolicy(t *testing.T) {
	task := paperTask(t, 7)
	want, _ := run(t, task, "parmod-train", "--until", "success", "--steps", "3e6", "--env", "halfcheetah")
	got, _ := run(t, task, "parmod-train", "--until", "success", "--steps", "3e6", "--env-cmd", "envsim serve --env halfcheetah")
	if len(want) == 0 || !bytes.Equal(got, want) {
		t.Errorf("the policies, of %d and %d bytes, differ", len(got), len(want))
	}
}

func TestTheDocumentedServerCanBeLearned(t *testing.T) {
	server := documentedServer(t)
	policy, _ := run(t, ranks(t, "-f", "F(left & F(right & F left))"),
		"parmod-train", "--env-cmd", server, "--until", "success", "--steps", "3e5")
	run(t, policy, "parmod-eval", "--env-cmd", server, "--min-success", "0.9")
}

func TestTheGymnasiumExampleLearns(t *testing.T) {
	results, notes := run(t, nil, testfiles.Project(t, "examples/pipelines/gymnasium.sh"))
	t.Logf("%s", results)
	if bytes.Count(results, []byte(`"success_rate"`)) != 2 || !strings.Contains(notes, " replayed") {
		t.Errorf("expected two results, and replayed steps in the task without snapshots:\n%s", notes)
	}
}
