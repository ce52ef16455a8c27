package config

import (
	"parmod/formats"
	"parmod/internal/env"
)

// baselines adapts the defaults, which are made for PPO and SAC, to the other learners and methods.
// All but the table keep the rewards, the observation and the networks, so that they compare fairly.
func baselines(c, chosen *Config, f Facts) {
	c.Explore, c.Critics, c.PolicyDelay, c.Lag = 0.1, 1, 1, 1
	if c.Algo == "sac" && c.Observe == formats.ViewEncoded {
		c.PolicyDelay = 2
	}
	tuned := c.Preset != "paper"
	switch {
	case c.Algo == "q":
		table(c, chosen, f.Spec)
	case c.Algo == "ddqn" && c.Observe == formats.ViewEncoded:
	case c.Algo == "ddpg" && tuned:
		replay(c, 10)
		c.Explore, c.Restraint = 0.3, 1e-3
	case c.Algo == "ddqn" && tuned:
		replay(c, 10)
		if c.Explore = 0.3; f.World == "grid" {
			c.Gamma, c.Rate, c.Batch, c.UpdatesPerStep, c.Tau, c.Optimism = 0.9, 2e-3, 64, 0.125, 0.1, 0.5
			c.Patience = 100e3
		}
	case c.Method == "impala":
		spread(c)
		if c.Rollout, c.Cycles, c.Lambda = 50, 8, 1; tuned {
			c.Rollout, c.Cycles, c.Lambda, c.Rate = 8, 4, 0.9, 1e-3
			c.Entropy /= 20 // its advantages are not standardised, and are about that small
		}
	case c.Method == "dppo":
		spread(c)
	}
	if c.Method == "hrm" {
		c.Inherit, c.Share = false, 0
	}
	if chosen.Shaping == "spectrl" {
		c.Guide = 0 // it is dense already
	}
}

// spread shares the steps of a rollout among at least four actors.
func spread(c *Config) {
	const actors = 4
	if c.Actors >= actors {
		return
	}
	lanes := c.Actors * c.Envs
	c.Actors, c.Envs = actors, max(1, lanes/actors)
	c.Rollout = max(1, c.Rollout*lanes/(c.Actors*c.Envs))
}

// table gives the settings under which Q-learning finds a shortest way. It is paid for acceptance
// alone: under a discount, a reward on the way favours getting that soon over finishing soon. Optimism
// does the exploring.
func table(c, chosen *Config, spec *env.Spec) {
	if c.Preset != "paper" {
		c.Shaping, c.Guide = "none", 0
	}
	c.Observe, c.Decays, c.Novelty, c.Archive = formats.ViewRaw, 0, 0, 0
	c.TrySampling = false // drawn actions would succeed first, and by a longer way
	c.Actors, c.Envs, c.Rollout, c.Cycles, c.Starts = 1, 4, 16, 16, 256
	c.Steps, c.Patience = 20e6, 500e3
	if c.Rate = 1; spec.Random {
		c.Rate, c.Decays = 0.3, 2
	}
	best := chosen.Reward
	if chosen.Shaping != "none" {
		best += chosen.Potential
	}
	c.Optimism = float32(chosen.RewardScale * best)
}
