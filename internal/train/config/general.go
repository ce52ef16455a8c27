package config

import (
	"slices"

	"parmod/formats"
	"parmod/internal/env/space"
)

// fewVariables is how many state variables, at most, random walks can search through.
const fewVariables = 4

// general gives the settings for any environment that has no preset, and returns the learner that
// suits its actions. Such an environment's steps are taken to be dear.
func general(c, chosen *Config, f Facts) (algo string) {
	c.Steps, c.Patience, c.Decays, c.EvalEpisodes, c.EvalShare = 3e6, 50e3, 1, 100, 0.15
	c.Observe, c.KeepTime, c.Focus, c.TrySampling, c.TryWays = formats.ViewEncoded, true, 0.75, true, true
	c.Actors, c.Envs, c.Rollout, c.CycleSteps, c.Starts = 2, 8, 64, 16, 128
	c.Shaping, c.Reward, c.Potential, c.Guide, c.Penalty = "linear", 100, 200, 100, 50
	c.Guide = max(100, float64(f.Spec.Horizon/2/max(1, f.Stages)))
	c.Gamma = 1 - 1/float32(min(max(f.Spec.Horizon/4, 20), 100))
	c.Activation, c.Rate, c.Batch, c.Epochs, c.Lambda = "relu", 1e-3, 256, 10, 0.9
	c.Archive, c.Novelty, c.Borrow = 64, 1, 0.3
	c.Daring, c.Hints, c.Cutoff = true, 2, 2.5
	c.GradNorm, c.Overshoot, c.AdvantageFloor = 0.5, 0.03, 0.02
	if c.Entropy = 0.03; f.Spec.IsBox() {
		c.Entropy = 0
	}
	if c.Algo == "sac" || c.Algo == "ddqn" {
		c.Envs, c.Rollout, c.NStep = 4, 16, 3
		c.Hidden, c.Batch, c.Rate, c.Tau, c.Warmup, c.Buffer = []int{128, 128}, 128, 1e-3, 0.02, 1000, 200e3
		c.UpdatesPerStep, c.Patience, c.Anneal = 0.5, 25e3, 75e3
	}
	if c.Algo == "sac" && chosen.Accept == formats.AcceptFirst {
		c.ValueBound = mostValue(chosen, f)
		if c.Renew = 40e3; len(f.Spec.State) <= fewVariables && !f.NoTask && !f.Machine {
			small(c, chosen, f)
		}
	}
	if c.Algo == "ddqn" {
		// It follows a guide so closely that it would rush each goal, and arrive unable to go on.
		c.Guide = 100
	}
	c.Patience = c.Patience * int64(max(3, min(f.Stages, f.Phases))) / 3 // the phases on the way share the steps
	return suitedLearner(chosen, f)
}

// small suits SAC in a space that a random search covers. Smaller networks hold it at a third of the cost.
func small(c, chosen *Config, f Facts) {
	c.Scout, c.Archive, c.Trust = 12, 256, true
	c.Actors, c.Envs = 1, 8 // so that all share an archive
	c.Hidden, c.Recent = []int{64, 64}, 1000
	if !slices.Contains([]string{"qrm", "crm", "hrm"}, chosen.Method) {
		// A chart shows the way at every step, so the discount need not look far.
		c.Chart, c.Gamma = 2, 1-1/float32(min(max(f.Spec.Horizon/12, 15), 50))
	}
}

// mostValue returns more than the task's rewards can add up to under the discount, or 0 where the
// environment or a machine pays too.
func mostValue(chosen *Config, f Facts) float32 {
	const reaches = 4 // that the guide pays for, before the discount has made the rest small
	if chosen.EnvReward != 0 || f.NoTask || f.Machine {
		return 0
	}
	bonuses := float64(chosen.Novelty+chosen.Hints) / max(1-float64(chosen.Gamma), 1e-4) / 2
	return float32(chosen.RewardScale * (chosen.Reward + chosen.Potential + chosen.Penalty + float64(reaches*chosen.Guide) + bonuses))
}

// suitedLearner picks a learner with a replay buffer for physical control, where it needs several
// times fewer steps. On grids and boards PPO is faster, and copes with seeing only a part.
func suitedLearner(chosen *Config, f Facts) string {
	spec, isReal := f.Spec, func(v space.Variable) bool { return v.Kind == space.Real }
	switch {
	case f.forPPO || chosen.Method == "impala" || chosen.Method == "dppo":
		return "ppo"
	case spec.IsBox():
		return "sac"
	case spec.Choices > 0 && (spec.Variables == nil || slices.ContainsFunc(spec.Variables, isReal)):
		return "ddqn"
	}
	return "ppo"
}

// setForPPO reports whether a config departs from the defaults in a setting that PPO reads and its own
// learner does not. Whoever gives such a setting and names no learner means PPO.
func setForPPO(c, defaults *Config) bool {
	return slices.ContainsFunc(Settings, func(s Setting) bool {
		return !s.Affects(c) && s.Affects(&Config{Algo: "ppo"}) && s.Format(c) != s.Format(defaults)
	})
}
