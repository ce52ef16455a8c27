package config

import "parmod/formats"

// builtIn gives the settings that were tuned for a built-in world.
func builtIn(c, chosen *Config, f Facts) {
	// Under a relative view one phase's weights suit the next. Under a raw one they lead the wrong way.
	if f.HasView && chosen.Observe != formats.ViewRaw {
		c.Observe, c.Inherit = formats.ViewRelative, true
	}
	switch {
	case f.World == "halfcheetah":
		jointed(c)
	case f.Spec.Random && c.Observe == formats.ViewRelative:
		changing(c, f.World)
	case c.Observe == formats.ViewRelative:
		swift(c)
	case f.Spec.IsBox():
		careful(c)
	}
	if c.Algo == "sac" {
		replay(c, 15)
		c.Rate = min(c.Rate*2, 3e-3)
	}
	if f.World == "grid" && c.Preset != "paper" {
		maze(c)
	}
}

// jointed suits a body with many motors. It must find a gait before it can get anywhere, so the
// guide weighs more, and it learns more gently, lest it settle on its back.
func jointed(c *Config) {
	c.Guide, c.Penalty, c.Gamma, c.Lambda, c.Rate = 100, 10, 0.96, 0.9, 1e-3
	c.Patience, c.Decays = 600e3, 2
	if c.Algo == "sac" {
		// It takes few steps, so one episode on its back would be much of all that it knows.
		c.PhaseSteps, c.Starts, c.Reward, c.Potential = 150, 32, 30, 30
		c.Gamma, c.Alpha, c.TargetEntropy = 0.98, 0.005, -0.5
		// A gait gets faster by less than a gain from one evaluation to the next, so it is given several.
		c.Patience *= 2
	}
}

// changing suits a scene that is new in every episode. No path can be learned by heart, so safety
// counts for more than speed.
func changing(c *Config, world string) {
	c.Guide, c.Gamma, c.Lambda = 10, 0.99, 0.9
	c.Rollout, c.Batch, c.Overshoot = 32, 256, 0.03
	c.Patience, c.Decays, c.EvalEpisodes = 1e6, 2, 400
	// Among many moving things, long returns are mostly luck and near misses are rare, so the phases
	// trust their critics sooner and pool what they learn.
	if world == "waterworld" {
		c.Share, c.Guide, c.Penalty, c.Gamma, c.Lambda = 1, 5, 100, 0.995, 0.4
	}
}

// swift suits a fixed scene in which the view makes the way easy to find. What is left is to make
// it short, so the end of the task weighs more than the stops on the way. A strong guide keeps
// the agent from settling on a longer branch only because it learned that one first.
func swift(c *Config) {
	c.Reward, c.Potential, c.Guide, c.Penalty, c.Gamma, c.Lambda = 500, 15, 25, 20, 0.97, 0.9
	c.Starts, c.Patience, c.Decays, c.Together, c.TryWays = 64, 500e3, 2, 40e3, true
}

// careful suits a raw view, in which the way has to be found by trial.
func careful(c *Config) {
	c.Rate, c.Lambda, c.GradNorm, c.Overshoot = 1e-3, 0.9, 0.5, 0.03
}

// maze suits discrete states. The next cell may need another move, so networks start sharp and phases
// start afresh. The way on may pass close by a trap, so agents must be neither timid nor hasty.
func maze(c *Config) {
	c.Activation, c.Sharpness, c.Inherit, c.Share = "tanh", 6, false, 0
	c.Guide, c.Penalty, c.Gamma = 10, 0, 0.98
	c.Rollout, c.Batch, c.Epochs, c.Rate, c.Lambda, c.Entropy = 32, 256, 4, 1e-3, 0.9, 0.25
}
