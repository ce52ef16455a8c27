package formats

import (
	"cmp"
	"io"
	"slices"

	"parmod/internal/base/fault"
)

// EdgesFormat is the name of an [Edges] document, and EdgesFile its file in a run's folder.
const (
	EdgesFormat = "parmod.edges"
	EdgesFile   = "edges.json"
)

// Edges says how whole episodes went through the automaton of a task: a parmod.edges document.
// It lists only what was seen. Counts need not be whole, since those of a run fade with age.
type Edges struct {
	Header
	Episodes  float64 `json:"episodes"`
	Successes float64 `json:"successes"`
	// Phases has an entry for each agent of a run. It is empty for fresh episodes of a policy.
	Phases []PhaseSteps    `json:"phases,omitempty"`
	Ranks  Ranks           `json:"ranks"`
	States []MeasuredState `json:"states"` // by rising ID
	Edges  []MeasuredEdge  `json:"edges"`  // by rising From, and then To
}

// PhaseSteps says how long one agent has trained. Rank is the lowest of its states'.
type PhaseSteps struct {
	Rank  int   `json:"rank"`
	Steps int64 `json:"steps"`
}

// A MeasuredState is a state that was entered. An episode that fails does so in the last state of
// kind phase that it was in or, if it was lost at reset, in the initial state.
type MeasuredState struct {
	ID         int     `json:"id"`
	Entered    float64 `json:"entered"`
	MeanSteps  float64 `json:"mean_steps"` // of a stay, however it ended
	Violated   float64 `json:"violated,omitempty"`
	Terminated float64 `json:"terminated,omitempty"`
	Timeout    float64 `json:"timeout,omitempty"`
}

// Failed returns the episodes that failed in the state.
func (s MeasuredState) Failed() float64 { return s.Violated + s.Terminated + s.Timeout }

// FailureRate returns the share of the stays in the state that ended in failure.
func (s MeasuredState) FailureRate() float64 {
	if s.Entered == 0 {
		return 0
	}
	return min(1, s.Failed()/s.Entered)
}

// A MeasuredEdge is an edge between two different states that was taken.
type MeasuredEdge struct {
	From      int     `json:"from"`
	To        int     `json:"to"`
	Taken     float64 `json:"taken"`
	Succeeded float64 `json:"succeeded"`  // the part of Taken whose episode then succeeded
	MeanSteps float64 `json:"mean_steps"` // spent in From, with the step that took the edge
}

func (e MeasuredEdge) compare(other MeasuredEdge) int {
	return cmp.Or(cmp.Compare(e.From, other.From), cmp.Compare(e.To, other.To))
}

// State returns what was measured of a state. Its counts are 0 if it was never entered.
func (d *Edges) State(id int) MeasuredState {
	if at, found := slices.BinarySearchFunc(d.States, id, func(s MeasuredState, id int) int { return cmp.Compare(s.ID, id) }); found {
		return d.States[at]
	}
	return MeasuredState{ID: id}
}

// From returns the edges by which a state was left.
func (d *Edges) From(id int) []MeasuredEdge {
	first, _ := slices.BinarySearchFunc(d.Edges, MeasuredEdge{From: id}, MeasuredEdge.compare)
	end, _ := slices.BinarySearchFunc(d.Edges, MeasuredEdge{From: id + 1}, MeasuredEdge.compare)
	return d.Edges[first:end]
}

// ReadEdges reads and validates a parmod.edges document, whose lists may be in any order. The name is for messages.
func ReadEdges(name string, data []byte) (*Edges, error) {
	doc := new(Edges)
	if err := readValidated(name, data, EdgesFormat, doc); err != nil {
		return nil, err
	}
	return doc, nil
}

// mostCount keeps sums and products of counts finite.
const mostCount = 1e18

func areCounts(numbers ...float64) bool {
	return !slices.ContainsFunc(numbers, func(x float64) bool { return !(x >= 0 && x <= mostCount) })
}

