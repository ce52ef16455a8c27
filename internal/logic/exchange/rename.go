package exchange

import (
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/ltlf"
)

// Rename gives propositions of an automaton new names, from a list such as "f=coffee,g=office". All
// change at once, so two can swap.
func Rename(doc *formats.DFA, list string) error {
	if doc.Monitors != nil || len(doc.Conditions) > 0 {
		return fault.BadInput("--rename is not for a task with conditions or requirements").WithHint("change the names in its file")
	}
	names := slices.Clone(doc.Propositions)
	for pair := range strings.SplitSeq(list, ",") {
		from, to, _ := strings.Cut(pair, "=")
		if from, to = strings.TrimSpace(from), strings.TrimSpace(to); from == "" || to == "" {
			return fault.BadInput("--rename: expected OLD=NEW, but found %q", pair)
		}
		// One list serves a whole folder of tasks, so a name that this one lacks is passed over.
		if at := slices.Index(doc.Propositions, from); at >= 0 && names[at] != from {
			return fault.BadInput("--rename: %q is renamed twice", from)
		} else if at >= 0 {
			names[at] = to
		}
	}
	for i, name := range names {
		if first := slices.Index(names, name); first < i {
			return fault.BadInput("--rename: %q and %q would both be called %q", doc.Propositions[first], doc.Propositions[i], name)
		}
	}
	parser, spellings := ltlf.NewGuardParser(ltlf.Default, doc.Propositions), ltlf.QuoteAll(names)
	for _, s := range doc.States {
		for i, e := range s.Edges {
			guard, err := parser.Parse("a guard", e.Guard)
			if err != nil {
				return err
			}
			if extra := parser.Props()[len(names):]; len(extra) > 0 {
				return fault.BadInput("a guard uses %q, which is not among the propositions", extra[0])
			}
			s.Edges[i].Guard = guard.Text(spellings)
		}
	}
	if spec, err := ltlf.Parse("the formula", []byte(doc.Formula), ltlf.Default, doc.Propositions...); err == nil && len(spec.Props) == len(names) {
		doc.Formula = spec.Formula.Text(spellings)
	}
	doc.Propositions = names
	return doc.Validate()
}
