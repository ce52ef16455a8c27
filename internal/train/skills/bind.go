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

// obstacle says why the known label sets do not lead to acceptance. It names an edge that would help, from
// a state which they do lead to.
func (r *planner) obstacle(unseen env.Labels) error {
	states, spec := r.task.Ranks.DFA.States, r.task.Spec
	if r.task.Endless {
		return fault.BadInput("the task has no accepting state within reach, so there is nothing to plan for")
	}
	reached := []int{r.task.Ranks.DFA.Initial}
	seen := map[int]bool{reached[0]: true}
	guard, nearest := "", never
	for ; len(reached) > 0; reached = reached[1:] {
		q := reached[0]
		for set, to := range r.next[q] {
			if r.task.Rank[to] >= 0 && !seen[to] && r.survives(to, set) {
				seen[to], reached = true, append(reached, to)
			}
		}
		for _, e := range states[q].Edges {
			distance := 0.0
			if d := r.task.Ranks.States[e.To].Distance; d != nil {
				distance = *d
			}
			if !r.alive[e.To] {
				distance += float64(len(states))
			}
			// Of two edges, one that does no more than it must says more.
			if distance += float64(len(e.Guard)) * 1e-6; r.task.Rank[e.To] != product.Error && e.To != q && !slices.Contains(r.next[q], e.To) && distance < nearest {
				guard, nearest = e.Guard, distance
			}
		}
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
	err := fault.BadInput("the task needs a step on which %.200s holds, but those labels never occurred together in training", guard)
	if unseen != 0 {
		err = fault.BadInput("the task needs a step on which %.200s holds, but %s never held in training", guard, quote(spec.Names(unseen)))
	}
	return err.WithHint("the sets of labels that did occur: %s", strings.Join(known, " "))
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
