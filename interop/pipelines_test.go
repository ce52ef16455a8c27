//go:build interop

package interop

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"parmod/internal/testutil/testfiles"
)

func TestEveryExampleScriptRuns(t *testing.T) {
	scripts, err := filepath.Glob(testfiles.Project(t, "examples/pipelines/*.sh"))
	if err != nil || len(scripts) == 0 {
		t.Fatalf("no scripts: %v", err)
	}
	for _, script := range scripts {
		if filepath.Base(script) == "gymnasium.sh" || filepath.Base(script) == "safety-gate.sh" {
			continue // these are slow, and have stricter tests of their own
		}
		t.Run(filepath.Base(script), func(t *testing.T) {
			t.Parallel()
			if out := shell(t, t.TempDir(), `"$PROJECT/examples/pipelines/`+filepath.Base(script)+`"`); !strings.Contains(out, `"success_rate":`) {
				t.Errorf("it evaluates no policy:\n%s", out)
			}
		})
	}
}

const sweep = `make -f "$PROJECT/examples/pipelines/Makefile" -j2 WORKERS=1 SEEDS=1 `

func TestTheSweepRunsAtItsSmallest(t *testing.T) {
	t.Parallel()
	dir, smallest := t.TempDir(), sweep+"STEPS=1 TASKS=3 COUNTS='1 6' "
	if out := shell(t, dir, smallest); strings.Count(out, "solved\n") != 15 {
		t.Errorf("it should make 15 runs, each once:\n%s", out)
	}
	for experiment, groups := range map[string][]string{
		"methods":   {"algo=ppo method=parmod", "algo=ppo method=base", "algo=ppo method=mod", "algo=sac method=parmod", "algo=sac method=base", "algo=sac method=mod", "algo=sac method=qrm"},
		"random":    {"algo=ppo phases=tpc", "algo=ppo phases=random", "algo=sac phases=tpc", "algo=sac phases=random"},
		"shaping":   {"algo=ppo shaping=spectrl", "algo=sac shaping=spectrl"},
		"baselines": {"algo=ppo method=parmod", "algo=ppo method=impala", "algo=ppo method=dppo"},
		"scale":     {"algo=ppo", "algo=sac"},
		"phases":    {"algo=ppo n=1", "algo=ppo n=6", "algo=sac n=1", "algo=sac n=6"},
	} {
		table := shell(t, dir, fmt.Sprintf("cd results; for end in .md .html -time.svg -steps.svg; do [ -s %[1]s$end ]; done; cat %[1]s.csv", experiment))
		for _, group := range groups {
			if !strings.Contains(table, "\ntask03,"+group+",1,0,inf,") {
				t.Errorf("%s lacks one unsolved run of %s:\n%s", experiment, group, table)
			}
		}
	}
	if out := shell(t, dir, smallest); strings.Contains(out, "solved\n") {
		t.Errorf("a second call trains again:\n%s", out)
	}
	if out := shell(t, dir, "! "+smallest+"STEPS=2 2>&1"); !strings.Contains(out, "has runs with other settings") {
		t.Errorf("another budget in the same folder gives:\n%s", out)
	}
}

func TestTheSweepKnowsEveryTask(t *testing.T) {
	t.Parallel()
	if out := shell(t, t.TempDir(), sweep+`scale STEPS=1 ALGOS=ppo TASKS="$(seq -s ' ' 13)" >&2; cat results/scale.csv`); strings.Count(out, "\ntask") != 13 {
		t.Errorf("not 13 tasks:\n%s", out)
	}
}

func TestAnInterruptedSweepEndsAsAnUnbrokenOne(t *testing.T) {
	t.Parallel()
	const one, run = sweep + "scale ALGOS=ppo TASKS=1 STEPS=3e5 UNTIL=budget ", "/runs/task01/ppo-parmod/1/"
	dir := t.TempDir()
	shell(t, dir, `set -m
		`+one+`OUT=broken &
		until [ -s broken`+run+`metrics.jsonl ]; do kill -0 $!; sleep 0.02; done
		kill -INT -- -$!
		wait $! || grep -q interrupted broken`+run+`summary.json`)
	if _, err := os.Stat(filepath.Join(dir, "broken", run, "done")); err == nil {
		t.Fatal("an interrupted run is marked as done")
	}
	shell(t, dir, one+"OUT=broken\n"+one+"OUT=whole\ncmp {broken,whole}"+run+"policy.msgpack")
}
