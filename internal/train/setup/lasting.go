package setup

import (
	"slices"

	"parmod/formats"
	"parmod/internal/compute/rng"
	phases "parmod/internal/logic/phase"
	"parmod/internal/product"
	"parmod/internal/train/config"
)

// This file has what training adds for tasks that last.

// UnderRule returns the task as it is trained on with some settings.
func UnderRule(ranks *formats.Ranks, c *config.Config) (*formats.Ranks, error) {
	return phases.UnderRule(ranks, formats.Rule{Accept: c.Accept, AcceptTerminated: c.AcceptTerminated})
}

// findFloor returns a low reward of the environment's, weighted as in training: one that nine in ten
// random steps beat. It is 0 where that is no cost, or where episodes are not meant to last.
func (p *Plan) findFloor(lanes *product.Lanes, random rng.Stream) (float64, error) {
	if !p.Task.Ranks.Lasts() || p.Config.EnvReward == 0 {
		return 0, nil
	}
	seen, err := p.wander(lanes, encodedSweep.steps, random)
	if err != nil {
		return 0, err
	}
	for i := range seen.rewards {
		seen.rewards[i] *= p.Config.EnvReward
	}
	slices.Sort(seen.rewards)
	return min(0, seen.rewards[len(seen.rewards)/10]), nil
}
