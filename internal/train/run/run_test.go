package run_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/product/plain"
	"parmod/internal/train"
	"parmod/internal/train/run"
	"parmod/internal/train/traintest"
)

// A trial is one call of parmod-train with --resume.
type trial struct {
	dir      string
	source   env.Source
	formula  string // if not the usual
	settings string
	watch    func(*formats.Metrics) error
	ctx      context.Context // if not the test's

	notes   []string
	summary *formats.Summary
	missed  error
}

func (tr *trial) do(t *testing.T) (err error) {
	t.Helper()
	plan := traintest.Plan(t, cmp.Or(tr.formula, traintest.Task), tr.source, tr.settings)
	r := run.Run{Plan: plan, Executor: train.NewLocalExecutor(plan, nil), Began: time.Now(), Watch: tr.watch}
	r.Note = func(format string, args ...any) { tr.notes = append(tr.notes, fmt.Sprintf(format, args...)) }
	r.Plain = plain.Start(plan.Task, tr.source, r.Note)
	r.Folder = traintest.Must(run.OpenFolder(tr.dir))
	defer r.Folder.Close()
	if r.From, err = r.Folder.Checkpoint(r.Note); err != nil {
		return err
	}
	if tr.summary, err = r.Do(cmp.Or(tr.ctx, t.Context())); fault.Status(err) == fault.StatusMissed {
		tr.missed = err
		return nil
	}
	return err
}

// until runs on the plane up to a number of steps.
func until(t *testing.T, dir string, steps int) *trial {
	t.Helper()
	tr := &trial{dir: dir, source: traintest.Scene(traintest.Plane), settings: fmt.Sprint("steps=", steps)}
	if err := tr.do(t); err != nil {
		t.Fatal(err)
	}
	return tr
}

func read(dir, name string) []byte { return traintest.Must(os.ReadFile(filepath.Join(dir, name))) }

func write(t *testing.T, dir, name string, data []byte) {
	if err := os.WriteFile(filepath.Join(dir, name), data, 0o666); err != nil {
		t.Fatal(err)
	}
}

var times = regexp.MustCompile(`"seconds":[^,]*`)

func wantSameRun(t *testing.T, got, want string) {
	t.Helper()
	if !bytes.Equal(read(got, formats.PolicyFile), read(want, formats.PolicyFile)) {
		t.Error("the policies differ")
	}
	if a, b := read(got, formats.EdgesFile), read(want, formats.EdgesFile); !bytes.Equal(a, b) {
		t.Errorf("the edges are\n%s\nnot\n%s", a, b)
	}
	if a, b := times.ReplaceAll(read(got, formats.MetricsFile), nil), times.ReplaceAll(read(want, formats.MetricsFile), nil); !bytes.Equal(a, b) {
		t.Errorf("the metrics are\n%s\nnot\n%s", a, b)
	}
}

func TestADamagedCheckpointGivesWayToTheOneBefore(t *testing.T) {
	alone := until(t, t.TempDir(), 3000).dir
	version := func(file []byte) int { return bytes.Index(file, []byte("version")) + len("version") }
	for name, damage := range map[string]func([]byte) []byte{
		"empty":       func([]byte) []byte { return nil },
		"cut short":   func(b []byte) []byte { return b[:len(b)/2] },
		"zeroed":      func(b []byte) []byte { return make([]byte, len(b)) },
		"bit flipped": func(b []byte) []byte { b[len(b)/2] ^= 4; return b },
		"in its name": func(b []byte) []byte { b[12] ^= 1; return b },
		"in version":  func(b []byte) []byte { b[version(b)] ^= 2; return b },
	} {
		t.Run(name, func(t *testing.T) {
			dir := until(t, t.TempDir(), 1000).dir
			until(t, dir, 2000)
			policy, good := read(dir, formats.PolicyFile), read(dir, "resume.previous.msgpack")
			write(t, dir, formats.CheckpointFile, damage(read(dir, formats.CheckpointFile)))
			write(t, dir, formats.MetricsFile, append(read(dir, formats.MetricsFile), `{"steps":20`...))

			notes := strings.Join(until(t, dir, 3000).notes, "\n")
			if !regexp.MustCompile(`resume.msgpack.*; going on from resume.previous.msgpack\n.*kept as .*policy.previous`).MatchString(notes) {
				t.Errorf("the notes are %q", notes)
			}
			wantSameRun(t, dir, alone)
			if !bytes.Equal(read(dir, "resume.previous.msgpack"), good) || !bytes.Equal(read(dir, "policy.previous.msgpack"), policy) {
				t.Error("the good checkpoint or the later policy is lost")
			}
		})
	}
}

func TestWithNoGoodCheckpointNothingIsTouched(t *testing.T) {
	tr := until(t, t.TempDir(), 1000)
	policy, metrics := read(tr.dir, formats.PolicyFile), read(tr.dir, formats.MetricsFile)
	write(t, tr.dir, formats.CheckpointFile, read(tr.dir, formats.CheckpointFile)[:500])
	if err := tr.do(t); fault.Status(err) != fault.StatusBadInput || !strings.Contains(err.Error(), "damaged or cut short") {
		t.Errorf("got %v", err)
	}
	if !bytes.Equal(read(tr.dir, formats.PolicyFile), policy) || !bytes.Equal(read(tr.dir, formats.MetricsFile), metrics) {
		t.Error("the run was changed")
	}
}

