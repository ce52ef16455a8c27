package run_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"
	"time"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/train"
	"parmod/internal/train/run"
	"parmod/internal/train/traintest"
)

// A stalling executor has a slow second round, and is interrupted in its third, from which its
// environment would take minutes to get out.
type stalling struct {
	train.Executor
	rounds int
	source *traintest.Altered
	cancel func(error)
}

var errSignal = errors.New("a signal")

func (s *stalling) Work(ctx context.Context, reports []*train.Report, orders []*train.Order) error {
	switch s.rounds++; s.rounds {
	case 2:
		time.Sleep(600 * time.Millisecond)
	case 3:
		s.source.After = func(*env.Frame) {
			s.cancel(errSignal)
			select {
			case <-ctx.Done():
			case <-time.After(5 * time.Second):
			}
		}
	}
	return s.Executor.Work(ctx, reports, orders)
}

func TestASlowRoundIsGivenUpAndTheRunStillRepeats(t *testing.T) {
	const settings = "steps=2000"
	alone, cut := trial{dir: t.TempDir(), source: traintest.Alter(traintest.Plane), settings: settings}, t.TempDir()
	if err := alone.do(t); err != nil {
		t.Fatal(err)
	}

	source := traintest.Alter(traintest.Plane)
	plan := traintest.Plan(t, traintest.Task, source, settings)
	ctx, cancel := context.WithCancelCause(t.Context())
	defer cancel(nil)
	executor := &stalling{Executor: train.NewLocalExecutor(plan, nil), source: source, cancel: cancel}
	r := run.Run{Plan: plan, Executor: executor, Began: time.Now(), Folder: traintest.Must(run.OpenFolder(cut))}
	summary, err := r.Do(ctx)
	r.Folder.Close()

	twoRounds := traintest.Plan(t, traintest.Task, traintest.Alter(traintest.Plane), settings)
	c := train.NewCoordinator(twoRounds, train.NewLocalExecutor(twoRounds, nil), nil)
	traintest.Must(traintest.Round(c))
	traintest.Must(traintest.Round(c))
	if !errors.Is(err, errSignal) || summary.Stopped != formats.StoppedInterrupted || summary.Steps != c.Steps {
		t.Fatalf("got %v and %+v, not an interruption after %d steps", err, summary, c.Steps)
	}

	resumed := trial{dir: cut, source: traintest.Alter(traintest.Plane), settings: settings}
	if err := resumed.do(t); err != nil {
		t.Fatal(err)
	}
	wantSameRun(t, cut, alone.dir)
}

// A hanging executor fails in its third round as a program's request does when a signal has come.
type hanging struct {
	train.Executor
	rounds int
	cancel func(error)
}

func (h *hanging) Work(ctx context.Context, reports []*train.Report, orders []*train.Order) error {
	if h.rounds++; h.rounds < 3 {
		return h.Executor.Work(ctx, reports, orders)
	}
	h.cancel(errSignal)
	return fmt.Errorf("phase 0, step 9: %w", errSignal)
}

func TestASignalThatEndsAHangIsAnInterruption(t *testing.T) {
	plan := traintest.Plan(t, traintest.Task, traintest.Alter(traintest.Plane), "steps=2000")
	ctx, cancel := context.WithCancelCause(t.Context())
	defer cancel(nil)
	r := run.Run{Plan: plan, Executor: &hanging{Executor: train.NewLocalExecutor(plan, nil), cancel: cancel}, Began: time.Now(), Output: io.Discard}
	if summary, err := r.Do(ctx); !errors.Is(err, errSignal) || summary.Stopped != formats.StoppedInterrupted {
		t.Errorf("got %v and %+v", err, summary)
	}
}

func TestARunRepeatsThroughCheckpointsWithAValidationUnderWay(t *testing.T) {
	until := func(dir string, steps int) {
		tr := trial{dir: dir, source: traintest.Alter(traintest.Plane), settings: fmt.Sprint("eval_share=0.15 until=budget steps=", steps)}
		tr.formula = "F(a & X F(b & X F(a & b)))" // no validation is likely to succeed, so none is waited for
		if err := tr.do(t); err != nil {
			t.Fatal(err)
		}
	}
	alone, cut, underWay := t.TempDir(), t.TempDir(), 0
	until(alone, 2000)
	for steps := 250; steps <= 2000; steps += 250 {
		until(cut, steps)
		fields := traintest.Must(formats.ReadCheckpoint("", read(cut, formats.CheckpointFile))).Run
		if slices.ContainsFunc(fields, func(f formats.Field) bool { return f.Name == "pending.until" }) {
			underWay++
		}
	}
	if wantSameRun(t, cut, alone); underWay == 0 {
		t.Error("no checkpoint had a validation under way")
	}
}
