package config

import "parmod/formats"

// Optimizes reports whether the run seeks the most return, among the policies that reach --min-success.
func (c *Config) Optimizes() bool { return c.Optimize == "return" }

// requirements adapts the defaults to a task that has monitors. Its discount looks well past the longest deadline.
// Where that is far, one step changes little, and a target sums more of them.
func requirements(c *Config, f Facts) {
	if f.Monitors == nil {
		return
	}
	if c.Accept = formats.AcceptEnd; c.Preset == "paper" {
		return
	}
	longest, horizon := 0, f.Spec.Horizon
	for _, n := range f.Monitors.Nodes {
		if n.Op == formats.NodeTimer {
			longest = max(longest, n.Steps)
		}
	}
	foresight := max(20, min(horizon/3, max(50, 5*longest/2), 1000))
	c.Penalty, c.Gamma = 50, 1-1/float32(foresight)
	if c.NStep > 1 {
		c.NStep = max(c.NStep, foresight/30)
	}
}

// optimizing adapts them to --optimize return, which goes on long after the first success, and has to show a rate again and again.
func optimizing(c, chosen *Config) {
	if chosen.Optimizes() {
		c.EvalShare, c.Patience = 1, 3*c.Patience
	}
}
