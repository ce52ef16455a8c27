//go:build linux

package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"parmod/formats"
	"parmod/internal/testutil/testtools"
	"parmod/internal/train/traintest"
)

// smallRun is a command line without its budget and its folder.
var smallRun = "exec parmod-train task.json --env scene.json --workers 1" + asFlags(traintest.Small)

// shellWithTask returns a shell with a task that is met by chance within a few hundred steps.
func shellWithTask(t *testing.T) *testtools.Shell {
	t.Parallel()
	sh := testtools.NewShell(t)
	sh.Write("scene.json", traintest.Plane)
	sh.Run("ltlf2dfa -f '" + traintest.Task + "' | tpc -n 3 > task.json")
	return sh
}

// trainTo runs to the end of a budget, whether or not that solves the task.
func trainTo(sh *testtools.Shell, steps int64, more string) {
	sh.Run(fmt.Sprintf("(%s--steps %d %s) || test $? = 3", smallRun, steps, more))
}

// startTraining starts a run without an end, and returns once that has written its config and has metrics.
func startTraining(t *testing.T, sh *testtools.Shell, more string) *exec.Cmd {
	t.Helper()
	changed := func() time.Time {
		if info, err := os.Stat(filepath.Join(sh.Dir, "run", formats.ConfigFile)); err == nil {
			if rows, err := os.Stat(filepath.Join(sh.Dir, "run", formats.MetricsFile)); err == nil && rows.Size() > 0 {
				return info.ModTime()
			}
		}
		return time.Time{}
	}
	before, cmd := changed(), sh.Command(smallRun+"--steps 1e15 -o run --resume "+more)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	for deadline := time.Now().Add(time.Minute); !changed().After(before); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			_ = cmd.Process.Kill()
			t.Fatalf("the run does not begin: %v: %s", cmd.Wait(), cmd.Stderr)
		}
	}
	return cmd
}

// wantAsIfLeftAlone takes the run some way further, and compares it with one that never stopped.
func wantAsIfLeftAlone(t *testing.T, sh *testtools.Shell, more string) {
	t.Helper()
	rows := traintest.Must(formats.ReadMetrics("metrics", sh.Read("run/metrics.jsonl")))
	steps := rows[len(rows)-1].Steps*11/10 + 2000
	trainTo(sh, steps, "-o run --resume "+more)
	trainTo(sh, steps, "-o alone "+more)
	if !bytes.Equal(sh.Read("run/policy.msgpack"), sh.Read("alone/policy.msgpack")) {
		t.Error("the policy is not that of a run left alone")
	}
	times := regexp.MustCompile(`seconds": ?[^,]*`)
	for _, name := range []string{formats.MetricsFile, formats.SummaryFile} {
		if got, want := times.ReplaceAll(sh.Read("run/"+name), nil), times.ReplaceAll(sh.Read("alone/"+name), nil); !bytes.Equal(got, want) {
			t.Errorf("%s is\n%.2000s\nbut left alone it is\n%.2000s", name, got, want)
		}
	}
	traintest.Must(formats.ReadMetrics("metrics", sh.Read("run/metrics.jsonl"))) // its times never fall
}

// With a checkpoint due every few rounds, many of the kills land in the writing of one.
func TestTwentyKillsChangeNothing(t *testing.T) {
	for name, algo := range map[string]string{"ppo": "--algo ppo", "sac": "--algo sac", "exploring": asFlags(traintest.Exploring)} {
		t.Run(name, func(t *testing.T) {
			sh, random := shellWithTask(t), rand.New(rand.NewPCG(1, 2))
			saves := map[string]bool{}
			for kills := 0; kills < 20 || len(saves) < 5; kills++ {
				cmd := startTraining(t, sh, algo+" --checkpoint-every 2ms")
				time.Sleep(time.Duration(random.Int64N(int64(time.Duration(20+kills) * time.Millisecond))))
				if err := cmd.Process.Kill(); err != nil {
					t.Fatal(err)
				}
				sh.Expect(cmd, -1, `\Aparmod-train: scene: `)
				if saved, err := os.ReadFile(filepath.Join(sh.Dir, "run", formats.CheckpointFile)); err == nil {
					traintest.Must(formats.ReadCheckpoint("the checkpoint", saved))
					saves[string(saved)] = true
				}
			}
			wantAsIfLeftAlone(t, sh, algo)
		})
	}
}

func TestASignalSavesTheRun(t *testing.T) {
	sh := shellWithTask(t)
	for signal, status := range map[syscall.Signal]int{syscall.SIGINT: 130, syscall.SIGTERM: 143} {
		cmd := startTraining(t, sh, "--checkpoint-every 0")
		for range 3 { // as timeout and make repeat it
			_ = cmd.Process.Signal(signal) // it may have ended
			time.Sleep(time.Millisecond)
		}
		sh.Expect(cmd, status, `(interrupted|terminated)\nparmod-train: hint: the run is saved; go on with -o run --resume\n\z`)
		if s := traintest.Must(formats.ReadSummary("", sh.Read("run/summary.json"))); s.Stopped != "interrupted" {
			t.Errorf("it stopped for %q", s.Stopped)
		}
		sh.Run("parmod-eval run --episodes 1")
	}
	wantAsIfLeftAlone(t, sh, "")
}

