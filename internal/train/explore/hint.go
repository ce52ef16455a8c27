package explore

import (
	"math"

	"parmod/internal/compute/scalar"
)

const (
	// firstTurn is the steps for which a phase looks for its exit unaided.
	firstTurn = 10_000
	// someExits is the exit rate at which a way of looking has proved itself.
	someExits = 0.02
	// mostHint is the standard deviations at which a hint is clipped.
	mostHint = 30
)

// A hint is the environment's own reward, where no margin shows the way. Its author often meant it to lead
// to the same place, but it may lead elsewhere. So it is turned off now and then, while hardly any
// episode exits. It is centred, so that it pays neither for living nor for dying.
type hint struct {
	Mean     float64 `state:"mean"`
	Variance float64 `state:"variance"`
	Seen     int64   `state:"seen"`
	Barren   int64   `state:"barren"` // the first turn, and the steps since in which hardly any episode exited
}

// add notes a reward.
func (h *hint) add(reward, exitRate float64) {
	if !scalar.Finite(reward) {
		return
	}
	h.Seen++
	weight, off := 1/float64(min(h.Seen, firstTurn)), reward-h.Mean
	h.Mean += float64(weight * off)
	h.Variance += float64(weight * (float64(off*(reward-h.Mean)) - h.Variance))
	if exitRate < someExits || h.Barren < firstTurn {
		h.Barren++
	}
}

// standardise returns a reward in standard deviations from the mean.
func (h *hint) standardise(reward float64) float32 {
	if !scalar.Finite(reward) || h.Variance <= 1e-12*h.Mean*h.Mean {
		return 0
	}
	return float32(min(max((reward-h.Mean)/math.Sqrt(h.Variance), -mostHint), mostHint))
}

// on is false for the first turn, and for a spell of a quarter at each sixteenfold of that.
func (h *hint) on() bool {
	since := int64(firstTurn)
	for since <= h.Barren/16 {
		since *= 16
	}
	return h.Barren >= firstTurn && (since == firstTurn || h.Barren >= since+since/4)
}
