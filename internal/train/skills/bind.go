package skills

import (
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize/english"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/env/scene"
	"parmod/internal/learn/goal"
	"parmod/internal/product"
)

// Bind returns a policy with skills, bound to a task. It needs no environment. The notes are for the user.
func Bind(p *formats.Policy, ranks *formats.Ranks) (bound *formats.Policy, notes []string, err error) {
	if p.Skills == nil {
		return nil, nil, fault.BadInput("this policy was trained for one task, and cannot take another").
			WithHint("parmod-train --all-tasks trains one that can")
	}
	if p.Actors[0] == nil {
		return nil, nil, fault.BadInput("this policy has no weights")
	}
	task, err := bindNames(p.Skills, ranks)
	if err != nil {
		return nil, nil, err
	}
	coder, err := ownCoder(p)
	if err != nil {
		return nil, nil, err
	}
	r := newPlanner(p, task, coder)
	unseen := task.Used()
	for _, set := range p.Actors[0].LabelSets {
		unseen &^= env.Labels(set.Holds)
	}
	if !r.alive[ranks.DFA.Initial] {
		return nil, nil, r.obstacle(unseen)
	}
	if unseen != 0 {
		notes = append(notes, quote(task.Spec.Names(unseen))+" never held in training, so the policy neither seeks nor avoids that")
	}
	bound = new(*p)
	bound.Skills = new(*p.Skills)
	bound.Ranks, bound.Skills.Plans, bound.Network = *ranks, r.plans(), nil
	for _, rank := range task.Rank {
		bound.Network = append(bound.Network, max(-1, min(rank, 0)))
	}
	return bound, notes, nil
}

// bindNames matches the propositions of a task with those that the skills were trained on.
func bindNames(s *formats.Skills, ranks *formats.Ranks) (*product.Task, error) {
	for _, name := range ranks.DFA.Propositions {
		if !slices.ContainsFunc(s.Propositions, func(own string) bool { return strings.EqualFold(name, own) }) {
			return nil, fault.BadInput("the task uses %q, which the policy has not learned", name).
				WithChoices(name, "It knows", slices.Sorted(slices.Values(s.Propositions)))
		}
	}
	return product.Bind(ranks, &env.Spec{Propositions: s.Propositions})
}

// ownCoder returns a coder for the environment that a policy was trained in.
func ownCoder(p *formats.Policy) (*goal.Coder, error) {
	if p.Observation.View != formats.ViewRelative {
		return goal.NewCoder(p.Skills, nil, nil), nil
	}
	own, err := scene.Parse("the policy's scene", []byte(p.Scene))
	if err != nil {
		return nil, err
	}
	if own.Viewer() == nil || own.Viewer().ViewSize() != p.Observation.ViewSize || len(own.Spec().State) != len(p.Observation.Scale) {
		return nil, fault.BadInput("the policy's relative view is not that of its scene")
	}
	return goal.NewCoder(p.Skills, own.Viewer(), own.Spec().Propositions), nil
}

// obstacle says why the known label sets do not lead to acceptance.
func (r *planner) obstacle(unseen env.Labels) error {
	spec, reached := r.task.Spec, r.reached()
	if r.task.Endless {
		return fault.BadInput("the task has no accepting state within reach, so there is nothing to plan for")
	}
	for _, q := range reached {
		for set, to := range r.next[q] {
			if r.alive[to] && !r.survives(to, set) {
				return fault.BadInput("the task needs to go on after %s, which always ended the episode in training", braces(spec, r.coder.Sets[set]))
			}
		}
	}
	var known []string
	for _, set := range r.coder.Sets {
		known = append(known, braces(spec, set))
	}
	slices.Sort(known)
	why := "those labels never occurred together"
	if unseen != 0 {
		why = quote(spec.Names(unseen)) + " never held"
	}
	return fault.BadInput("the task needs a step on which %.200s holds, but %s in training", r.missingGuard(reached), why).
		WithHint("the sets of labels that did occur: %s", strings.Join(known, " "))
}

// reached returns the DFA states that known label sets lead to, and in which episodes go on.
func (r *planner) reached() []int {
	states := []int{r.task.Ranks.DFA.Initial}
	seen := map[int]bool{states[0]: true}
	for i := 0; i < len(states); i++ {
		for set, to := range r.next[states[i]] {
			if r.task.Rank[to] >= 0 && !seen[to] && r.survives(to, set) {
				seen[to], states = true, append(states, to)
			}
		}
	}
	return states
}

// missingGuard returns that of an edge from one of some states, which no known set takes. It prefers an edge after
// which known sets would do, and then one that asks for little.
func (r *planner) missingGuard(states []int) string {
	var missing []formats.DFAEdge
	for _, q := range states {
		for _, e := range r.task.Ranks.DFA.States[q].Edges {
			if r.task.Rank[e.To] != product.Error && e.To != q && !slices.Contains(r.next[q], e.To) {
				missing = append(missing, e)
			}
		}
	}
	if helpful := slices.DeleteFunc(slices.Clone(missing), func(e formats.DFAEdge) bool { return !r.alive[e.To] }); len(helpful) > 0 {
		missing = helpful
	}
	if len(missing) == 0 {
		return "some other set of labels"
	}
	return slices.MinFunc(missing, func(a, b formats.DFAEdge) int { return len(a.Guard) - len(b.Guard) }).Guard
}

func braces(spec *env.Spec, labels env.Labels) string {
	return "{" + strings.Join(spec.Names(labels), ", ") + "}"
}

func quote(names []string) string {
	for i, name := range names {
		names[i] = strconv.Quote(name)
	}
	return english.OxfordWordSeries(names, "and")
}
