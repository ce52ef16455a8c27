package train

import (
	"slices"
	"strconv"

	"parmod/internal/base/state"
	"parmod/internal/learn"
)

// This file has what Mod and QRM add: one agent with a network for each state of the DFA.

// modular reports whether the agent has several networks. It is then the only agent, so its learners
// have the indices of their networks.
func (a *Agent) modular() bool { return len(a.learners) > 1 }

// enough returns how many fresh transitions a learner waits for. Networks share a rollout unevenly,
// and an on-policy update from a few steps is mostly noise. What waits stays on-policy, since the
// network that took it does not change meanwhile.
func (a *Agent) enough() int {
	if c := a.Config; a.modular() && !a.Algorithm.OffPolicy {
		return max(1, c.Actors*c.Envs*c.Rollout/2)
	}
	return 1
}

// noteBegun notes the networks that have had experience.
func (a *Agent) noteBegun() {
	if a.modular() && a.Config.Inherit {
		a.warmStart()
	}
	for i := range a.begun {
		a.begun[i] = a.begun[i] || a.fresh[i].Len() > 0
	}
}

// warmStart is --inherit within one agent: a network that episodes have just reached for the first
// time takes the weights of the one that led to it, and forgets what it did with its own.
func (a *Agent) warmStart() {
	a.warmed = a.warmed[:0]
	first := !slices.Contains(a.begun, true)
	for net, begun := range a.begun {
		if a.begun[net] = begun || first && a.fresh[net].Len() > 0; a.begun[net] {
			a.warmed = append(a.warmed, net)
		}
	}
	elders := len(a.warmed)
	for i := 0; i < len(a.warmed) && len(a.warmed) < len(a.begun); i++ {
		parent := a.warmed[i]
		for _, net := range a.fresh[parent].Owners {
			if net != learn.None && !a.begun[net] {
				a.learners[net].Adopt(a.learners[parent].Model())
				a.begun[net], a.warmed = true, append(a.warmed, int(net))
			}
		}
	}
	for _, net := range a.warmed[elders:] {
		a.fresh[net].Clear()
	}
}

func (a *Agent) modulesState(c *state.Codec) {
	for i := range a.learners {
		c.Bool("begun"+strconv.Itoa(i), &a.begun[i])
		c.Part("fresh"+strconv.Itoa(i), func(c *state.Codec) { a.fresh[i].State(c, a.ProblemOf(i)) })
	}
}

// addCounterfactuals saves a lane's step for every other state in which the DFA might have been. The world does
// not depend on the DFA, so each is a true step of the product (Toro Icarte et al., 2018).
func (s *sampler) addCounterfactuals(lane int) {
	before, labels := s.lanes.ReadingIn(&s.before, lane), s.lanes.Frame.Labels[lane]
	for q, net := range s.Network {
		if net != learn.None && q != s.from[lane] {
			s.Observer.Observe(s.counterfactual, before, q)
			s.save(lane, learn.None, q, s.Task.Step(q, labels), s.counterfactual, learn.Clue{})
		}
	}
}
