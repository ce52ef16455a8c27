package validation

import (
	"context"
	"errors"

	"parmod/formats"
	"parmod/internal/base/state"
)

// This file runs a validation beside training. Its verdict counts from a step that is fixed when it begins, and is
// waited for there. So no result depends on which of the two is faster.

// A pending validation is one whose verdict does not count yet.
type pending struct {
	actors    []*formats.Actor
	at, until int64 // the steps of training when it began, and when it counts
	outlook   Outlook

	cancel context.CancelFunc // nil until it is played
	done   chan struct{}
	result validation
	err    error
}

// MayWait reports whether the next validation can run beside training: whether it is unlikely to end the run or to
// be its first success.
func (v *Validator) MayWait(steps int64, outlook Outlook) bool {
	mayConverge := v.Config.Until == "converged" && v.lastWait() && v.stalled(steps)
	maySucceed := v.awaitsSuccess() && (outlook == Hopeful || v.Last.Successes > 0)
	return v.Program && v.Config.EvalShare > 0 && v.Evaluations > 0 && !mayConverge && !maySucceed
}

// Begin puts off the validation of a policy for as many steps as training takes while an episode is played, with some
// to spare, or else for a small share of the run. [Validator.Proceed] plays it.
func (v *Validator) Begin(actors []*formats.Actor, steps int64, outlook Outlook) {
	const spare, share = 1.25, 0.05
	length := min(spare*float64(v.Last.Steps)/float64(max(v.Last.Episodes, 1)), float64(v.Task.Spec.Horizon))
	lag := max(length*float64(v.Config.Actors*v.Config.Envs), share*float64(steps))
	v.pending = &pending{actors: make([]*formats.Actor, len(actors)), at: steps, until: steps + int64(lag), outlook: outlook}
	copyActors(v.pending.actors, actors)
}

// Proceed plays the pending validation in the background, if there is one and it is not under way.
func (v *Validator) Proceed() {
	p := v.pending
	if p == nil || p.cancel != nil {
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	p.cancel, p.done = cancel, make(chan struct{})
	p.result = validation{Validator: v, ctx: ctx, actors: p.actors, steps: p.at, outlook: p.outlook, best: v.Best}
	go func() {
		defer close(p.done)
		p.err = p.result.run()
	}()
}

// Pending reports whether a validation has begun whose verdict does not count yet.
func (v *Validator) Pending() bool { return v.pending != nil }

// Settle waits for the pending validation, and draws its consequences after so many steps of training. It reports
// whether there was one. After an error it has changed nothing.
func (v *Validator) Settle(ctx context.Context, steps int64) (bool, error) {
	p := v.pending
	if v.Proceed(); p == nil {
		return false, nil
	}
	select {
	case <-ctx.Done():
		v.pause()
		return false, context.Cause(ctx)
	case <-p.done:
	}
	if v.pause(); p.err != nil {
		return false, p.err
	}
	v.pending = nil
	v.conclude(&p.result, steps)
	v.DueAt = max(v.DueAt, steps+1)
	return true, nil
}

// pause ends the play of the pending validation, which would have to begin again.
func (v *Validator) pause() {
	if p := v.pending; p != nil && p.cancel != nil {
		p.cancel()
		<-p.done
		p.cancel = nil
	}
}

// PendingState lists the pending validation for a checkpoint, with a function that lists an actor or its lack.
func (v *Validator) PendingState(codec *state.Codec, steps int64, actor func(_ *state.Codec, net int, a **formats.Actor)) {
	if v.pending == nil && !codec.Loading() {
		return
	}
	codec.Optional("pending", func(codec *state.Codec) {
		if codec.Loading() {
			v.pending = &pending{actors: make([]*formats.Actor, v.Networks)}
		}
		p := v.pending
		codec.Int("outlook", (*int)(&p.outlook), int(Bleak), int(Hopeful))
		state.Value(codec, "at", &p.at)
		if state.Value(codec, "until", &p.until); p.at < 1 || p.at > steps || p.until < p.at {
			codec.Fail(errors.New("its pending validation has steps that no run could have given it"))
		}
		for net := range p.actors {
			actor(codec, net, &p.actors[net])
		}
	})
}
