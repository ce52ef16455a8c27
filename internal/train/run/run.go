// Package run sees a training run through from start to end: its clock, its folder, its checkpoints
// and its result. All that depends on time or on the disk is here, and none of it in package train.
package run

import (
	"cmp"
	"context"
	"errors"
	"io"
	"runtime"
	"runtime/debug"
	"time"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/state"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/pool"
	"parmod/internal/train"
)

// A Run is one call of parmod-train.
type Run struct {
	Plan     *train.Plan
	Executor train.Executor
	Pool     *pool.Pool // for evaluation; may be nil

	Folder *Folder             // nil to keep nothing but the policy
	From   *formats.Checkpoint // nil to start afresh
	Output io.Writer           // takes the policy where there is no folder

	Began time.Time                    // when the tool was launched
	Watch func(*formats.Metrics) error // is shown each evaluation; may be nil
	Note  func(string, ...any)         // tells the user something; may be nil

	coordinator *train.Coordinator
	clock       clock
}

// A clock holds the times that a checkpoint carries.
type clock struct {
	Spent        time.Duration `state:"Spent"`
	FirstSuccess time.Duration `state:"FirstSuccess"`
	Saving       time.Duration `state:"Saving"`
}

// Do trains until the run is over or the context is cancelled, and writes the results. It returns a
// summary whenever there is a policy, even with an error.
func (r *Run) Do(ctx context.Context) (*formats.Summary, error) {
	r.coordinator = train.NewCoordinator(r.Plan, r.Executor, r.Pool)
	if err := r.begin(ctx); err != nil {
		return nil, err
	}
	stopped, err := r.train(ctx)
	if r.coordinator.Policy() == nil {
		return nil, err
	}
	// After an error the agents may be in mid-round, so the last checkpoint is left to stand.
	if r.Folder != nil && stopped != formats.StoppedError {
		if saveErr := r.checkpoint(ctx); saveErr != nil {
			stopped, err = formats.StoppedError, saveErr
		}
	}
	// What was learned since the last evaluation counts too. It is judged after the checkpoint, so
	// that a run whose budget is raised goes on as if it had never stopped.
	if stopped == formats.StoppedSteps || stopped == formats.StoppedTime {
		if err = r.record(r.coordinator.Evaluate); err != nil {
			stopped = formats.StoppedError
		}
	}
	policy, summary := r.coordinator.Policy(), r.summary(stopped)
	if r.Folder == nil {
		return summary, cmp.Or(r.pipe(policy), err, r.diagnose(summary))
	}
	if saveErr := r.writeResults(policy, summary); saveErr != nil && stopped != formats.StoppedError {
		return summary, saveErr
	}
	if e, ok := errors.AsType[*fault.Error](err); ok && stopped == formats.StoppedInterrupted {
		err = e.WithHint("the run is saved; go on with -o %s --resume", r.Folder.Path)
	}
	return summary, cmp.Or(err, r.diagnose(summary))
}

// pipe writes the policy of a run that has no folder.
func (r *Run) pipe(policy *formats.Policy) error {
	switch err := policy.Write(r.Output); {
	case fault.IsClosedStdout(err):
		r.note("stdout is closed, so the policy is not written; -o keeps a run")
	case err != nil:
		return cannot("write", "the policy", err)
	}
	return nil
}

func (r *Run) note(format string, args ...any) {
	if r.Note != nil {
		r.Note(format, args...)
	}
}

func (r *Run) begin(ctx context.Context) error {
	if r.Folder == nil {
		return nil
	}
	var metricsSize int64
	if r.From != nil {
		if err := r.load(ctx); err != nil {
			return err
		}
		metricsSize = r.From.MetricsSize
	}
	if kept, err := r.Folder.keepPolicy(); err != nil {
		return err
	} else if kept != "" {
		r.note("the policy is newer than any good checkpoint, and is kept as %s", kept)
	}
	if err := r.Folder.openMetrics(metricsSize); err != nil {
		return err
	}
	return r.Folder.writeJSON(formats.ConfigFile, r.Plan.Config)
}

// load restores the checkpoint. That is as large as all the buffers, so each copy is let go once used.
func (r *Run) load(ctx context.Context) error {
	debug.FreeOSMemory()
	err := r.coordinator.Load(ctx, r.From, r.clockState)
	if fault.Status(err) == fault.StatusFailure && errors.As(err, new(*fault.Error)) {
		return err // the checkpoint is not to blame
	} else if err != nil {
		return fault.BadInput("the checkpoint in %s does not fit its own settings: %w", r.Folder.Path, err).
			WithHint("remove %s to go on from the one before, or start again with --force", formats.CheckpointFile)
	}
	r.From.Run, r.From.Agents = nil, nil
	debug.FreeOSMemory()
	r.Began = r.Began.Add(-r.clock.Spent)
	return nil
}

