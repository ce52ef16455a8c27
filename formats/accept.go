package formats

import (
	"math"
	"slices"

	"parmod/internal/base/fault"
)

// The rules by which an episode is accepted. A document leaves out the first.
const (
	AcceptFirst = "first" // it ends at the first accepting state
	AcceptEnd   = "end"   // it runs to the horizon, and its last step must accept
	AcceptAgain = "again" // it runs to the horizon, and each acceptance is a lap
)

// The values of [DFA.Kind].
const (
	// DFABuchi is an automaton over infinite words, which goes on from its accepting states.
	DFABuchi = "buchi"
	// DFAMachine is a reward machine. Its edges pay, and it does not read the labels of the start state.
	DFAMachine = "machine"
)

// The values of [DFAEdge.Pays]: the parts of the reward of Gymnasium's HalfCheetah.
const (
	PaysControl   = "control"   // -0.1 × the sum of the squares of the action
	PaysForward   = "forward"   // the environment's own reward
	PaysBackwards = "backwards" // twice the first, less the second
)

// A Rule says how episodes are accepted. The zero value is [AcceptFirst].
type Rule struct {
	Accept string `json:"accept,omitempty"`
	// AcceptTerminated judges an episode that the environment ends by its trace. Otherwise it has failed.
	AcceptTerminated bool `json:"accept_terminated,omitempty"`
}

// Lasts reports whether episodes go on after an acceptance.
func (r Rule) Lasts() bool { return r.Accept == AcceptEnd || r.Accept == AcceptAgain }

// Resumes reports whether the automaton goes on after one of its accepting states.
func (d *DFA) Resumes() bool {
	return slices.ContainsFunc(d.States, func(s DFAState) bool { return s.Resume != nil })
}

// OldestVersion returns the first version of the format that can hold the DFA.
func (d *DFA) OldestVersion() int {
	if d.Monitors != nil || len(d.Conditions) > 0 {
		return 3
	}
	if d.Kind == DFAMachine || d.Resumes() {
		return 2
	}
	return 1
}

// OldestVersion returns the first version of the format that can hold the ranks.
func (r *Ranks) OldestVersion() int {
	if r.Lasts() {
		return max(2, r.DFA.OldestVersion())
	}
	return r.DFA.OldestVersion()
}

// validateExtras checks what reward machines and lasting tasks add to a DFA.
func (d *DFA) validateExtras() error {
	if d.Kind != "" && d.Kind != DFABuchi && d.Kind != DFAMachine {
		return fault.BadInput("the DFA has the unknown kind %q", d.Kind).WithChoices(d.Kind, "The kinds are", []string{DFABuchi, DFAMachine})
	}
	for q, s := range d.States {
		if to := s.Resume; to != nil && (!s.Accepting || *to < 0 || *to >= len(d.States) || d.States[*to].Accepting) {
			return fault.BadInput(`state %d has a "resume", which must lead from an accepting state to one that is not`, q)
		}
		for _, e := range s.Edges {
			switch {
			case e.Reward == 0 && e.Pays == "":
			case d.Kind != DFAMachine:
				return fault.BadInput(`an edge of state %d pays, but the DFA's "kind" is not %q`, q, DFAMachine)
			case !(math.Abs(e.Reward) <= math.MaxFloat32):
				return fault.BadInput("an edge of state %d has the reward %v", q, e.Reward)
			case e.Pays != "" && e.Pays != PaysControl && e.Pays != PaysForward && e.Pays != PaysBackwards:
				return fault.BadInput("an edge of state %d pays the unknown reward %q", q, e.Pays)
			}
		}
	}
	return nil
}

// validateRule checks that the rule agrees with the states.
func (r *Ranks) validateRule() error {
	switch {
	case r.Accept != "" && !r.Lasts():
		return fault.BadInput(`"accept" is %q, but must be %q, %q or left out`, r.Accept, AcceptEnd, AcceptAgain)
	case !r.Lasts() && r.DFA.Resumes():
		return fault.BadInput(`a state has a "resume", but there is no "accept"`)
	}
	for q, s := range r.DFA.States {
		if s.Resume != nil && r.States[*s.Resume].Kind != KindPhase {
			return fault.BadInput("state %d resumes at state %d, which is in no phase", q, *s.Resume)
		}
	}
	return nil
}
