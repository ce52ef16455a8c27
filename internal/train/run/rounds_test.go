package run_test

import (
	"context"
	"errors"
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
