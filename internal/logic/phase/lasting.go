package phase

import (
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/dfa"
)

// UnderRule returns the task that is trained on when episodes are accepted by a rule. It leaves its
// argument as it is, and a task that is already under the rule comes back unchanged.
//
// In a task that lasts, no episode stays in an accepting state: each names the state at which the task
// resumes. So "the way to acceptance" still means something after the first, and goals, the guide and
// phases work as they do for any other task.
func UnderRule(ranks *formats.Ranks, rule formats.Rule) (*formats.Ranks, error) {
	r := *ranks
	switch {
	case ranks.DFA.Monitors != nil && rule.Accept != formats.AcceptEnd:
		return nil, fault.BadInput("requirements are judged at the end of an episode, and cannot take --accept %s", rule.Accept)
	case ranks.Lasts() && ranks.Accept != rule.Accept:
		return nil, fault.BadInput("this task goes on after it accepts, as under --accept %s, and cannot take --accept %s", ranks.Accept, rule.Accept)
	case ranks.Lasts():
		r.Rule = rule
		return &r, nil
	case !rule.Lasts():
		if r.DFA.Kind == formats.DFABuchi {
			r.DFA.Kind = ""
		}
		return &r, nil
	case !slices.ContainsFunc(r.DFA.States, func(s formats.DFAState) bool { return s.Accepting }):
		return nil, fault.BadInput("--accept %s needs a task", rule.Accept)
	case r.DFA.Kind == formats.DFAMachine && rule.Accept == formats.AcceptEnd:
		return nil, fault.BadInput("a reward machine ends at its terminal states, and cannot take --accept end").
			WithHint("--accept again restarts it there")
	}
	r.Rule, r.States, r.DFA.States = rule, slices.Clone(r.States), slices.Clone(r.DFA.States)
	restarts := rule.Accept == formats.AcceptAgain && r.DFA.Kind != formats.DFABuchi
	for q, s := range ranks.DFA.States {
		if !s.Accepting {
			continue
		}
		to := r.DFA.Initial
		if !restarts || r.DFA.States[to].Accepting {
			if restarts {
				s = r.DFA.States[to]
			}
			to = standIn(&r, ranks, s.Edges)
		}
		r.DFA.States[q].Resume = new(to)
	}
	r.Version, r.DFA.Version = r.OldestVersion(), r.DFA.OldestVersion()
	return &r, r.Validate()
}

// standIn returns a state of a phase that has those edges, and adds one if there is none. Under
// --accept end, the added states make up a phase of their own, after all those of the original.
// Otherwise each joins the earliest phase that it leads to.
func standIn(r, original *formats.Ranks, edges []formats.DFAEdge) int {
	for q, s := range r.States {
		if s.Kind == formats.KindPhase && slices.Equal(r.DFA.States[q].Edges, edges) {
			return q
		}
	}
	added := formats.RankedState{Kind: formats.KindPhase, Distance: new(1.0), Rank: new(original.N)}
	if original.RewardN > 0 {
		added.RewardRank = new(original.RewardN)
	}
	for _, e := range edges {
		if next := original.States[e.To]; r.Accept == formats.AcceptAgain && next.Rank != nil && *next.Rank < *added.Rank {
			added = next
		}
	}
	if added.ID = len(r.States); *added.Rank == original.N {
		if r.N = original.N + 1; original.RewardN > 0 {
			r.RewardN = original.RewardN + 1
		}
	}
	r.States, r.DFA.States = append(r.States, added), append(r.DFA.States, formats.DFAState{ID: added.ID, Edges: edges})
	return added.ID
}

// Breakable reports whether a trace that has been accepted can go on to one that is not.
func Breakable(doc *formats.DFA) bool {
	return doc.Kind != formats.DFAMachine && dfa.LeavesAcceptance(doc)
}
