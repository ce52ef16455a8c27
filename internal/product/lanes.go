package product

import (
	"fmt"

	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/compute/scalar"
	"parmod/internal/env"
)

// An Outcome says how an episode stands.
type Outcome int

// The outcomes. An episode that is accepted on the step on which the environment ends it, or on
// which time runs out, is accepted.
const (
	Running    Outcome = iota
	Accepted           // the formula is satisfied
	Violated           // it no longer can be
	Terminated         // the environment ended the episode
	TimedOut           // the horizon is reached, or the environment's own time limit
	Faulted            // the environment failed, so the last step says nothing
)

// Failed reports whether the task is lost. A time limit is no failure of the state that it falls in.
func (o Outcome) Failed() bool { return o == Violated || o == Terminated }

// Final reports whether nothing can follow, however much time there were.
func (o Outcome) Final() bool { return o == Accepted || o.Failed() }

// Lanes is a batch of episodes of the product.
type Lanes struct {
	Frame   *env.Frame
	Q       []int     // the state of the DFA in each lane
	Reached []int     // what it reached at the last reset or step: Q, or an accepting state that resumes at Q
	T       []int     // the steps that count against the horizon
	Actions []float64 // for the next step, in the environment's units
	Horizon int
	// Impatient cuts an episode short, as at a time limit, once it has been breaking a requirement for a while. The
	// last lane plays on, so that a policy still learns what to do then.
	Impatient bool

	task      *Task
	batch     env.Batch
	monitored []Monitored // nil unless the task has monitors
}

// Open returns n lanes, which have yet to be reset.
func Open(task *Task, source env.Source, n int) (*Lanes, error) {
	batch, err := task.Over(source).Open(n)
	if err != nil {
		return nil, err
	}
	monitored, _ := batch.Frame().Layer.([]Monitored)
	return &Lanes{
		Frame: batch.Frame(), Q: make([]int, n), Reached: make([]int, n), T: make([]int, n), Actions: make([]float64, n*len(task.Spec.Low)),
		Horizon: task.Spec.Horizon, task: task, batch: batch, monitored: monitored,
	}, nil
}

// Row returns one lane's part of an array that has a row for each of n lanes.
func Row[T any](array []T, n, lane int) []T { return env.Row(array, lane, len(array)/n) }

// State returns the environment's state in a lane.
func (l *Lanes) State(lane int) []float64 {
	return env.Row(l.Frame.State, lane, len(l.task.Spec.State))
}

// Reading returns what a lane shows. It is valid until the lane changes.
func (l *Lanes) Reading(lane int) Reading { return l.ReadingIn(l.Frame, lane) }

// ReadingIn returns what a lane shows in a copy of the frame.
func (l *Lanes) ReadingIn(f *env.Frame, lane int) Reading {
	spec := l.task.Spec
	r := Reading{State: env.Row(f.State, lane, len(spec.State)), Margins: env.Row(f.Margins, lane, len(spec.Propositions))}
	if spec.Masked {
		r.Mask = env.Row(f.Mask, lane, spec.MaskSize())
	}
	if f.Past != nil {
		r.Past = Row(f.Past, len(l.Q), lane)
	}
	return r
}

// EpisodeSeed returns the seed of an episode of an evaluation. It has 53 bits, which survive any reader of JSON.
func EpisodeSeed(seed uint64, episode int) uint64 { return rng.Derive(seed, "episode", episode) >> 11 }

// Reset starts an episode in each of the lanes. It may be over at once.
func (l *Lanes) Reset(lanes []int, seeds []uint64) error {
	if len(lanes) == 0 {
		return nil
	}
	if err := l.batch.Reset(lanes, seeds); err != nil {
		return err
	}
	for _, lane := range lanes {
		if l.Reached[lane] = l.task.Start(l.Frame.Labels[lane]); l.Frame.Faulted[lane] {
			l.Reached[lane] = l.task.Ranks.DFA.Initial // it has read no labels
		}
		l.Q[lane], l.T[lane] = l.task.Resume(l.Reached[lane]), 0
	}
	return l.check(lanes)
}

// Snapshot is that of [env.Batch].
func (l *Lanes) Snapshot(dst [][]byte, lanes []int) error {
	if len(lanes) == 0 {
		return nil
	}
	return l.batch.Snapshot(dst, lanes)
}

// Restore is that of [env.Batch]. The caller sets Q and T.
func (l *Lanes) Restore(lanes []int, snapshots [][]byte, seeds []uint64) error {
	if len(lanes) == 0 {
		return nil
	}
	return l.batch.Restore(lanes, snapshots, seeds)
}

// Step advances each of the lanes under an actor's actions, of which there is a row for every lane.
func (l *Lanes) Step(lanes []int, actions []float32) error {
	spec := l.task.Spec
	for _, lane := range lanes {
		for j := range spec.Size() {
			at := lane*spec.Size() + j
			if !scalar.Finite(actions[at]) {
				return fault.Failure("an action is %v", actions[at])
			}
			l.Actions[at] = spec.FromActor(j, float64(actions[at]))
		}
	}
	if err := l.batch.Step(lanes, l.Actions); err != nil {
		return err
	}
	for _, lane := range lanes {
		if l.Frame.Faulted[lane] {
			l.Reached[lane] = l.Q[lane]
			continue
		}
		l.Reached[lane] = l.task.Step(l.Q[lane], l.Frame.Labels[lane])
		l.Q[lane] = l.task.Resume(l.Reached[lane])
		l.T[lane]++
	}
	return l.check(lanes)
}

func (l *Lanes) check(lanes []int) error {
	for _, lane := range lanes {
		for i, x := range l.State(lane) {
			if !scalar.Finite(x) {
				return fmt.Errorf("the observation is not finite: %s is %v", l.task.Spec.State[i], x)
			}
		}
	}
	return nil
}

// Outcome says how the episode in a lane stands.
func (l *Lanes) Outcome(lane int) Outcome {
	return l.OutcomeIn(lane, l.Q[lane])
}

// OutcomeIn says how the episode in a lane would stand if the DFA had reached state q.
func (l *Lanes) OutcomeIn(lane, q int) Outcome {
	timedOut := l.T[lane] >= l.Horizon || l.Frame.Truncated[lane]
	switch rank, terminated := l.task.Rank[q], l.Frame.Terminated[lane] && !l.Frame.Truncated[lane]; {
	case l.Frame.Faulted[lane]:
		return Faulted
	case l.monitored != nil:
		return l.monitoredOutcome(lane, terminated, timedOut)
	case rank == Accepting && (!l.task.IsLap(q) || terminated && l.task.Ranks.AcceptTerminated):
		return Accepted
	case terminated:
		return Terminated
	case rank == Error:
		return Violated
	case timedOut:
		return TimedOut
	}
	return Running
}
