package config

import (
	"cmp"
	"time"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/product"
)

// defaults returns the settings that go with the algorithm, method and preset of chosen. A built-in
// world may have a preset of its own. All other environments share one, which depends only on their
// spaces and horizon.
func defaults(chosen *Config, f Facts) *Config {
	c := &Config{
		Header: formats.NewHeader(formats.ConfigFormat),
		Algo:   chosen.Algo, Method: chosen.Method, Preset: chosen.Preset, Seed: 1, Optimize: "none", Accept: cmp.Or(f.Accept, formats.AcceptFirst),
		Budget: Budget{
			Until: "converged", MinSuccess: 0.8, Steps: 20e6, CheckpointEvery: Duration(30 * time.Second),
			Patience: 300e3, Decays: 1, EvalEpisodes: 200,
		},
		Phases: Phases{
			Observe: formats.ViewRaw, StateCode: 16, Actors: 2, Envs: 16, Rollout: 16, Cycles: 1, Starts: 256,
			Replay: true, Masks: true,
		},
		RewardSettings: product.RewardSettings{Shaping: "progress", Reward: 100, Potential: 100, Guide: 30, Penalty: 50, RewardScale: 0.01},
		Settings: learn.Settings{
			Hidden: []int{64, 64}, Activation: "relu", Gamma: 0.98, Rate: 3e-3, Batch: 128,
			Epochs: 3, Lambda: 0.7, Clip: 0.2, ValueWeight: 1, Entropy: 0.01, LogStd: -0.5, MaxStd: 0.6,
			Buffer: 100e3, Warmup: 512, UpdatesPerStep: 0.25, NStep: 1, Tau: 0.02, Alpha: 0.01, TargetEntropy: -1,
		},
	}
	algo := "ppo"
	if f.World != "" && chosen.Observe != formats.ViewEncoded && !chosen.Memory || c.Preset == "paper" {
		builtIn(c, chosen, f)
	} else {
		algo = general(c, chosen, f)
	}
	if c.Preset == "paper" {
		paper(c)
	}
	baselines(c, chosen, f)
	lasting(c, chosen, f)
	requirements(c, f)
	optimizing(c, chosen)
	if f.NoTask {
		c.Penalty = 0 // an episode that the environment ends has not failed
	}
	if c.Algo = pictures(c, chosen, f, algo); c.Method == "crm" || c.Method == "hrm" {
		c.Algo = offPolicy(f.Spec)
	}
	skills(c, chosen, f)
	return c
}

// offPolicy returns the learner for a method that learns from what other policies did.
func offPolicy(spec *env.Spec) string {
	switch {
	case spec.IsBox():
		return "sac"
	case spec.Discrete:
		return "q"
	}
	return "ddqn"
}

// replay suits a learner with a replay buffer, which gets thrift times as much out of a step as PPO.
func replay(c *Config, thrift int64) {
	c.Actors, c.Envs, c.Rollout, c.Cycles, c.Batch = 1, 16, 2, 16, 128
	c.Steps, c.Patience = 3e6, c.Patience/thrift
}

// paper gives the paper's settings, which are Stable-Baselines3's defaults, and turns off all that
// ParMod adds to them.
func paper(c *Config) {
	c.RewardSettings = product.RewardSettings{Shaping: "paper", Reward: 100, Potential: 100, RewardScale: 1}
	c.Observe, c.Inherit, c.Share, c.TryWays, c.Together = formats.ViewRaw, false, 0, false, 0
	c.PhaseSteps, c.Decays, c.Confirm, c.MaxStd, c.Overshoot = 0, 0, 0, 0, 0
	c.Actors, c.Envs, c.Gamma, c.Rate = 1, 1, 0.99, 3e-4
	if c.Algo == "ppo" {
		c.Hidden, c.Activation, c.Starts = []int{64, 64}, "tanh", 100
		c.Rollout, c.Cycles, c.Batch, c.Epochs = 2048, 1, 64, 10
		c.Lambda, c.Clip, c.ValueWeight, c.Entropy, c.GradNorm, c.LogStd = 0.95, 0.2, 0.5, 0, 0.5, 0
		return
	}
	c.Hidden, c.Activation, c.Starts = []int{256, 256}, "relu", 10
	c.Rollout, c.Cycles, c.Batch = 1, 256, 256
	c.Buffer, c.Warmup, c.UpdatesPerStep, c.Tau, c.Alpha, c.TargetEntropy = 100e3, 1000, 1, 0.005, 1, -1
}
