//go:build cluster && unix

package cluster_test

import (
	"bytes"
	"fmt"
	"testing"

	"parmod/internal/testutil/testfiles"
	"parmod/internal/testutil/testtools"
)

// These stand in for a cluster on loopback. The first node's name leads to 127.0.1.1, as on Debian,
// and the two other nodes can reach it only at 127.0.0.1.
const (
	hostname = `#!/bin/sh
case $1 in
-I) echo '127.0.0.1 ' ;;
*) echo 127.0.1.1 ;;
esac
`
	srun = `#!/bin/sh
while [ "${1#--}" != "$1" ]; do shift; done
case $* in
*nats://127.0.0.1:*) ;;
*) echo "no route to the server: $*" >&2; exit 1 ;;
esac
"$@" & first=$!
"$@" & second=$!
trap 'kill $first $second; wait' TERM
wait
`
)

// program is an environment that notes in the file "tools" which tool has started it.
const program = `ps -o args= -p $PPID >>tools; exec envsim serve`

// submit runs a Slurm script on a task and an outside environment, and returns its stdout.
func submit(t *testing.T, sh *testtools.Shell, script, options string) []byte {
	sh.Write("hostname", hostname)
	sh.Write("srun", srun)
	sh.Run("chmod +x hostname srun && ltlf2dfa -f 'F(red & F blue)' | tpc -n 2 >task.json")
	result := sh.Run(fmt.Sprintf(`PATH="$PWD:$PATH" SLURM_ARRAY_TASK_ID=0 bash '%s' task.json runs %s`,
		testfiles.Project(t, "examples/pipelines/"+script), options))
	if tools := sh.Read("tools"); !bytes.Contains(tools, []byte("parmod-eval ")) {
		t.Errorf("the environment was started only by\n%s", tools)
	}
	return result
}

func TestTheClusterScriptRunsAnOutsideEnvironmentOnSeveralNodes(t *testing.T) {
	newServer(t, "").kill() // the script starts its own, once that has been built
	result := submit(t, testtools.NewShell(t), "cluster.sbatch", "--until success --env-cmd '"+program+"' --env-timeout=2m")
	if !bytes.Contains(result, []byte(`"success_rate"`)) {
		t.Errorf("got %s", result)
	}
}

func TestTheClusterScriptEvaluatesARunThatMissesItsGoal(t *testing.T) {
	newServer(t, "").kill()
	sh := testtools.NewShell(t)
	result := submit(t, sh, "cluster.sbatch", "--steps 1 --env-cmd '"+program+" --env waterworld:horizon=2'; echo status $?")
	if !bytes.Contains(result, []byte(`"success_rate"`)) || !bytes.HasSuffix(result, []byte("status 3\n")) {
		t.Errorf("got %s", result)
	}
	sh.Run(fmt.Sprintf("grep -x '#SBATCH --no-kill' '%s'", testfiles.Project(t, "examples/pipelines/cluster.sbatch")))
}

func TestTheSweepScriptEvaluatesInAnOutsideEnvironment(t *testing.T) {
	sh := testtools.NewShell(t)
	sh.Run("mkdir -p runs/ppo-1 && touch outside && ln -s ../../outside runs/ppo-1/eval.json")
	submit(t, sh, "sweep.sbatch", "--steps 2000 --env-cmd='"+program+"'")
	if result := sh.Read("runs/ppo-1/eval.json"); !bytes.Contains(result, []byte(`"success_rate"`)) || len(sh.Read("outside")) > 0 {
		t.Errorf("got %s, and %s outside", result, sh.Read("outside"))
	}
}
