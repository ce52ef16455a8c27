// Package product runs an environment in step with a task's DFA: the paper's product MDP. It says
// what an agent sees, when its episode ends, and what it is paid.
//
// The DFA reads the labels of the start state, then those of each state reached, so an episode is
// accepted exactly when its trace of labels satisfies the formula.
package product

import (
	"math/bits"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/requirement"
)

// The ranks of the states in which episodes end.
const (
	Accepting = -1
	Error     = -2
)

// A Task is a ranked DFA whose propositions are bound to those of an environment.
// It does not change, and may be used from many goroutines.
type Task struct {
	Ranks *formats.Ranks
	// Env is the environment's own spec, and Spec that with what conditions and monitors add: see [Task.Over].
	Env, Spec    *env.Spec
	Requirements *requirement.List  // nil unless the task has monitors
	Variables    []formats.Variable // that its conditions use
	Rank         []int              // of each state, or Accepting or Error
	// Endless is set where no trace is accepted, as with [NoTask].
	Endless bool

	dfa     *dfa.DFA
	place   []int                       // of each of the task's propositions among the environment's
	letters [env.MaxPropositions]uint64 // the task's propositions that each of the environment's stands for

	atoms    []atom    // of the monitors or, without those, of the DFA; nil if the task has no layer
	labelled []int     // the atoms that the layer adds to the propositions
	units    []float64 // of the atoms' margins, or nil

	machine *machine // nil unless the task is a reward machine

	// By state.
	resume    []int // nil unless the task lasts
	goals     []env.Goal
	leads     []lead
	component []int
}

// Bind matches a task's propositions with an environment's. Letter case may differ where that is
// unambiguous.
func Bind(ranks *formats.Ranks, spec *env.Spec) (*Task, error) {
	t := &Task{Ranks: ranks, Env: spec, Spec: spec}
	if err := t.extend(); err != nil {
		return nil, err
	}
	if n := len(ranks.DFA.Propositions); n > env.MaxPropositions {
		return nil, fault.BadInput("the task has %d propositions; an environment can have %d", n, env.MaxPropositions)
	}
	for i, name := range ranks.DFA.Propositions {
		at, err := find(name, t.Spec.Propositions, ranks.DFA.Propositions)
		if err != nil {
			return nil, err
		}
		t.place = append(t.place, at)
		t.letters[at] |= 1 << i
	}
	var err error
	if t.dfa, err = dfa.FromDocument(&ranks.DFA); err != nil {
		return nil, err
	}
	for _, s := range ranks.States {
		switch s.Kind {
		case formats.KindAccepting:
			t.Rank = append(t.Rank, Accepting)
		case formats.KindError:
			t.Rank = append(t.Rank, Error)
		default:
			t.Rank = append(t.Rank, *s.Rank)
		}
	}
	edges := make([][]dfa.Edge, len(t.Rank)) // nil where episodes end
	for q, rank := range t.Rank {
		if rank >= 0 {
			edges[q] = t.dfa.Edges(q)
		}
	}
	if err := t.findMachine(); err != nil {
		return nil, err
	}
	t.findResumes()
	t.component = t.components()
	t.findGoals(edges)
	t.findLeads(edges)
	return t, nil
}

func find(name string, offered, asked []string) (int, error) {
	if at := slices.Index(offered, name); at >= 0 {
		return at, nil
	}
	unlike := func(other string) bool { return !strings.EqualFold(name, other) }
	alike := slices.DeleteFunc(slices.Clone(offered), unlike)
	if len(alike) == 1 && len(slices.DeleteFunc(slices.Clone(asked), unlike)) == 1 {
		return slices.Index(offered, alike[0]), nil
	}
	err := fault.BadInput("the task uses %q, which this scene does not have", name)
	if len(offered) == 0 {
		return 0, err.WithHint("it has no propositions; give parmod-gym --label or --label-function, or define some under \"labels\" in a scene file")
	}
	return 0, err.WithChoices(name, "It has", slices.Sorted(slices.Values(offered)))
}

// NoTask returns the task that is neither met nor lost, for training on an environment's own
// reward alone.
func NoTask() *formats.Ranks {
	return &formats.Ranks{
		Header: formats.NewHeader(formats.RanksFormat),
		N:      1,
		DFA: formats.DFA{
			Header: formats.NewHeader(formats.DFAFormat), Formula: "false", Propositions: []string{},
			States: []formats.DFAState{{Edges: []formats.DFAEdge{{Guard: "true"}}}},
		},
		States: []formats.RankedState{{Kind: formats.KindPhase, Distance: new(1.0), Rank: new(0)}},
	}
}

// Start returns the state of the DFA once it has read the labels of a start state. A reward machine
// does not read them.
func (t *Task) Start(labels env.Labels) int {
	if t.IsMachine() {
		return t.Ranks.DFA.Initial
	}
	return t.Step(t.Ranks.DFA.Initial, labels)
}

// Step returns the state that the DFA moves to on the environment's labels.
func (t *Task) Step(q int, labels env.Labels) int { return t.dfa.Step(q, t.letter(labels)) }

// letter returns the letter of the DFA that the environment's labels stand for.
func (t *Task) letter(labels env.Labels) (letter uint64) {
	for p := range labels.All {
		letter |= t.letters[p]
	}
	return letter
}

// labels returns the environment's propositions that a letter of the DFA stands for.
func (t *Task) labels(letter uint64) (labels env.Labels) {
	for ; letter != 0; letter &= letter - 1 {
		labels |= 1 << t.place[bits.TrailingZeros64(letter)]
	}
	return labels
}
