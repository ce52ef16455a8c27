package requirement

import (
	"slices"

	"parmod/formats"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/ltlf"
)

// mostProgress bounds the states of the automaton that several requirements share. Those that do not fit in
// make no phases, and are learned from their monitors alone.
const mostProgress = 64

// progress returns the automaton that phases are made from. It accepts once all has been reached that the
// requirements ask to be reached, in their order. It knows nothing of deadlines or of what is forbidden.
func (l *List) progress(maxStates int) (*formats.DFA, error) {
	o := outliner{list: l}
	best, err := dfa.Translate(&ltlf.Spec{Formula: anyway}, dfa.DefaultMaxStates)
	var kept []*ltlf.Formula
	for i := 0; i < len(l.Requirements) && err == nil; i++ {
		for _, part := range l.Requirements[i].Formula.normal(false).operands(ltlf.And) {
			known, limit := len(o.props), mostProgress
			goal := o.outline(part, false)
			if len(kept) == 0 {
				limit = maxStates
			}
			if goal != anyway && len(o.props) <= mostProgress {
				d, err := dfa.Translate(&ltlf.Spec{Formula: joinOutlines(ltlf.And, append(slices.Clone(kept), goal)), Props: slices.Clone(o.props)}, limit)
				if err == nil && slices.Contains(d.Accepting, true) {
					best, kept = d, append(kept, goal)
					continue
				}
			}
			o.props = o.props[:known]
		}
	}
	if err != nil {
		return nil, err
	}
	return best.Document()
}

var anyway = ltlf.New(ltlf.True)

type outliner struct {
	list  *List
	props []string
}

// outline returns what has to be reached for a formula in normal form to be met. Sought says that the formula
// may be tried at any step, so that what it asks of its first step is a goal.
func (o *outliner) outline(f *Formula, sought bool) *ltlf.Formula {
	switch f.Op {
	case ltlf.And, ltlf.Or:
		var parts []*ltlf.Formula
		for _, arg := range f.Args {
			parts = append(parts, o.outline(arg, sought))
		}
		return joinOutlines(f.Op, parts)
	case ltlf.Eventually, ltlf.Until:
		if goal := o.outline(f.Args[len(f.Args)-1], true); goal != anyway {
			return ltlf.New(ltlf.Eventually, goal)
		}
	case ltlf.Next:
		if goal := o.outline(f.Args[0], sought); goal != anyway {
			return ltlf.New(ltlf.Next, goal)
		}
	case ltlf.Always:
		if sought && f.From == 0 {
			return o.outline(f.Args[0], sought)
		}
	case ltlf.Not:
		if sought && f.Args[0].Op == ltlf.Prop {
			return ltlf.New(ltlf.Not, o.outline(f.Args[0], sought))
		}
	case ltlf.Prop:
		if name := o.list.Atoms[f.Atom]; sought {
			if !slices.Contains(o.props, name) {
				o.props = append(o.props, name)
			}
			return ltlf.NewProp(slices.Index(o.props, name))
		}
	}
	return anyway
}

func joinOutlines(op ltlf.Op, parts []*ltlf.Formula) *ltlf.Formula {
	if op == ltlf.Or && slices.Contains(parts, anyway) {
		return anyway
	}
	switch parts = slices.DeleteFunc(parts, func(f *ltlf.Formula) bool { return f == anyway }); len(parts) {
	case 0:
		return anyway
	case 1:
		return parts[0]
	}
	return ltlf.New(op, parts...)
}
