package setup

import "parmod/internal/learn"

// A Need says how much of a network's model in an [Order] an agent can read.
type Need int

// The needs, each of which includes those before it.
const (
	NeedNothing Need = iota
	NeedActor
	NeedModel
)

// Needs returns an agent's need of each network, its parent aside. An executor may leave out the rest.
// An agent values the states one step on from its own. It reads every actor if it has to play its
// way to its phase, or if actors are shared.
func (p *Plan) Needs(agent int) []Need {
	needs := make([]Need, len(p.Owner))
	for net, owner := range p.Owner {
		if p.Config.Share > 0 || owner != agent && !p.Snapshots {
			needs[net] = NeedActor
		}
	}
	for q, s := range p.Task.Ranks.DFA.States {
		if p.Network[q] == learn.None || p.AgentOf(q) != agent {
			continue
		}
		for _, edge := range s.Edges {
			if to := p.Network[p.Task.Resume(edge.To)]; to != learn.None && p.Owner[to] != agent {
				needs[to] = NeedModel
			}
		}
	}
	return needs
}
