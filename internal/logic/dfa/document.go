package dfa

import (
	"fmt"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/ltlf"
	"parmod/internal/logic/mtbdd"
)

// The limits on an automaton that is written out or read in.
const (
	MaxEdges     = 10_000_000
	MaxDecisions = 1 << 24 // in the diagrams of the guards that are read
)

// Document returns d as a parmod.dfa document.
func (d *DFA) Document() (*formats.DFA, error) {
	doc := &formats.DFA{
		Header:  formats.NewHeader(formats.DFAFormat),
		Formula: d.Formula, Propositions: append([]string{}, d.Props...), Initial: d.Initial,
		Conditions: d.Conditions, States: make([]formats.DFAState, d.Len()),
	}
	doc.Version = doc.OldestVersion()
	const hint = "--to stats, --check, --witness and --equivalent write no guards, and have no such limit"
	if d.hasMoreEdges(MaxEdges) {
		return nil, fault.BadInput("the DFA is over the limit of %d edges for output", MaxEdges).WithHint(hint)
	}
	spellings, texts := ltlf.QuoteAll(d.Props), map[*ltlf.Formula]string{}
	for q := range doc.States {
		edges := d.Edges(q)
		doc.States[q] = formats.DFAState{ID: q, Accepting: d.Accepting[q], Edges: make([]formats.DFAEdge, len(edges))}
		for i, e := range edges {
			if e.Guard.Size() > ltlf.MaxSize {
				return nil, fault.BadInput("a guard is over the limit of %d operators and propositions", ltlf.MaxSize).WithHint(hint)
			}
			text, ok := texts[e.Guard]
			if !ok {
				text = e.Guard.Text(spellings)
				texts[e.Guard] = text
			}
			doc.States[q].Edges[i] = formats.DFAEdge{To: e.To, Guard: text}
		}
	}
	return doc, nil
}

// hasMoreEdges takes time in the limit, however many edges there are.
func (d *DFA) hasMoreEdges(limit int) bool {
	walker := d.table.NewWalker(d.Len())
	var leaves []int32
	for q := 0; q < d.Len() && limit >= 0; q++ {
		walker.Forget()
		leaves = walker.Leaves(leaves[:0], d.roots[q])
		limit -= len(leaves)
	}
	return limit < 0
}

// FromDocument returns the automaton of a document, with the same states and propositions. It
// fails unless exactly one edge of each state applies to each letter.
func FromDocument(doc *formats.DFA) (*DFA, error) {
	if err := doc.Validate(); err != nil {
		return nil, err
	}
	b := NewBuilder()
	parser, parsed := ltlf.NewGuardParser(ltlf.Default, doc.Propositions), map[string]mtbdd.Node{}
	for q, state := range doc.States {
		b.SetAccepting(q, state.Accepting)
		for _, e := range state.Edges {
			guard, ok := parsed[e.Guard]
			if !ok {
				name := fmt.Sprintf("the guard from state %d to %d", q, e.To)
				f, err := parser.Parse(name, e.Guard)
				if err != nil {
					return nil, err
				}
				if extra := parser.Props()[len(doc.Propositions):]; len(extra) > 0 {
					return nil, fault.BadInput("%s uses %q, which is not among the propositions", name, extra[0]).
						WithChoices(extra[0], "They are", doc.Propositions)
				}
				guard = b.Guard(f)
				parsed[e.Guard] = guard
			}
			b.AddEdge(q, e.To, guard)
		}
	}
	d, err := b.Build(doc.Propositions, doc.Initial)
	if err != nil {
		return nil, err
	}
	d.Formula = doc.Formula
	return d, nil
}

// LeavesAcceptance reports whether an edge leads from an accepting state to one that is not.
func LeavesAcceptance(doc *formats.DFA) bool {
	return slices.ContainsFunc(doc.States, func(s formats.DFAState) bool {
		return s.Accepting && slices.ContainsFunc(s.Edges, func(e formats.DFAEdge) bool { return !doc.States[e.To].Accepting })
	})
}

// EdgeFinder returns a function that gives the index of the edge which a state of a valid document
// takes on a letter. Two edges may have the same target, but their guards must not overlap.
func EdgeFinder(doc *formats.DFA) (func(q int, letter uint64) int, error) {
	byIndex := formats.DFA{Propositions: doc.Propositions}
	most := len(doc.States)
	for q, s := range doc.States {
		byIndex.States, most = append(byIndex.States, formats.DFAState{ID: q}), max(most, len(s.Edges))
		for i, e := range s.Edges {
			byIndex.States[q].Edges = append(byIndex.States[q].Edges, formats.DFAEdge{To: i, Guard: e.Guard})
		}
	}
	for q := len(doc.States); q < most; q++ {
		byIndex.States = append(byIndex.States, formats.DFAState{ID: q, Edges: []formats.DFAEdge{{Guard: "true"}}})
	}
	d, err := FromDocument(&byIndex)
	if err != nil {
		return nil, err
	}
	return d.Step, nil
}
