package run_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/product/plain"
	"parmod/internal/train"
	"parmod/internal/train/run"
	"parmod/internal/train/traintest"
)

// A program has lanes and a plain loop that can be altered apart.
type program struct {
	*traintest.Altered
	plain    *traintest.Altered
	err      error // of starting the plain loop
	unseeded bool  // the plain loop ignores its seeds
}

func (p *program) Plain() (env.Source, error) {
	if p.err != nil {
		return nil, p.err
	}
	return &loop{Source: p.plain, unseeded: p.unseeded}, nil
}

type loop struct {
	env.Source
	env.Batch
	unseeded bool
	resets   uint64
}

func (l *loop) Open(lanes int) (_ env.Batch, err error) {
	l.Batch, err = l.Source.Open(lanes)
	return l, err
}

func (l *loop) Reset(lanes []int, seeds []uint64) error {
	if l.resets++; l.unseeded {
		seeds = []uint64{l.resets}
	}
	l.Frame().Truncated[0] = false
	return l.Batch.Reset(lanes, seeds)
}

func newProgram() *program {
	scene := maze(20, 0.5, "@ . . a")
	return &program{Altered: traintest.Alter(scene), plain: traintest.Alter(scene)}
}

func (p *program) train(t *testing.T) *trial {
	t.Helper()
	tr := &trial{dir: t.TempDir(), source: p, formula: "F a", settings: "algo=q until=success steps=5e3 eval_share=0.15 eval_episodes=50 min_success=0.5"}
	if err := tr.do(t); err != nil {
		t.Fatal(err)
	}
	return tr
}

func TestASuccessThatAPlainLoopDoesNotSeeIsNotReported(t *testing.T) {
	for cause, alter := range map[string]func(*env.Frame){
		"share a simulator":    func(f *env.Frame) { f.State[0], f.Labels[0] = 0, 0 },
		"give a other values":  func(f *env.Frame) { f.Labels[0] = 0 },
		"a time limit ends it": func(f *env.Frame) { f.Truncated[0] = true },
	} {
		p := newProgram()
		p.plain.After = alter
		tr := p.train(t)
		if s := tr.summary; s.SuccessRate != 0 || s.Episodes == 0 || s.Stopped != formats.StoppedSteps || len(tr.notes) == 0 ||
			!strings.Contains(tr.notes[0], cause) || !strings.Contains(fmt.Sprint(tr.missed), cause) {
			t.Errorf("%s: got %+v, %q and %v", cause, s, tr.notes, tr.missed)
		}
	}
}

func TestASoundOrMerelyRandomProgramIsSolved(t *testing.T) {
	for note, alter := range map[string]func(*program){
		"":                     func(*program) {},
		"does not repeat":      func(p *program) { p.unseeded = true },
		"could not be checked": func(p *program) { p.err = errors.New("the licence is in use") },
	} {
		p := newProgram()
		alter(p)
		tr := p.train(t)
		if notes := strings.Join(tr.notes, "\n"); tr.missed != nil || tr.summary.Stopped != formats.StoppedSuccess || !strings.Contains(notes, note) || note == "" && notes != "" {
			t.Errorf("%q: got %+v, %q and %v", note, tr.summary, tr.notes, tr.missed)
		}
	}
}

func TestTheFormulaOverrulesItsAutomaton(t *testing.T) {
	plan := traintest.Plan(t, "F a", newProgram(), "algo=q steps=3e3")
	plan.Task.Ranks.DFA.Formula = "G a"
	r := run.Run{Plan: plan, Executor: train.NewLocalExecutor(plan, nil), Output: new(strings.Builder)}
	r.Plain = plain.Start(plan.Task, plan.Source, t.Logf)
	if s, err := r.Do(t.Context()); s.SuccessRate != 0 || !strings.Contains(fmt.Sprint(err), "does not satisfy its formula") {
		t.Errorf("got %+v and %v", s, err)
	}
}

// faulty is a program that fails in some steps, and for good after some.
type faulty struct {
	*traintest.Altered
	steps, every, last int
	faults             int64
}

func (f *faulty) Open(lanes int) (env.Batch, error) {
	batch, err := f.Altered.Open(lanes)
	return faultyBatch{batch, f}, err
}

type faultyBatch struct {
	env.Batch
	*faulty
}

func (b faultyBatch) Reset(lanes []int, seeds []uint64) error {
	for _, lane := range lanes {
		b.Frame().Faulted[lane] = false
	}
	return b.Batch.Reset(lanes, seeds)
}

func (b faultyBatch) Step(lanes []int, actions []float64) error {
	for _, lane := range lanes {
		if b.steps++; b.steps == b.last {
			return errors.New("it fails too often")
		} else if b.every > 0 && b.steps%b.every == 0 {
			b.Frame().Faulted[lane] = true
			b.faults++
		}
	}
	return b.Batch.Step(lanes, actions)
}

func newFaulty() *faulty { return &faulty{Altered: traintest.WithoutSnapshots(maze(6, 0, "@ . . a"))} }

func TestEveryFaultIsCountedAndFailsItsEpisode(t *testing.T) {
	source := newFaulty()
	plan := traintest.Plan(t, "F a", source, "algo=q replay=false steps=3e3 min_success=0.99")
	source.every = 31
	r := run.Run{Plan: plan, Executor: train.NewLocalExecutor(plan, nil), Output: new(strings.Builder)}
	s, err := r.Do(t.Context())
	if want := fmt.Sprintf("the environment failed in %.0f of the test's 200 episodes", 200*(1-s.SuccessRate)); s.Faults != source.faults || !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("after %d faults, got %+v and %v", source.faults, s, err)
	}
}

func TestAProgramThatBreaksDownLeavesACheckpoint(t *testing.T) {
	source := newFaulty()
	tr := &trial{dir: t.TempDir(), source: source, formula: "F a", settings: "algo=q replay=false steps=1e4"}
	tr.watch = func(m *formats.Metrics) error {
		if m.Steps > 1000 && source.last == 0 {
			source.last = source.steps + 10
		}
		return nil
	}
	if err := tr.do(t); err == nil || tr.summary.Stopped != formats.StoppedError {
		t.Fatalf("got %+v and %v", tr.summary, err)
	}
	traintest.Must(formats.ReadCheckpoint(filepath.Join(tr.dir, formats.CheckpointFile), read(tr.dir, formats.CheckpointFile)))
	if err := tr.do(t); err != nil || tr.summary.Stopped != formats.StoppedSteps {
		t.Errorf("it resumes to %+v and %v", tr.summary, err)
	}
}

func TestARunThatFaultsWindDownIsSavedAndCalledAnError(t *testing.T) {
	ctx, stop := context.WithCancelCause(t.Context())
	tr := &trial{dir: t.TempDir(), source: traintest.Scene(traintest.Plane), ctx: ctx}
	tr.watch = func(*formats.Metrics) error { stop(fault.Failure("its faults are too frequent")); return nil }
	if err := tr.do(t); fault.Status(err) != fault.StatusFailure || tr.summary.Stopped != formats.StoppedError || len(read(tr.dir, formats.CheckpointFile)) == 0 {
		t.Errorf("got %+v and %v", tr.summary, err)
	}
}
