package run

import (
	"context"
	"errors"
	"runtime"
	"time"

	"parmod/formats"
	"parmod/internal/base/fault"
)

// train runs rounds, and returns why it stopped.
//
// A stop waits for the round under way, unless rounds are slow. Each slow one is preceded by a
// checkpoint, so that it can be given up and a resumed run still repeats.
func (r *Run) train(ctx context.Context) (stopped string, err error) {
	every := time.Duration(r.Plan.Config.CheckpointEvery)
	var roundTook, saveTook time.Duration
	for saved := time.Now(); ; {
		if r.coordinator.Due() && ctx.Err() == nil {
			if err := r.evaluate(ctx, false); err != nil {
				return formats.StoppedError, err
			}
		}
		if stopped, err := r.over(ctx); stopped != "" {
			return stopped, err
		}
		slow := roundTook > max(grace, 10*saveTook) && (r.Folder == nil || every > 0)
		if r.Folder != nil && every > 0 && r.coordinator.Steps > 0 && (slow || r.isSaveDue(saved)) {
			began := time.Now()
			if err := r.save(ctx); isSignal(ctx, err) {
				r.gaveUp = true
				return r.over(ctx)
			} else if err != nil {
				return formats.StoppedError, err
			}
			saved, saveTook = time.Now(), time.Since(began)
		}
		began := time.Now()
		if err := r.round(ctx, slow); r.gaveUp {
			return r.over(ctx)
		} else if err != nil {
			return formats.StoppedError, err
		}
		roundTook = time.Since(began)
	}
}

// isSaveDue reports whether the checkpoint made at some time is to be followed by another. A program may break down
// in mid-round, when nothing can be saved. So its first round is saved, and then whenever the run's age has doubled.
func (r *Run) isSaveDue(saved time.Time) bool {
	gap := time.Duration(r.Plan.Config.CheckpointEvery)
	if r.Plan.Source.Scene() != nil {
		return time.Since(saved) >= gap
	}
	return r.From == nil && r.clock.Spent == 0 || time.Since(saved) >= min(gap, max(2*time.Second, saved.Sub(r.Began)))
}

// round runs one round. The first is given a little longer, since there is no policy without it.
func (r *Run) round(ctx context.Context, slow bool) error {
	going, release := context.WithoutCancel(ctx), func() {}
	if r.coordinator.Steps == 0 {
		going, release = after(ctx, 3*grace)
	} else if slow {
		going, release = after(ctx, grace/2)
	}
	defer release()
	err := r.coordinator.Round(going)
	r.gaveUp = errors.Is(err, context.Canceled) && going.Err() != nil || isSignal(ctx, err)
	return err
}

// isSignal reports whether an error is the reason why the run is to stop. A signal ends a request that hangs with that.
func isSignal(ctx context.Context, err error) bool {
	return ctx.Err() != nil && errors.Is(err, context.Cause(ctx))
}

// over returns why the run is to stop now, or "".
func (r *Run) over(ctx context.Context) (stopped string, err error) {
	limit := time.Duration(r.Plan.Config.Time)
	switch stopped, cause := r.coordinator.Finished(), context.Cause(ctx); {
	case cause != nil && !errors.Is(cause, errTimeUp):
		return formats.StoppedInterrupted, cause
	case stopped != "":
		return stopped, nil
	case r.gaveUp && r.coordinator.Steps == 0:
		return formats.StoppedTime, fault.Missed("the time ran out in the first round, so there is no policy").WithHint("raise --time")
	case r.gaveUp || limit > 0 && r.coordinator.Steps > 0 && time.Since(r.Began) >= limit-r.testTime(limit):
		return formats.StoppedTime, nil
	}
	return "", nil
}

// save writes a checkpoint and the best policy so far.
func (r *Run) save(ctx context.Context) error {
	if err := r.checkpoint(ctx); err != nil {
		return err
	}
	if err := r.Folder.write(formats.PolicyFile, "", r.coordinator.Policy().Write); err != nil {
		return err
	}
	runtime.GC() // or the scraps of each checkpoint would pile up to the size of the buffers
	return nil
}

// testTime returns how much of a time limit to leave for testing the policy in a slow environment.
func (r *Run) testTime(limit time.Duration) time.Duration {
	needed := float64(time.Since(r.Began)) * float64(r.coordinator.Validator.TestSteps()) / float64(r.coordinator.Steps)
	return min(max(time.Duration(needed)-grace, 0), limit/10)
}
