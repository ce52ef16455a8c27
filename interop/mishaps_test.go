//go:build interop && unix

package interop

import (
	"strings"
	"testing"
)

// withMishaps runs a script beside the bridge's troubled environments, with the task to get 8 steps from the start.
func withMishaps(t *testing.T, script string) string {
	t.Helper()
	t.Parallel()
	return shell(t, t.TempDir(), `cp "$PROJECT/scripts/parmod-gym/tests/mishaps.py" .
		ltlf2dfa -f 'F far' | tpc -n 1 > task.json
		gym() { echo "parmod-gym mishaps.py:$* --label-function mishaps.py:far"; }
		train() { parmod-train task.json --hidden 8 --until budget "$@" 2>&1 || echo "status $?"; }
		`+script)
}

func expectAll(t *testing.T, output string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(output, part) {
			t.Errorf("there is no %q in\n%s", part, output)
		}
	}
}

func TestLanesOfOneSimulatorDoNotReachWhatNoEpisodeCan(t *testing.T) {
	expectAll(t, withMishaps(t, `one=$(gym OneSimulator --horizon 5)
		train --env-cmd "$one" --steps 3000 --actors 1 --envs 2 -o run
		envsim check --env-cmd "$one" 2>&1 || true`),
		"each gets a process of its own", "success 0%", "status 3", "has lanes that disturb each other")
}

func TestRareFaultsGiveTheSameBytesHoweverTheyComeAndThroughAResume(t *testing.T) {
	output := withMishaps(t, `flaky() { gym Flaky --horizon 30 --kwarg one_in=500 --kwarg how=$1; }
		train --env-cmd "$(flaky raise)" --steps 2500 --workers 1 -o raise
		train --env-cmd "$(flaky nan)" --steps 1200 -o nan
		train --env-cmd "$(flaky nan)" --steps 2500 -o nan --resume
		train --env-cmd "$(flaky crash)" --steps 2500 -o crash
		cmp {raise,nan}/policy.msgpack
		cmp {raise,crash}/policy.msgpack`)
	expectAll(t, output, "of the episode with seed", "did not converge", "gave nan", "ended before it answered")
	if strings.Contains(output, "status 1\n") {
		t.Error(output)
	}
}

// What a failure costs differs from lane to lane here, so a counterfactual step must not get another lane's cost.
func TestCounterfactualStepsGiveTheSameBytesThroughAResume(t *testing.T) {
	for method, seed := range map[string]string{"crm": "0", "qrm": "2"} {
		t.Run(method, func(t *testing.T) {
			t.Parallel()
			shell(t, t.TempDir(), `cp "$PROJECT/interop/testdata/square.py" .
				ltlf2dfa -f '!bad U (a & (!bad U (b & F c)))' | tpc > task.json
				train() {
					parmod-train task.json --env-cmd 'parmod-gym square.py:Point --label-function square.py:discs' \
						--method `+method+` --seed `+seed+` --hidden 16,16 --until budget "$@" || test $? = 3
				}
				train --steps 3000 -o whole
				train --steps 1500 -o halves
				train --steps 3000 -o halves --resume
				cmp {whole,halves}/policy.msgpack`)
		})
	}
}

// turnBad trains until an environment that works at first, and is then made to fail, has ended the run.
const turnBad = `turn_bad() {
		exec parmod-train task.json --hidden 8 --until budget --steps 1e6 -o run \
			--env-cmd "$(gym Flaky --horizon 30 --kwarg file=on "$@")" 2>&1
	}
	await() { until test -s $1 -o -e $1.met; do kill -0 $!; sleep 0.05; done; }
	`

func TestFrequentFaultsEndTheRunWithACheckpoint(t *testing.T) {
	expectAll(t, withMishaps(t, turnBad+`turn_bad --kwarg one_in=10 &
		await run/metrics.jsonl; touch on
		wait $! || echo "status $?"
		ls run`),
		"did not converge; its faults are too frequent", "status 1\n", "resume.msgpack")
}

func TestASignalEndsAHang(t *testing.T) {
	expectAll(t, withMishaps(t, turnBad+`turn_bad --kwarg one_in=10 --kwarg how=hang &
		await run/metrics.jsonl; touch on; await on
		kill -TERM $!
		wait $! || echo "status $?"
		cat run/summary.json`),
		"terminated", "status 143", `"stopped": "interrupted"`)
}
