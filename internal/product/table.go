package product

import (
	"parmod/formats"
	"parmod/internal/logic/ltlf"
)

// A RewardTable holds the rewards of a task for a program that pays them itself, as Python's
// TaskWrapper does. The weights and rewards in it are already scaled.
type RewardTable struct {
	Guide     float64        `json:"guide"`      // the weight of the gain in nearness
	Favour    float64        `json:"favour"`     // as in [RewardSettings]
	EnvReward float64        `json:"env_reward"` // the weight of the environment's reward
	States    []StateRewards `json:"states"`
	Monitors  *MonitorRates  `json:"monitors,omitempty"` // nil unless the task has requirements
	// Ranks, for a task that lasts, is that task under its rule, which may have more states.
	Ranks *formats.Ranks `json:"ranks,omitempty"`
}

// StateRewards are those of the steps from one state of the DFA. It has none where episodes end.
type StateRewards struct {
	Ways  []string      `json:"ways"` // the guards to which the guide measures nearness
	Edges []EdgeRewards `json:"edges"`
}

// EdgeRewards are what a step along an edge of the DFA pays, besides the guide and the environment.
type EdgeRewards struct {
	To         int     `json:"to"`
	Reward     float32 `json:"reward"`
	Terminated float32 `json:"terminated"` // instead, if the environment ends the episode
	TimedOut   float32 `json:"timed_out"`  // instead, if time runs out
	// Accepted and Failed are paid instead where the monitors of requirements end the episode so.
	Accepted *float32 `json:"accepted,omitempty"`
	Failed   *float32 `json:"failed,omitempty"`
	// Allowance, on an edge of a cycle, is how far the nearness after the step may exceed that in To.
	Allowance *float64 `json:"allowance,omitempty"`
}

// Table returns the rewards of an agent that has no aim, or nil if the shaping depends on margins.
func (r *Rewards) Table() *RewardTable {
	if r.scorer != nil {
		return nil
	}
	t, unguided := r.task, *r
	unguided.Guide = 0
	table := &RewardTable{Guide: r.RewardScale * r.Guide, Favour: r.Favour, EnvReward: r.RewardScale * r.EnvReward}
	if t.Ranks.Lasts() {
		table.Ranks = t.Ranks
	}
	if t.Ranks.DFA.Monitors != nil {
		table.Monitors = new(r.monitorRates(r.RewardScale))
	}
	names := ltlf.QuoteAll(t.Ranks.DFA.Propositions)
	for q, rank := range t.Rank {
		state := StateRewards{Ways: []string{}, Edges: []EdgeRewards{}}
		for _, w := range t.leads[q].nearest {
			state.Ways = append(state.Ways, w.guard.Text(names))
		}
		if rank >= 0 {
			for _, e := range t.dfa.Edges(q) {
				state.Edges = append(state.Edges, unguided.edge(q, e.To))
			}
		}
		table.States = append(table.States, state)
	}
	return table
}

func (r *Rewards) edge(from, to int) EdgeRewards {
	t := r.task
	pay := func(outcome Outcome) float32 {
		if t.Rank[to] == Accepting && (!t.IsLap(to) || outcome == Terminated && t.Ranks.AcceptTerminated) { // in the order of [Lanes.OutcomeIn]
			outcome = Accepted
		} else if t.Rank[to] == Error && outcome != Terminated {
			outcome = Violated
		}
		return r.For(&Transition{From: from, To: to, Outcome: outcome})
	}
	e := EdgeRewards{To: to, Reward: pay(Running), Terminated: pay(Terminated), TimedOut: pay(TimedOut)}
	if t.Ranks.DFA.Monitors != nil {
		e.Accepted, e.Failed = new(r.For(&Transition{From: from, To: to, Outcome: Accepted})), new(r.For(&Transition{From: from, To: to, Outcome: Terminated}))
	}
	if t.Holds() { // the guide leads to the state that is resumed at
		to = t.Resume(to)
	}
	if to != from && t.component[to] == t.component[from] {
		e.Allowance = new(t.leads[from].ahead - t.leads[to].ahead)
	}
	return e
}