func TestANewerCheckpointIsNotPassedOver(t *testing.T) {
	tr := until(t, until(t, t.TempDir(), 500).dir, 1000)
	newer := traintest.Must(formats.ReadCheckpoint("", read(tr.dir, formats.CheckpointFile)))
	newer.Version = 1000
	var file bytes.Buffer
	if err := newer.Write(&file); err != nil {
		t.Fatal(err)
	}
	write(t, tr.dir, formats.CheckpointFile, file.Bytes())
	if err := tr.do(t); !errors.Is(err, formats.ErrNewer) {
		t.Errorf("got %v", err)
	}
}

func TestWhatIsNotFiniteStopsTheRunAndLeavesTheCheckpoint(t *testing.T) {
	const training, evaluating = 3, 16 // the lanes of their batches
	for _, c := range []struct {
		lanes int
		spoil func(*env.Frame)
		want  string
	}{
		{training, func(f *env.Frame) { f.State[0] = math.NaN() }, `^phase \d, step \d+: the observation is not finite: x is NaN$`},
		{training, func(f *env.Frame) { f.Reward[0] = 1e30 }, `^phase \d, step \d+: the critic's loss is (NaN|\+Inf)$`},
		{evaluating, func(f *env.Frame) { f.State[1] = math.Inf(1) }, `^phase 0, step 1 of evaluation episode 0: .* y is \+Inf$`},
		{evaluating, func(f *env.Frame) { f.Reward[0] = math.NaN() }, `^evaluation episode 0: the environment's rewards add up to NaN$`},
	} {
		source := traintest.Alter(traintest.Plane)
		tr := &trial{dir: t.TempDir(), source: source, settings: "env_reward=1 steps=1000"}
		if err := tr.do(t); err != nil {
			t.Fatal(err)
		}
		good, healthy, calibrated := read(tr.dir, formats.CheckpointFile), source.After, false
		source.After = func(f *env.Frame) {
			if calibrated = calibrated || len(f.Labels) == training; calibrated && len(f.Labels) == c.lanes {
				c.spoil(f)
			}
		}
		tr.settings += " steps=2000"
		if err := tr.do(t); fault.Status(err) != fault.StatusFailure || !regexp.MustCompile(c.want).MatchString(err.Error()) {
			t.Fatalf("got %v, want %s", err, c.want)
		}
		if tr.summary.Stopped != "error" || !bytes.Equal(read(tr.dir, formats.CheckpointFile), good) {
			t.Errorf("%s: it stopped for %q, or the checkpoint has changed", c.want, tr.summary.Stopped)
		}
		traintest.Must(formats.ReadPolicy("", read(tr.dir, formats.PolicyFile)))
		if source.After = healthy; tr.do(t) != nil || tr.summary.Steps < 2000 {
			t.Errorf("%s: the run cannot go on", c.want)
		}
	}
}

func TestARunWithoutSnapshotsReachesEveryPhaseAndResumes(t *testing.T) {
	source := traintest.WithoutSnapshots(traintest.Grid)
	var last *formats.Metrics
	tr := &trial{dir: t.TempDir(), source: source, settings: "algo=q replay=false steps=1000", watch: func(m *formats.Metrics) error { last = m; return nil }}
	for _, more := range []string{"", " steps=1e5 until=success"} {
		tr.settings += more
		if err := tr.do(t); err != nil {
			t.Fatal(err)
		}
	}
	for _, p := range last.Phases {
		if p.Exits == 0 {
			t.Errorf("phase %d has no exits", p.Rank)
		}
	}
	if !tr.summary.Solved {
		t.Errorf("not solved: %+v", tr.summary)
	}
	traintest.Must(formats.ReadMetrics("", read(tr.dir, formats.MetricsFile)))
}

func TestASummaryGoesOnceTheRunHasMovedOn(t *testing.T) {
	tr := until(t, t.TempDir(), 500)
	var err error
	tr.settings = "steps=2000 checkpoint_every=1ns"
	tr.watch = func(*formats.Metrics) error { _, err = os.Stat(filepath.Join(tr.dir, formats.SummaryFile)); return nil }
	if tr.do(t) != nil || !errors.Is(err, os.ErrNotExist) {
		t.Errorf("in mid-run, looking for the summary gives %v", err)
	}
	if s := tr.summary; s.CheckpointSeconds <= 0 || s.CheckpointSeconds >= s.Seconds {
		t.Errorf("checkpoints took %v of %v seconds", s.CheckpointSeconds, s.Seconds)
	}
}

func TestAnInterruptBeforeTheFirstRoundLeavesARunToResume(t *testing.T) {
	dir, plan := t.TempDir(), traintest.Plan(t, traintest.Task, traintest.Scene(traintest.Plane), "")
	r := run.Run{Plan: plan, Executor: train.NewLocalExecutor(plan, nil), Folder: traintest.Must(run.OpenFolder(dir))}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if summary, err := r.Do(ctx); summary != nil || !errors.Is(err, context.Canceled) || r.Folder.Close() != nil {
		t.Fatalf("got %v, %v", summary, err)
	}
	wantSameRun(t, until(t, dir, 500).dir, until(t, t.TempDir(), 500).dir)
}
