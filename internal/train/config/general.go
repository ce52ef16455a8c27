package config

import (
	"slices"

	"parmod/formats"
	"parmod/internal/env/space"
)

// general gives the settings for any environment that has no preset, and returns the learner that
// suits its actions. Such an environment's steps are taken to be dear.
func general(c, chosen *Config, f Facts) (algo string) {
	c.Steps, c.Patience, c.Decays, c.EvalEpisodes, c.EvalShare = 3e6, 50e3, 1, 100, 0.15
	c.Observe, c.KeepTime, c.Focus, c.TrySampling, c.TryWays = formats.ViewEncoded, true, 0.75, true, true
	c.Actors, c.Envs, c.Rollout, c.CycleSteps, c.Starts = 2, 8, 64, 16, 128
	c.Shaping, c.Reward, c.Potential, c.Guide, c.Penalty = "linear", 100, 200, 100, 50
	c.Advance = 100
	c.Guide = max(100, float64(f.Spec.Horizon/2/max(1, f.Stages)))
	c.Gamma = foreseeing(f.Spec.Horizon / 2)
	c.Activation, c.Rate, c.Batch, c.Epochs, c.Lambda = "relu", 1e-3, 256, 10, 0.9
	c.Exploration = Exploration{Novelty: 6, Archive: 256, Borrow: 0.3, Scout: 12, Chart: 2, Hints: 2, Cutoff: 2.5, Daring: true}
	c.GradNorm, c.Overshoot, c.AdvantageFloor = 0.5, 0.03, 0.02
	if c.Entropy = 0.03; f.Spec.IsBox() {
		c.Entropy = 0
	}
	if c.Algo == "sac" || c.Algo == "ddqn" {
		c.Rollout, c.Overlap, c.NStep = 16, true, 3
		c.Hidden, c.Batch, c.Rate, c.Tau, c.Warmup, c.Buffer = []int{128, 128}, 64, 1e-3, 0.02, 1000, 200e3
		c.Gamma, c.Novelty = foreseeing(f.Spec.Horizon/4), 1
		c.UpdatesPerStep, c.WeightDecay, c.Patience, c.Anneal = 0.5, 0.1, 25e3, 75e3
	}
	c.Buffer = min(c.Buffer, fittingBuffer(f, chosen.Memory))
	if c.Algo == "ddqn" {
		// It follows its rewards so closely that it would rush each goal, and crash or arrive unable to go on.
		c.Shaping, c.Guide, c.Penalty = "progress", 100, 150
	}
	if c.Algo == "sac" {
		// Its noise fails often, and its actor follows the critic's errors. If failing is dear, or those errors
		// are larger than the worth of a step, it learns to stand still, where it has no gradient to leave by.
		c.Shaping, c.Gamma = "progress", foreseeing(f.Spec.Horizon/8)
	}
	c.Patience = c.Patience * int64(max(3, min(f.Stages, f.Phases))) / 3 // the phases on the way share the steps
	return suitedLearner(chosen, f)
}

// foreseeing returns the discount that looks about so many steps ahead, within what suits any task.
func foreseeing(steps int) float32 { return 1 - 1/float32(min(max(steps, 20), 100)) }

// fittingBuffer returns how many transitions each phase can remember, if all are to fit in 2 GiB.
func fittingBuffer(f Facts, memory bool) int {
	const bytes, least = 1 << 31, 1000
	inputs := float64(len(f.Spec.State))
	for _, v := range f.Spec.Variables {
		if v.Kind == space.Category {
			inputs += min(v.High-v.Low, 4096) // it is seen as a one-hot code
		}
	}
	if memory {
		inputs += min(4*inputs, max(inputs, 1024))
	}
	for _, picture := range f.Spec.Pictures() {
		inputs -= 0.75 * float64(picture.Size()) // a pixel takes a byte
	}
	return max(least, int(bytes/(8*max(1, inputs)*float64(max(1, f.Phases)))))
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
