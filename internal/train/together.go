package train

import (
	"slices"

	"parmod/internal/learn"
	"parmod/internal/train/setup"
)

// This file has --together. Where every phase poses the same problem, as under a relative view, learning it
// once is faster than learning it in each. So the entry phase's agent first plays whole episodes. Then
// it keeps to its own states, and each other phase starts from the weights of the one that reaches it.

// together reports whether the agent is still to play all phases.
func (a *Agent) together() bool {
	return a.id == a.Entry && a.Agents() > 1 && a.steps < a.Config.Together
}

// samplersPlan returns the plan under which the agent's samplers are to gather.
func (a *Agent) samplersPlan() *setup.Plan {
	if !a.together() {
		return a.Plan
	}
	whole := *a.Plan
	whole.Network, whole.Routes = slices.Clone(a.Network), nil
	for q, net := range whole.Network {
		if net != learn.None {
			whole.Network[q] = a.first
		}
	}
	return &whole
}

// split gives the agent new samplers, if its time of playing all phases has just ended.
func (a *Agent) split() error {
	if a.together() || a.samplers[0].Plan == a.Plan {
		return nil
	}
	a.search.Forget() // the states of other phases
	return a.makeSamplers()
}
