package config

import (
	"slices"

	"parmod/formats"
	"parmod/internal/env/space"
)

// skills gives the settings of a run that trains one network for all goals: for every task or, from
// such a network, for one.
func skills(c, chosen *Config, f Facts) {
	if c.Planes = true; c.Method != formats.MethodSkills {
		return
	}
	spec := f.Spec
	c.Algo, c.Observe, c.StateCode, c.Pictures, c.Masks = "ddqn", formats.ViewEncoded, 0, false, spec.IsDiscrete()
	if f.HasView && !chosen.Memory {
		c.Observe = formats.ViewRelative
	}
	c.Inherit, c.Share, c.TrySampling, c.Confirm, c.EvalShare = false, 0, false, 0, 0.1
	c.Actors, c.Envs, c.Rollout, c.CycleSteps, c.Cycles, c.Overlap = 2, 8, 16, 0, 8, true
	c.Hidden, c.Activation, c.Batch, c.UpdatesPerStep, c.Warmup = []int{96, 96, 96}, "relu", 256, 0.0625, 4096
	c.Gamma = 1 - 1/float32(min(max(spec.Horizon/4, 20), 33))
	c.Rate, c.Anneal, c.Decays, c.Tau, c.Explore = 2e-3, 200e3, 0, 0.05, 0.2
	c.Until, c.Steps, c.Patience, c.EvalEpisodes = "budget", 1e6, 200e3, 200
	if spec.IsBox() && c.Observe == formats.ViewEncoded {
		c.UpdatesPerStep *= 2 // it has more choices to tell apart
	}
	// Decay smooths away false peaks, on which an agent would stall. A relative view needs a close fit.
	if c.WeightDecay = 0; c.Observe == formats.ViewEncoded {
		c.WeightDecay = 0.1
	}
	if !f.NoTask {
		c.Until, c.Patience, c.Rate, c.Explore, c.EvalShare = "converged", 50e3, 3e-4, 0.1, 0
	}

	// A state of whole numbers takes a byte for each.
	const replayBytes, overhead = 1 << 26, 200
	bytes := len(spec.State)
	if spec.Variables == nil || slices.ContainsFunc(spec.Variables, func(v space.Variable) bool { return v.Kind == space.Real }) {
		bytes *= 4
	}
	c.Buffer = max(replayBytes/(bytes+overhead), 10e3)
}
