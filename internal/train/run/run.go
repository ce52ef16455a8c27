// Package run sees a training run through from start to end: its clock, its folder, its checkpoints
// and its result. All that depends on time or on the disk is here, and none of it in package train.
package run

import (
	"cmp"
	"context"
	"errors"
	"io"
	"runtime/debug"
	"strings"
	"time"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/state"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/pool"
	"parmod/internal/product/plain"
	"parmod/internal/train"
	"parmod/internal/train/eval"
	"parmod/internal/train/setup"
	"parmod/internal/train/validation"
)

// A Run is one call of parmod-train.
type Run struct {
	Plan     *setup.Plan
	Executor train.Executor
	Pool     *pool.Pool  // for evaluation; may be nil
	Plain    *plain.Loop // checks each test; may be nil

	Folder *Folder             // nil to keep nothing but the policy
	From   *formats.Checkpoint // nil to start afresh
	Output io.Writer           // takes the policy where there is no folder

	Began time.Time                    // when the tool was launched
	Watch func(*formats.Metrics) error // is shown each evaluation; may be nil
	Note  func(string, ...any)         // tells the user something; may be nil

	coordinator *train.Coordinator
	clock       clock
	gaveUp      bool // a round was left unfinished
}

// A clock holds the times that a checkpoint carries.
type clock struct {
	Spent        time.Duration `state:"Spent"`
	FirstSuccess time.Duration `state:"FirstSuccess"`
	Saving       time.Duration `state:"Saving"`
}

// grace is how long the test of the policy may go on once the time is up, or a signal has come.
const grace = 500 * time.Millisecond

var errTimeUp = errors.New("the time is up")

// Do trains until the run is over or the context is cancelled, and writes the results. It returns a
// summary whenever there is a policy, even with an error.
func (r *Run) Do(ctx context.Context) (*formats.Summary, error) {
	r.coordinator = train.NewCoordinator(r.Plan, r.Executor, r.Pool)
	r.coordinator.Validator.Plain = r.Plain
	if err := r.begin(ctx); err != nil {
		return nil, err
	}
	if limit := time.Duration(r.Plan.Config.Time); limit > 0 {
		var cancel func()
		ctx, cancel = context.WithDeadlineCause(ctx, r.Began.Add(limit), errTimeUp)
		defer cancel()
	}
	stopped, err := r.train(ctx)
	if r.coordinator.Policy() == nil {
		return nil, err
	}
	// The agents may be in mid-round, in which case the last checkpoint is left to stand.
	if r.Folder != nil && stopped != formats.StoppedError && !r.gaveUp {
		if saveErr := r.checkpoint(ctx); saveErr != nil && !isSignal(ctx, saveErr) {
			stopped, err = formats.StoppedError, saveErr
		}
	}
	result, lateErr := r.conclude(ctx, stopped)
	if lateErr != nil && !isSignal(ctx, lateErr) {
		stopped, err = formats.StoppedError, lateErr
	} else if cause := context.Cause(ctx); err == nil && cause != nil && !errors.Is(cause, errTimeUp) {
		stopped, err = formats.StoppedInterrupted, cause
	}
	policy, summary := r.coordinator.Policy(), r.summary(result, stopped)
	if stopped == formats.StoppedInterrupted && errors.As(err, new(*fault.Error)) && fault.Status(err) == fault.StatusFailure {
		summary.Stopped = formats.StoppedError // it was the environment's faults that interrupted it
	}
	if unseen := r.unseen(); len(unseen) > 0 && summary.Solved && policy.Scene == "" {
		r.note("never seen to hold: %s; if that is a surprise, check the spelling and the label", strings.Join(unseen, ", "))
	}
	if note := eval.Untriggered(summary.Requirements); note != "" {
		r.note("%s", note)
	}
	if unheld := r.unheld(); r.Plan.AllTasks() && len(unheld) > 0 && summary.Solved {
		r.note("never seen to hold, and so not learned: %s", strings.Join(unheld, ", "))
	}
	if r.Folder == nil {
		return summary, cmp.Or(r.pipe(policy), err, r.diagnose(result))
	}
	if saveErr := r.writeResults(policy, result.Edges, summary); saveErr != nil && stopped != formats.StoppedError {
		return summary, saveErr
	}
	if e, ok := errors.AsType[*fault.Error](err); ok && stopped == formats.StoppedInterrupted {
		err = e.WithHint("the run is saved; go on with -o %s --resume", r.Folder.Path)
	}
	return summary, cmp.Or(err, r.diagnose(result))
}

// conclude evaluates what was learned since the last evaluation, and tests the policy. It comes after
// the checkpoint, so that a run whose budget is raised goes on as if it had never stopped.
func (r *Run) conclude(ctx context.Context, stopped string) (_ *validation.Result, err error) {
	evaluating, stopEvaluating := after(ctx, grace/2)
	defer stopEvaluating()
	testing, stopTesting := after(ctx, grace)
	defer stopTesting()
	if stopped == formats.StoppedSteps || stopped == formats.StoppedTime {
		err = r.evaluate(evaluating, true)
	}
	if err != nil || stopped == formats.StoppedError {
		stopTesting()
	}
	result, testErr := r.coordinator.Result(testing)
	return result, cmp.Or(err, testErr)
}

// after returns a context that ends some time after another does.
func after(ctx context.Context, wait time.Duration) (context.Context, func()) {
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(wait, cancel) })
	return later, func() { stop(); cancel() }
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
		return r.misfit(err)
	}
	r.From.Run, r.From.Agents = nil, nil
	debug.FreeOSMemory()
	r.Began = r.Began.Add(-r.clock.Spent)
	return nil
}

func (r *Run) clockState(c *state.Codec) { c.Struct("clock", &r.clock) }

// seconds returns a time as the files give it: to the microsecond.
func seconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1e6 }

// evaluate evaluates the policy and logs that, unless the context ends first.
func (r *Run) evaluate(ctx context.Context, last bool) error {
	succeeded := r.coordinator.Succeeded()
	if evaluated, err := r.coordinator.Evaluate(ctx, last); err != nil && ctx.Err() == nil {
		return err
	} else if err != nil || !evaluated {
		return nil
	}
	row, now := r.coordinator.Metrics(), time.Since(r.Began)
	row.Seconds = seconds(now)
	if r.coordinator.Succeeded() && !succeeded {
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

func (r *Run) summary(result *validation.Result, stopped string) *formats.Summary {
	s := &result.Summary
	s.Seconds, s.CheckpointSeconds = seconds(time.Since(r.Began)), seconds(r.clock.Saving)
	s.Stopped, s.Kernels = stopped, kernel.Name()
	if s.FirstSuccessSteps != nil {
		s.FirstSuccessSeconds = new(cmp.Or(seconds(r.clock.FirstSuccess), s.Seconds))
	}
	return s
}

// writeResults writes the summary last, so that a Makefile can take it for the mark of a run's end.
func (r *Run) writeResults(policy *formats.Policy, edges *formats.Edges, summary *formats.Summary) error {
	if err := r.Folder.write(formats.PolicyFile, "", policy.Write); err != nil {
		return err
	}
	if !r.Plan.AllTasks() { // which has no automaton
		if err := r.Folder.write(formats.EdgesFile, "", edges.Write); err != nil {
			return err
		}
	}
	return r.Folder.writeJSON(formats.SummaryFile, summary)
}
