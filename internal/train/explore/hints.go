package explore

import "math"

const (
	// firstTrial is the steps for which a sampler looks for an exit unaided.
	firstTrial = 10_000
	// someExits is the exit rate at which a way of looking has proved itself.
	someExits = 0.02
	// recentEpisodes is about how many episodes that rate is of.
	recentEpisodes = 32
	// mostHint is the standard deviations at which a hint is clipped.
	mostHint = 3
)

// Hints offer the environment's own reward to a phase that finds no exit. Its author often meant it to
// lead to the same place, but it may lead elsewhere. So trials with and without it take turns, each
// longer than the last, until one finds exits. It is centred, so that it pays neither for living nor
// for dying.
type Hints struct {
	Mean     float64 `state:"mean"`
	Variance float64 `state:"variance"`
	Seen     int64   `state:"seen"`
	ExitRate float64 `state:"exit_rate"` // of recent episodes, wherever they began
	Barren   int64   `state:"barren"`    // the steps taken while hardly any episode exited
}

// Step notes a reward, and returns the hint in standard deviations.
func (h *Hints) Step(reward float64) float64 {
	if math.IsNaN(reward) || math.IsInf(reward, 0) {
		return 0
	}
	h.Seen++
	weight, off := 1/float64(min(h.Seen, 10*recentSteps)), reward-h.Mean
	h.Mean += float64(weight * off)
	h.Variance += float64(weight * (float64(off*(reward-h.Mean)) - h.Variance))
	if h.ExitRate < someExits {
		h.Barren++
	}
	if !h.on() || h.Variance < 1e-12 {
		return 0
	}
	return min(max((reward-h.Mean)/math.Sqrt(h.Variance), -mostHint), mostHint)
}

// End notes the end of an episode.
func (h *Hints) End(exited bool) { Follow(&h.ExitRate, exited, recentEpisodes) }

func (h *Hints) on() (on bool) {
	for n := h.Barren / firstTrial; n > 0; n /= 8 {
		on = !on
	}
	return on
}
