package falsify

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/logic/monitor"
	"parmod/internal/product"
)

// A counterexample has the states themselves if they have at most so many variables.
const mostVariables = 32

func digest(hash uint64) string { return fmt.Sprintf("%016x", hash) }

// taken returns the action of each step.
func (e *Episode) taken() [][]float64 {
	actions := make([][]float64, 0, len(e.moments))
	for _, m := range e.moments[1:] {
		actions = append(actions, m.action)
	}
	return actions
}

// Counterexamples plays episodes again from their resets, and returns the documents of those that came out the same.
// The scene may be nil.
func (s *Stage) Counterexamples(ctx context.Context, episodes []*Episode, scene []byte) (docs []*formats.Counterexample, _ error) {
	scripts := make([]*Episode, len(episodes))
	for i, e := range episodes {
		scripts[i] = &Episode{seed: e.seed, reseeds: e.reseeds, actions: e.taken(), nearest: e.nearest}
	}
	if len(scripts) == 0 {
		return nil, nil
	}
	if err := s.play(ctx, 0, 0, scripts); err != nil {
		return nil, err
	}
	for i, e := range scripts {
		if e.Hash == episodes[i].Hash && e.Outcome == episodes[i].Outcome {
			docs = append(docs, s.Document(e, scene))
		}
	}
	return docs, nil
}

// Document returns the counterexample of an episode that still has its trace.
func (s *Stage) Document(e *Episode, scene []byte) *formats.Counterexample {
	task := s.evaluator.Task()
	doc := &formats.Counterexample{
		Header: formats.NewHeader(formats.CounterexampleFormat), Environment: s.spec.Name, Controller: s.spec.Controller,
		Cause: cause(e.Outcome), Step: e.Length, Seed: e.seed, Reseeds: append([]formats.Reseed{}, e.reseeds...), Actions: e.taken(),
		Digest: digest(e.Hash), Scene: scene, Task: *task.Ranks,
	}
	i, step := firstBroken(e)
	if doc.Step = step; e.Outcome == product.Accepted && e.Requirements != nil {
		i = e.nearest
	}
	if i >= 0 {
		doc.Requirement = task.Ranks.DFA.Monitors.Requirements[i].Name
	}
	if len(s.spec.State) <= mostVariables {
		doc.Variables = s.spec.State
		for _, m := range e.moments {
			doc.States = append(doc.States, m.state)
		}
	}
	return doc
}

// Fits returns an error unless a counterexample's actions, states and reseeds can be those of an environment.
func Fits(doc *formats.Counterexample, spec *env.Spec) error {
	switch {
	case len(doc.Actions) > 0 && len(doc.Actions[0]) != spec.Size():
		return fault.BadInput("its actions have %d numbers, but those of %s have %d", len(doc.Actions[0]), spec.Name, spec.Size())
	case len(doc.Variables) > 0 && len(doc.Variables) != len(spec.State):
		return fault.BadInput("its states have %d variables, but those of %s have %d", len(doc.Variables), spec.Name, len(spec.State))
	case len(doc.Reseeds) > 0 && !spec.Snapshots:
		return fault.BadInput("it has reseeds, which take snapshots, and %s has none", spec.Name)
	}
	return nil
}

// Replay plays a counterexample, by its actions unless the environment has a controller.
// It also returns why that is not the same episode, or "".
func (s *Stage) Replay(ctx context.Context, doc *formats.Counterexample) (e *Episode, difference string, _ error) {
	e = &Episode{seed: doc.Seed, reseeds: doc.Reseeds}
	if m := doc.Task.DFA.Monitors; m != nil {
		e.nearest = max(slices.IndexFunc(m.Requirements, func(r formats.Requirement) bool { return r.Name == doc.Requirement }), 0)
	}
	if s.spec.Controller == "" {
		e.actions = append([][]float64{}, doc.Actions...)
	}
	if err := s.play(ctx, 0, 0, []*Episode{e}); err != nil {
		return nil, "", err
	}
	if e.Outcome == product.Faulted {
		return nil, "", fault.Failure("%s failed at step %d of the replay", s.spec.Name, len(e.moments)-1)
	}
	e.Trace[0].Seed, e.Trace[0].Variables, e.Trace[0].Conditions = &doc.Seed, s.spec.State, doc.Task.DFA.Conditions
	for t, state := range doc.States[:min(len(doc.States), len(e.moments))] {
		if !slices.Equal(state, e.moments[t].state) {
			return e, fmt.Sprintf("its states differ from step %d on", t), nil
		}
	}
	switch {
	case e.Length != len(doc.Actions):
		difference = fmt.Sprintf("it ends after %d steps, and not %d", e.Length, len(doc.Actions))
	case digest(e.Hash) != doc.Digest:
		difference = "its states differ"
	case cause(e.Outcome) != doc.Cause:
		difference = "its states are the same, but have other labels"
	}
	return e, difference, nil
}

// Atoms returns the margins, at each step of a replay, of the task's propositions that are no conditions.
func (s *Stage) Atoms(e *Episode) (names []string, margins [][]float64) {
	names = s.evaluator.Task().Ranks.DFA.Labels()
	for _, name := range names {
		place := slices.Index(s.spec.Propositions, name)
		if place < 0 {
			place = slices.IndexFunc(s.spec.Propositions, func(own string) bool { return strings.EqualFold(own, name) })
		}
		column := make([]float64, len(e.moments))
		for t, m := range e.moments {
			column[t] = m.margins[place]
		}
		margins = append(margins, column)
	}
	return names, margins
}

// WithDeadlines returns the trace of a replay. A formula stands in it as one requirement, whose deadline is the step
// at which it would be lost if the labels stayed as they are.
func (s *Stage) WithDeadlines(e *Episode) []formats.TraceRow {
	task, rows := s.evaluator.Task(), slices.Clone(e.Trace)
	if task.Ranks.DFA.Monitors != nil {
		return rows
	}
	a := newAutomaton(task)
	for t := range rows {
		r, q := formats.RequirementRow{Name: "the task", Status: monitor.Owing.String()}, *rows[t].Q
		switch {
		case task.Rank[q] == product.Error:
			r.Status = monitor.Violated.String()
		case rows[t].Accepted:
			r.Status = monitor.Holding.String()
		}
		if f := a.fate(q, e.seen[t].labels); task.Rank[q] >= 0 && f.lostIn > 0 {
			r.Left = &f.lostIn
		}
		rows[t].Requirements = []formats.RequirementRow{r}
	}
	return rows
}
