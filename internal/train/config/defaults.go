package config

import (
	"time"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/product"
)

// defaults returns the settings that go with the algorithm, method and preset of chosen. They may
// depend on the sizes of an environment and on whether it is random, never on a task or a map.
func defaults(chosen *Config, spec *env.Spec, hasView bool) *Config {
	c := &Config{
		Header: formats.NewHeader(formats.ConfigFormat),
		Algo:   chosen.Algo, Method: chosen.Method, Preset: chosen.Preset, Seed: 1,
		Budget: Budget{
			Until: "converged", Steps: 20e6, CheckpointEvery: Duration(30 * time.Second),
			Patience: 300e3, Decays: 1, EvalEpisodes: 200,
		},
		Phases: Phases{
			Observe: formats.ViewRaw, StateCode: 16, Actors: 2, Envs: 16, Rollout: 16, Cycles: 1, Starts: 256,
		},
		RewardSettings: product.RewardSettings{Shaping: "progress", Reward: 100, Potential: 100, Guide: 30, Penalty: 50, RewardScale: 0.01},
		Settings: learn.Settings{
			Hidden: []int{64, 64}, Activation: "relu", Gamma: 0.98, Rate: 3e-3, Batch: 128,
			Epochs: 3, Lambda: 0.7, Clip: 0.2, ValueWeight: 1, Entropy: 0.01, LogStd: -0.5, MaxStd: 0.6,
			Buffer: 100e3, Warmup: 512, UpdatesPerStep: 0.25, NStep: 1, Tau: 0.02, Alpha: 0.01, TargetEntropy: -1,
		},
	}
	// Under a relative view one phase's weights suit the next. Under a raw one they lead the wrong way.
	if hasView && chosen.Observe != formats.ViewRaw {
		c.Observe, c.Inherit = formats.ViewRelative, true
	}
	const fewActions = 2
	switch {
	case len(spec.Low) > fewActions:
		jointed(c)
	case spec.Random && c.Observe == formats.ViewRelative:
		general(c, spec)
	case c.Observe == formats.ViewRelative:
		swift(c)
	case spec.Choices == 0:
		careful(c)
	}
	if c.Algo == "sac" {
		replay(c, 15)
		c.Rate = min(c.Rate*2, 3e-3)
	}
	if c.Preset == "paper" {
		paper(c)
	}
	baselines(c, chosen, spec)
	return c
}

// jointed suits a body with many motors. It must find a gait before it can get anywhere, so the
// guide weighs more, and it learns more gently, lest it settle on its back. Each direction
// is a gait of its own, so ties between ways are broken. The fastest gaits fall now and then, which
// only many episodes show.
func jointed(c *Config) {
	c.Guide, c.Favour, c.Penalty, c.Gamma, c.Lambda, c.Rate = 100, 0.25, 10, 0.96, 0.9, 1e-3
	c.Patience, c.Decays, c.Confirm = 600e3, 2, 800
	if c.Algo == "sac" {
		// It takes few steps, so one episode on its back would be much of all that it knows.
		c.PhaseSteps, c.Starts, c.Reward, c.Potential = 150, 32, 30, 30
		c.Gamma, c.Alpha, c.TargetEntropy = 0.98, 0.005, -0.5
		// A gait gets faster by less than a gain from one evaluation to the next, so it is given several.
		c.Patience *= 2
	}
}

// general suits a scene that is new in every episode. No path can be learned by heart, so safety
// counts for more than speed.
func general(c *Config, spec *env.Spec) {
	c.Guide, c.Gamma, c.Lambda = 10, 0.99, 0.9
	c.Rollout, c.Batch, c.Overshoot = 32, 256, 0.03
	c.Patience, c.Decays, c.EvalEpisodes = 1e6, 2, 400
	// Among many moving things, long returns are mostly luck and near misses are rare, so the phases
	// trust their critics sooner and pool what they learn.
	const fewVariables = 8
	if len(spec.State) > fewVariables {
		c.Share, c.Guide, c.Penalty, c.Gamma, c.Lambda = 1, 5, 100, 0.995, 0.4
	}
}

// swift suits a fixed scene in which the view makes the way easy to find. What is left is to make
// it short, so the end of the task weighs more than the stops on the way. A strong guide keeps
// the agent from settling on a longer branch only because it learned that one first.
func swift(c *Config) {
	c.Reward, c.Potential, c.Guide, c.Penalty, c.Gamma, c.Lambda = 500, 15, 25, 20, 0.97, 0.9
	c.Starts, c.Patience, c.Decays = 64, 500e3, 2
}

// careful suits a raw view, in which the way has to be found by trial.
func careful(c *Config) {
	c.Rate, c.Lambda, c.GradNorm, c.Overshoot = 1e-3, 0.9, 0.5, 0.03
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
	c.Observe, c.Inherit, c.Share = formats.ViewRaw, false, 0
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
