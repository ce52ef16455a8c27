package formats

import (
	"cmp"
	"io"
	"strings"
	"unicode"

	"parmod/internal/base/fault"
)

// A DFA is a complete deterministic automaton over sets of propositions: a parmod.dfa document.
type DFA struct {
	Header
	Formula      string   `json:"formula"`
	Propositions []string `json:"propositions"`
	Initial      int      `json:"initial"`
	Kind         string   `json:"kind,omitempty"` // DFABuchi or DFAMachine; empty for a plain DFA
	// Conditions are those of the propositions and atoms that the tools evaluate: each is a comparison of
	// state variables, such as "gap > 5".
	Conditions []string `json:"conditions,omitempty"`
	// Monitors is nil unless the task is a list of requirements. They then judge an episode, and the
	// automaton only follows the progress of those that ask for something to be reached.
	Monitors *Monitors  `json:"monitors,omitempty"`
	States   []DFAState `json:"states"`
}

// A DFAState is one state of a [DFA]. Its ID is its index.
type DFAState struct {
	ID        int       `json:"id"`
	Accepting bool      `json:"accepting"`
	Edges     []DFAEdge `json:"edges"`
	// Resume, in an accepting state of a task that lasts, is the state that takes its place at once.
	Resume *int `json:"resume,omitempty"`
}

// A DFAEdge is taken on every set of propositions that satisfies its guard.
type DFAEdge struct {
	To    int    `json:"to"`
	Guard string `json:"guard"`
	// An edge of a reward machine pays Reward, and what Pays names.
	Reward float64 `json:"reward,omitempty"`
	Pays   string  `json:"pays,omitempty"`
}

// ReadDFA reads and validates a parmod.dfa document. The name is for messages.
func ReadDFA(name string, data []byte) (*DFA, error) {
	doc := new(DFA)
	if err := readValidated(name, data, DFAFormat, doc); err != nil {
		return nil, err
	}
	return doc, nil
}

// Validate checks the names of the propositions and the numbers of the states. It does not read
// the guards.
func (d *DFA) Validate() error {
	seen := map[string]bool{}
	for _, name := range d.Propositions {
		if name == "" || strings.ContainsFunc(name, unicode.IsControl) {
			return fault.BadInput("%q cannot be the name of a proposition", name)
		}
		if seen[name] {
			return fault.BadInput("the proposition %q is listed twice", name)
		}
		seen[name] = true
	}
	if len(d.States) == 0 {
		return fault.BadInput("the DFA has no states")
	}
	last := len(d.States) - 1
	if d.Initial < 0 || d.Initial > last {
		return fault.BadInput("the initial state is %d, but the states are 0 to %d", d.Initial, last)
	}
	for q, state := range d.States {
		if state.ID != q {
			return fault.BadInput("state %d of the DFA has the id %d; ids must count up from 0", q, state.ID)
		}
		for _, e := range state.Edges {
			if e.To < 0 || e.To > last {
				return fault.BadInput("state %d has an edge to %d, but the states are 0 to %d", q, e.To, last)
			}
		}
	}
	return cmp.Or(d.validateExtras(), d.validateMonitors())
}

// Write writes the document as JSON, with a line for each state.
func (d *DFA) Write(w io.Writer) error {
	out := newListWriter(w)
	d.write(out)
	return out.finish()
}

func (d *DFA) write(out *listWriter) {
	head := *d
	head.States = nil
	out.until(head, `"states":`)
	writeList(out, d.States)
	out.put("}")
}