func (r *Run) clockState(c *state.Codec) { c.Struct("clock", &r.clock) }

// seconds returns a time as the files give it: to the microsecond.
func seconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1e6 }

// train runs rounds, and returns why it stopped.
func (r *Run) train(ctx context.Context) (stopped string, err error) {
	limit, every := time.Duration(r.Plan.Config.Time), time.Duration(r.Plan.Config.CheckpointEvery)
	for saved := time.Now(); ; {
		switch stopped := r.coordinator.Finished(); {
		case stopped != "":
			return stopped, nil
		case limit > 0 && time.Since(r.Began) >= limit && r.coordinator.Steps > 0:
			return formats.StoppedTime, nil
		case ctx.Err() != nil:
			return formats.StoppedInterrupted, context.Cause(ctx)
		}
		if r.Folder != nil && every > 0 && time.Since(saved) >= every && r.coordinator.Steps > 0 {
			if err := r.checkpoint(ctx); err != nil {
				return formats.StoppedError, err
			}
			if err := r.Folder.write(formats.PolicyFile, "", r.coordinator.Policy().Write); err != nil {
				return formats.StoppedError, err
			}
			runtime.GC() // or the scraps of each checkpoint would pile up to the size of the buffers
			saved = time.Now()
		}
		if err := r.record(func() (bool, error) { return r.coordinator.Round(ctx) }); err != nil {
			return formats.StoppedError, err
		}
	}
}

// record does something that may evaluate the policy, and logs the evaluation if it does.
func (r *Run) record(step func() (evaluated bool, err error)) error {
	solved := r.coordinator.Solved()
	if evaluated, err := step(); err != nil || !evaluated {
		return err
	}
	row, now := r.coordinator.Metrics(), time.Since(r.Began)
	row.Seconds = seconds(now)
	if r.coordinator.Solved() && !solved {
		r.clock.FirstSuccess = now
	}
	if r.Folder != nil {
		if err := r.Folder.addMetrics(row); err != nil {
			return err
		}
	}
	if r.Watch != nil {
		return r.Watch(row)
	}
	return nil
}

// checkpoint saves the run, even once the context is cancelled.
func (r *Run) checkpoint(ctx context.Context) error {
	defer func(began time.Time) { r.clock.Saving += time.Since(began) }(time.Now())
	settings, err := r.Plan.Config.JSON()
	if err != nil {
		return err
	}
	c := &formats.Checkpoint{
		Header: formats.NewHeader(formats.CheckpointFormat), Config: string(settings),
		Environment: describe(r.Plan.Source.Spec()), Kernels: kernel.Name(),
	}
	r.clock.Spent = time.Since(r.Began)
	if err := r.coordinator.Save(context.WithoutCancel(ctx), c, r.clockState); err != nil {
		return err
	}
	return r.Folder.writeCheckpoint(c)
}

func (r *Run) summary(stopped string) *formats.Summary {
	s := r.coordinator.Summary()
	s.Seconds, s.CheckpointSeconds = seconds(time.Since(r.Began)), seconds(r.clock.Saving)
	s.Stopped, s.Kernels = stopped, kernel.Name()
	if s.Solved {
		s.FirstSuccessSeconds = new(seconds(r.clock.FirstSuccess))
	}
	return s
}

// writeResults writes the summary last, so that a Makefile can take it for the mark of a run's end.
func (r *Run) writeResults(policy *formats.Policy, summary *formats.Summary) error {
	if err := r.Folder.write(formats.PolicyFile, "", policy.Write); err != nil {
		return err
	}
	return r.Folder.writeJSON(formats.SummaryFile, summary)
}

// diagnose says why a run that used up its budget did not solve its task.
func (r *Run) diagnose(s *formats.Summary) error {
	if s.Solved || r.Plan.Task.Endless {
		return nil
	}
	hint := "raise --" + s.Stopped
	if r.Folder != nil {
		hint += ", and go on with --resume"
	}
	var stuck *formats.PhaseMetrics
	for _, p := range r.coordinator.Metrics().Phases {
		// The last phase reached is the one to blame if it has no exit; otherwise the weakest is.
		if p.Status != formats.PhaseWaiting && (stuck == nil || p.Exits == 0 || stuck.Exits > 0 && p.ExitRate < stuck.ExitRate) {
			stuck = &p
		}
	}
	if stuck.Exits == 0 {
		return fault.Missed("the budget ran out in phase %d, whose exit was never reached in %d steps", stuck.Rank, stuck.Steps).
			WithHint("check that the scene lets the agent get there, or %s", hint)
	}
	return fault.Missed("the budget ran out before the task was solved; the weakest phase is %d, with an exit in %.0f%% of its episodes",
		stuck.Rank, 100*stuck.ExitRate).WithHint("%s", hint)
}
