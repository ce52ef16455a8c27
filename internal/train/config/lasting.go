package config

import "parmod/formats"

// lasting adapts the defaults to a task that goes on after it accepts.
func lasting(c, chosen *Config, f Facts) {
	switch chosen.Accept {
	case formats.AcceptEnd:
		c.Cutoff = 0 // an episode that holds the task has no usual length
		if f.World == "waterworld" && f.Spec.Random && c.Observe == formats.ViewRelative && c.Algo == "ppo" {
			// What is left to learn is rare collisions, each decided a few steps before. So the look ahead is
			// short and the batches large, and a dodge must not get stuck at the end of an action's range.
			c.Gamma, c.Lambda, c.Rollout, c.Batch, c.Overshoot = 0.9, 0.8, 4*c.Rollout, 4*c.Batch, 0.3
		}
	case formats.AcceptAgain:
		if c.Algo == "q" {
			c.Optimism /= max(1-chosen.Gamma, 1e-3) // at best, every step is a lap
		}
	}
}