// Validate sorts the lists. It checks the ranks as [Ranks.Validate] does, that what was seen is in
// their DFA, and that no part exceeds its whole.
func (d *Edges) Validate() error {
	if err := d.Ranks.Check(`its "ranks"`, RanksFormat); err != nil {
		return err
	}
	if err := d.Ranks.Validate(); err != nil {
		return err
	}
	if !areCounts(d.Episodes, d.Successes) || d.Successes > d.Episodes {
		return fault.BadInput(`there cannot be %v "successes" in %v "episodes"`, d.Successes, d.Episodes)
	}
	for _, p := range d.Phases {
		if p.Rank < 0 || p.Rank >= d.Ranks.N || p.Steps < 0 {
			return fault.BadInput(`each of the "phases" needs a "rank" from 0 to %d, and "steps" that are not negative`, d.Ranks.N-1)
		}
	}
	if err := d.validateStates(); err != nil {
		return err
	}
	return d.validateEdges()
}

func (d *Edges) validateStates() error {
	const rounding = 1e-3
	slices.SortFunc(d.States, func(a, b MeasuredState) int { return cmp.Compare(a.ID, b.ID) })
	for i, s := range d.States {
		switch {
		case s.ID < 0 || s.ID >= len(d.Ranks.States):
			return fault.BadInput("state %d is measured, but the states are 0 to %d", s.ID, len(d.Ranks.States)-1)
		case i > 0 && d.States[i-1].ID == s.ID:
			return fault.BadInput("state %d is measured twice", s.ID)
		case !areCounts(s.Entered, s.MeanSteps, s.Violated, s.Terminated, s.Timeout) || s.Entered == 0:
			return fault.BadInput(`state %d needs "entered" above 0, and figures from 0 to %v`, s.ID, mostCount)
		case s.Failed() > s.Entered+rounding:
			return fault.BadInput("state %d has %v failures, but was entered %v times", s.ID, s.Failed(), s.Entered)
		}
	}
	return nil
}

func (d *Edges) validateEdges() error {
	slices.SortFunc(d.Edges, MeasuredEdge.compare)
	for i, e := range d.Edges {
		switch {
		case d.State(e.From).Entered == 0:
			return fault.BadInput(`an edge leaves state %d, which is not among the measured "states"`, e.From)
		case e.From == e.To:
			return fault.BadInput("an edge leads from state %d to itself; only those between different states are measured", e.From)
		case !slices.ContainsFunc(d.Ranks.DFA.States[e.From].Edges, func(own DFAEdge) bool { return own.To == e.To }):
			return fault.BadInput("the DFA has no edge from %d to %d", e.From, e.To)
		case i > 0 && d.Edges[i-1].compare(e) == 0:
			return fault.BadInput("the edge from %d to %d is measured twice", e.From, e.To)
		case !areCounts(e.Taken, e.Succeeded, e.MeanSteps) || e.Taken == 0:
			return fault.BadInput(`the edge from %d to %d needs "taken" above 0, and figures from 0 to %v`, e.From, e.To, mostCount)
		case e.MeanSteps == 0 && e.From != d.Ranks.DFA.Initial:
			return fault.BadInput(`the edge from %d to %d needs "mean_steps" above 0, since it cannot be taken at reset`, e.From, e.To)
		case e.Succeeded > e.Taken:
			return fault.BadInput("the edge from %d to %d succeeded %v times, but was taken %v times", e.From, e.To, e.Succeeded, e.Taken)
		}
	}
	return nil
}

// Write writes the document as JSON, with a line for each state and each edge.
func (d *Edges) Write(w io.Writer) error {
	out := newListWriter(w)
	head := *d
	head.Ranks, head.States, head.Edges = Ranks{}, nil, nil
	out.until(head, `"ranks":`)
	out.put("\n")
	d.Ranks.write(out)
	out.put(",\n\"states\":")
	writeList(out, d.States)
	out.put(",\n\"edges\":")
	writeList(out, d.Edges)
	out.put("}")
	return out.finish()
}
