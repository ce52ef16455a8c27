// Package plain checks episodes against the loop that a user would write: one fresh instance of the environment,
// in a process of its own, which is only reset and stepped, and whose labels are judged by the formula's definition.
package plain

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"

	"parmod/internal/env"
	"parmod/internal/product"
)

// A Loop is the plain loop of a program. As an [env.Source] it has one batch of one lane.
type Loop struct {
	env.Source
	// Cause is why episodes were last found to come out otherwise in it, or "" if they never did or if chance explains it.
	Cause string

	task *product.Task
	judge
	batch func() (env.Batch, error)
	note  func(string, ...any)
	noted map[string]bool
}

const unchecked = "the result could not be checked in a plain loop: %v"

// Start starts a plain loop in the background, and returns nil for a built-in world. What it finds is noted once.
func Start(task *product.Task, source env.Source, note func(string, ...any)) *Loop {
	alone, err := env.Plain(source)
	if alone == nil {
		if err != nil {
			note(unchecked, err)
		}
		return nil
	}
	l := &Loop{Source: alone, task: task, judge: newJudge(task), note: note, noted: map[string]bool{}}
	l.batch = sync.OnceValues(func() (env.Batch, error) { return alone.Open(1) })
	go l.batch() //nolint:errcheck // whoever needs the batch gets the error
	return l
}

// Open implements [env.Source].
func (l *Loop) Open(int) (env.Batch, error) { return l.batch() }

// CloseBeside closes the loop, which may be nil, while it closes the source that it was started from. No result
// depends on either any more, so errors are dropped.
func (l *Loop) CloseBeside(source env.Source) {
	var both sync.WaitGroup
	if l != nil {
		both.Go(func() { _ = l.Close() })
	}
	_ = source.Close()
	both.Wait()
}

func (l *Loop) noteOnce(kind, format string, args ...any) {
	if !l.noted[kind] {
		l.noted[kind] = true
		l.note(format, args...)
	}
}

// Satisfied reports whether the labels of a success satisfy the formula, and notes it if they do not.
func (l *Loop) Satisfied(e *Episode) bool {
	ok := l.satisfied(e)
	if !ok {
		l.Cause = "the automaton accepts a trace that does not satisfy its formula"
		l.noteOnce("formula", `%s, which counts as a failure; if it was changed on purpose, clear its "formula"`, l.Cause)
	}
	return ok
}

// Differs replays an episode, and reports whether it comes out otherwise. A replay in which the environment fails
// shows nothing. So does a program that cannot run once more, which is no reason to lose a result.
func (l *Loop) Differs(ctx context.Context, e *Episode) (bool, error) {
	first, err := l.replay(ctx, e)
	if err == nil && alike(first, e, l.task.Used()) {
		return false, nil
	}
	second := first
	if err == nil {
		second, err = l.replay(ctx, e)
	}
	switch name := l.Spec().Name; {
	case ctx.Err() != nil:
		return false, context.Cause(ctx)
	case first == nil && errors.Is(err, errFaulted):
		return false, nil
	case first == nil:
		l.noteOnce("error", unchecked, err)
		return false, nil
	case err == nil && !alike(first, second, l.task.Used()):
		l.noteOnce("chance", "%s does not repeat an episode from its seed, so the test is played in a plain loop, one episode at a time; "+
			"it ignores the seed, or it or its labels keep something from earlier episodes", name)
	default:
		l.Cause = l.explain(e, first)
		l.noteOnce("differs", "the episode with seed %d comes out otherwise in a plain loop, so the test is played there: %s", e.Seed, l.Cause)
	}
	return true, nil
}

var errFaulted = errors.New("the environment failed")

// replay takes the actions of an episode from its seed, until they run out or the environment ends it.
func (l *Loop) replay(ctx context.Context, e *Episode) (*Episode, error) {
	batch, err := l.task.Over(l).Open(1)
	if err != nil {
		return nil, err
	}
	again, frame, lane := &Episode{Seed: e.Seed}, batch.Frame(), []int{0}
	var action []float64
	for err = batch.Reset(lane, []uint64{e.Seed}); err == nil; err = batch.Step(lane, action) {
		if frame.Faulted[0] {
			return nil, errFaulted
		}
		again.see(frame, 0, l.task.Spec.Horizon)
		if len(again.Labels) == len(e.Labels) || frame.Terminated[0] || frame.Truncated[0] || ctx.Err() != nil {
			return again, ctx.Err()
		}
		action = env.Row(e.Actions, len(again.Labels)-1, len(l.task.Spec.Low))
	}
	return nil, err
}

// explain names the likely cause of a difference that the plain loop repeats.
func (l *Loop) explain(e, again *Episode) string {
	var differing env.Labels
	for t, labels := range again.Labels {
		differing |= (labels ^ e.Labels[t]) & l.task.Used()
	}
	switch steps := len(again.Labels) - 1; {
	case again.Truncated && !e.Truncated:
		return fmt.Sprintf("a time limit ends it after %d steps; is that limit beneath another wrapper?", steps)
	case again.States != e.States:
		return "the same actions lead to other states; instances probably share a simulator, or keep something from earlier episodes"
	case differing != 0:
		return fmt.Sprintf("the same states give %s other values; the labels probably keep something between calls", strings.Join(l.task.Spec.Names(differing), ", "))
	}
	return "it ends in another way; instances probably share something, or keep it from earlier episodes"
}
