package train

import (
	"parmod/internal/env"
	"parmod/internal/product"
)

// Evidence is how a phase's episodes have gone, apart from those that began in its archive. It is
// what a run that fails is explained from.
type Evidence struct {
	Held     env.Labels `state:"held"`            // the propositions that were seen to hold
	Replayed int64      `state:"replayed"`        // the steps replayed to reach start states
	Faults   int64      `state:"faults,optional"` // the episodes that the environment lost

	// The rest are sums, in which old episodes may have faded.
	Episodes     float64 `state:"episodes"`
	Exits        float64 `state:"exits"`
	Accepted     float64 `state:"accepted,optional"` // among those
	Failures     float64 `state:"failures"`
	Timeouts     float64 `state:"timeouts"`
	StartTime    float64 `state:"start_time"` // the steps that had passed when they began
	ExitSteps    float64 `state:"exit_steps"` // the lengths of the exits
	FailureSteps float64 `state:"failure_steps"`
}

// count adds an episode that ran from one time to another.
func (e *Evidence) count(outcome product.Outcome, exited, accepted bool, from, to int) {
	if e.Episodes++; accepted {
		e.Accepted++
	}
	e.StartTime += float64(from)
	switch {
	case exited:
		e.Exits++
		e.ExitSteps += float64(to - from)
	case outcome.Failed():
		e.Failures++
		e.FailureSteps += float64(to - from)
	case outcome == product.TimedOut:
		e.Timeouts++
	}
}

// add multiplies the sums by a factor, and then adds more.
func (e *Evidence) add(more *Evidence, factor float64) {
	fade := func(sum *float64, x float64) { *sum = float64(factor**sum) + x }
	e.Held |= more.Held
	e.Replayed += more.Replayed
	e.Faults += more.Faults
	fade(&e.Episodes, more.Episodes)
	fade(&e.Exits, more.Exits)
	fade(&e.Accepted, more.Accepted)
	fade(&e.Failures, more.Failures)
	fade(&e.Timeouts, more.Timeouts)
	fade(&e.StartTime, more.StartTime)
	fade(&e.ExitSteps, more.ExitSteps)
	fade(&e.FailureSteps, more.FailureSteps)
}

// recentEpisodes is about how many episodes a phase's recent record is of.
const recentEpisodes = 32

// fading returns the factor by which old episodes fade as some new ones come.
func fading(episodes int64) float64 { return recentEpisodes / float64(recentEpisodes+episodes) }
