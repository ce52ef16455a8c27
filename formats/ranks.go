package formats

import (
	"io"
	"math"

	"parmod/internal/base/fault"
)

// MaxRanks is the largest number of ranks.
const MaxRanks = 10_000

// The kinds of state in a [Ranks] document.
const (
	KindPhase     = "phase"
	KindAccepting = "accepting"
	KindError     = "error"
)

// Ranks is a DFA whose states are sorted into phases: a parmod.ranks document.
type Ranks struct {
	Header
	Rule
	N int `json:"n"`
	// RewardN is the number of ranks from which rewards are made, where that differs from the
	// phases. The states of kind phase then have a RewardRank.
	RewardN int `json:"reward_n,omitempty"`
	// Estimated says that the distances of some states are estimates.
	Estimated bool `json:"estimated,omitempty"`
	// Measured says that the distances are costs in steps, from an [Edges] document.
	Measured bool          `json:"measured,omitempty"`
	DFA      DFA           `json:"dfa"`
	States   []RankedState `json:"states"`
}

// A RankedState places one state of the DFA. Only states of kind phase have a distance and a rank.
type RankedState struct {
	ID         int      `json:"id"`
	Kind       string   `json:"kind"`
	Distance   *float64 `json:"distance,omitempty"`
	Rank       *int     `json:"rank,omitempty"`
	RewardRank *int     `json:"reward_rank,omitempty"`
	Estimated  bool     `json:"estimated,omitempty"`
}

// ReadRanks reads and validates a parmod.ranks document. The name is for messages.
func ReadRanks(name string, data []byte) (*Ranks, error) {
	doc := new(Ranks)
	if err := readValidated(name, data, RanksFormat, doc); err != nil {
		return nil, err
	}
	return doc, nil
}

// Validate checks the DFA as [DFA.Validate] does, and that each of its states has a kind that
// agrees with it and, if that is a phase, a distance and ranks in range.
func (r *Ranks) Validate() error {
	if err := r.DFA.Check(`its "dfa"`, DFAFormat); err != nil {
		return err
	}
	if err := r.DFA.Validate(); err != nil {
		return err
	}
	switch {
	case r.N < 1 || r.N > MaxRanks:
		return fault.BadInput(`"n" is %d, but must be from 1 to %d`, r.N, MaxRanks)
	case r.RewardN < 0 || r.RewardN > MaxRanks:
		return fault.BadInput(`"reward_n" is %d, but must be from 1 to %d`, r.RewardN, MaxRanks)
	case len(r.States) != len(r.DFA.States):
		return fault.BadInput("%d states are ranked, but the DFA has %d", len(r.States), len(r.DFA.States))
	}
	for q := range r.States {
		if err := r.validateState(q); err != nil {
			return err
		}
	}
	return r.validateRule()
}

func (r *Ranks) validateState(q int) error {
	s := r.States[q]
	within := func(rank *int, n int) bool { return rank != nil && *rank >= 0 && *rank < n }
	switch {
	case s.ID != q:
		return fault.BadInput("ranked state %d has the id %d; ids must count up from 0", q, s.ID)
	case s.Kind != KindPhase && s.Kind != KindAccepting && s.Kind != KindError:
		return fault.BadInput("state %d has the unknown kind %q", q, s.Kind).
			WithChoices(s.Kind, "The kinds are", []string{KindPhase, KindAccepting, KindError})
	case (s.Kind == KindAccepting) != r.DFA.States[q].Accepting:
		return fault.BadInput(`state %d is of kind %s, but has "accepting": %t in the DFA`, q, s.Kind, r.DFA.States[q].Accepting)
	case s.Kind != KindPhase:
		if s.Rank != nil || s.RewardRank != nil {
			return fault.BadInput("state %d is of kind %s, and so cannot have a rank", q, s.Kind)
		}
	case !within(s.Rank, r.N):
		return fault.BadInput(`state %d needs a "rank" from 0 to %d`, q, r.N-1)
	case s.Distance == nil || !(*s.Distance > 0) || math.IsInf(*s.Distance, 0):
		return fault.BadInput(`state %d needs a "distance" above 0`, q)
	case r.RewardN > 0 && !within(s.RewardRank, r.RewardN):
		return fault.BadInput(`state %d needs a "reward_rank" from 0 to %d`, q, r.RewardN-1)
	case r.RewardN == 0 && s.RewardRank != nil:
		return fault.BadInput(`state %d has a "reward_rank", but there is no "reward_n"`, q)
	}
	return nil
}

// Write writes the document as JSON, with a line for each state.
func (r *Ranks) Write(w io.Writer) error {
	out := newListWriter(w)
	r.write(out)
	return out.finish()
}

func (r *Ranks) write(out *listWriter) {
	head := *r
	head.DFA, head.States = DFA{}, nil
	out.until(head, `"dfa":`)
	out.put("\n")
	r.DFA.write(out)
	out.put(",\n\"states\":")
	writeList(out, r.States)
	out.put("}")
}
