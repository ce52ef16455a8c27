package config

import "parmod/formats"

// lasting adapts the defaults to a task that goes on after it accepts.
func lasting(c, chosen *Config) {
	switch chosen.Accept {
	case formats.AcceptEnd:
		c.Cutoff = 0 // an episode that holds the task has no usual length
	case formats.AcceptAgain:
		if c.Algo == "q" {
			c.Optimism /= max(1-chosen.Gamma, 1e-3) // at best, every step is a lap
		}
	}
}