func TestTwoProcessesCannotShareAFolder(t *testing.T) {
	sh := shellWithTask(t)
	first := startTraining(t, sh, "")
	for _, flag := range []string{"", "--resume", "--force"} {
		sh.Expect(sh.Command(smallRun+"--steps 1 -o run "+flag), 1, "run is in use by another parmod-train")
	}
	if err := first.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	sh.Expect(first, 130, "")
}

// Each file is written beside its place first. A folder there fails that write, as a full disk would.
func TestAFullDiskLosesNothing(t *testing.T) {
	sh := shellWithTask(t)
	trainTo(sh, 500, "-o run")
	for i, name := range []string{formats.ConfigFile, formats.CheckpointFile, formats.PolicyFile} {
		before := sh.Read("run/" + name)
		sh.Run("mkdir -p run/." + name + ".tmp/full")
		sh.Expect(sh.Command(fmt.Sprint(smallRun, "-o run --resume --steps ", 1000*(i+1))), 1,
			"\nparmod-train: cannot write run/"+name+": directory not empty\n\\z")
		sh.Run("rm -r run/." + name + ".tmp")
		if !bytes.Equal(sh.Read("run/"+name), before) {
			t.Errorf("%s has changed", name)
		}
	}
	// A limit on the size of files stops a row of the metrics half way.
	sh.Expect(sh.Command("ulimit -f 32; "+smallRun+"-o run --resume --steps 1e6"), 1, "cannot write run/metrics.jsonl: file too large")
	if !bytes.HasSuffix(sh.Read("run/metrics.jsonl"), []byte("}\n")) {
		t.Error("the last row is torn")
	}
	wantAsIfLeftAlone(t, sh, "")
	sh.Expect(sh.Command(smallRun+"--steps 1 > /dev/full"), 1, "cannot write the policy: no space left on device")
	sh.Expect(sh.Command("parmod-eval run --trace /dev/full"), 1, `\Aparmod-eval: .*no space left on device\n\z`)
}

func TestAReadOnlyFolderIsRefusedBeforeTraining(t *testing.T) {
	sh := shellWithTask(t)
	trainTo(sh, 500, "-o run")
	before := sh.Run("cksum run/*")
	sh.Run("chmod a+rx .. .; chmod -R a=rX run")
	defer sh.Run("chmod -R u+w run")
	for flags, want := range map[string]string{
		"-o run --resume": "cannot write run/metrics.jsonl", "-o run --force": "cannot remove run/summary.json", "-o run/new": "cannot make the folder run/new",
	} {
		cmd := sh.Command(smallRun + "--steps 1e15 " + flags)
		if os.Getuid() == 0 { // whom permissions do not bind
			const nobody = 65534
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
		}
		sh.Expect(cmd, 1, want+": permission denied\n\\z")
	}
	if !bytes.Equal(sh.Run("cksum run/*"), before) {
		t.Error("the run has changed")
	}
}

func TestClosedPipes(t *testing.T) {
	sh := shellWithTask(t)
	reader, closed, err := os.Pipe()
	if err != nil || reader.Close() != nil {
		t.Fatal(err)
	}
	defer closed.Close()
	const solve = "exec parmod-train task.json --env scene.json --workers 1 --until success "
	for flags, want := range map[string]string{"": "stdout is closed, so the policy is not written", "-q": `\A\z`} {
		cmd := sh.Command(solve + flags)
		cmd.Stdout = closed
		sh.Expect(cmd, 0, want)
	}
	// A run in a folder has no need of either pipe.
	cmd := sh.Command(solve + "-o run 2>&1")
	cmd.Stdout = closed
	sh.Expect(cmd, 0, "")
	sh.Expect(sh.Command("parmod-eval run --episodes 2000 --trace - | head -n 1"), 0, `\A\z`)
}

func TestMemoryLimits(t *testing.T) {
	const capped = "ulimit -v 1000000; "
	sh := shellWithTask(t)
	sh.Expect(sh.Command(capped+smallRun+"--algo sac --buffer 1e7 --steps 1 -o big"), 2,
		`need \d.\d GiB of memory, but the limit is \d+ MiB\nparmod-train: hint: lower --buffer`)
	sh.Run("test ! -e big")

	// CRM keeps each step once for each of this task's thousands of states.
	sh.Run("ltlf2dfa -f 'G[0..40]((a -> F[0..10] b) & (c -> F[0..10] d))' | tpc > deadlines.json")
	sh.Expect(sh.Command("ulimit -v 4000000; parmod-train deadlines.json --env letters --method crm -o crm"), 2, "these settings need")

	// A checkpoint with a good checksum, whose settings would take far more than it holds.
	trainTo(sh, 500, "-o run --algo sac")
	checkpoint := traintest.Must(formats.ReadCheckpoint("", sh.Read("run/resume.msgpack")))
	checkpoint.Config = strings.Replace(checkpoint.Config, `"buffer": 150`, `"buffer": 2e9`, 1)
	var file strings.Builder
	if err := checkpoint.Write(&file); err != nil {
		t.Fatal(err)
	}
	sh.Write("run/resume.msgpack", file.String())
	sh.Expect(sh.Command(capped+"parmod-train -o run --resume"), 2, "these settings need")
}
