package mtdfa

import (
	"parmod/internal/logic/ltlf"
	"parmod/internal/logic/mtbdd"
)

// A history translates a pure-past formula. It keeps one bit for each temporal subformula, which
// is all that this needs to know of the trace so far (Havelund and Roşu, 2002). A state is a
// conjunction that gives every bit its value.
type history struct {
	workspace
	formula  *ltlf.Formula
	temporal []*ltlf.Formula // the subformula of each bit, inner ones first
	bit      map[*ltlf.Formula]int
}

func translatePast(f *ltlf.Formula, s settings) (*Machine, error) {
	h := &history{workspace: newWorkspace(s), formula: f, bit: map[*ltlf.Formula]int{}}
	h.collect(f)
	initial := make([]mtbdd.Node, len(h.temporal))
	for i, g := range h.temporal {
		initial[i] = mtbdd.False
		if g.Op == ltlf.WeakYesterday || g.Op == ltlf.Historically {
			initial[i] = mtbdd.True
		}
	}
	return h.explore(h.assign(initial), h.expand)
}

func (h *history) collect(f *ltlf.Formula) {
	if _, seen := h.bit[f]; seen {
		return
	}
	for _, arg := range f.Args {
		h.collect(arg)
	}
	if f.Op.IsPast() {
		h.bit[f], h.temporal = len(h.temporal), append(h.temporal, f)
	}
}

// assign returns the diagram that says that each bit has its value, a function of the letter.
func (h *history) assign(values []mtbdd.Node) mtbdd.Node {
	for i, value := range values {
		values[i] = h.Iff(value, h.Var(int(h.end)+1+i))
	}
	return mtbdd.Fold(values, mtbdd.True, h.And)
}

func (h *history) expand(state mtbdd.Node) mtbdd.Node {
	holds := make([]mtbdd.Node, len(h.temporal)) // whether each subformula holds at the new letter
	next := make([]mtbdd.Node, len(h.temporal))
	now := func(f *ltlf.Formula) mtbdd.Node {
		return f.Diagram(&h.Algebra, func(g *ltlf.Formula) mtbdd.Node {
			if g.Op == ltlf.Prop {
				return h.Var(g.Prop)
			}
			return holds[h.bit[g]]
		})
	}
	for i, f := range h.temporal {
		d, before := h.At(state), mtbdd.False
		if state = d.Lo; state == mtbdd.False {
			state, before = d.Hi, mtbdd.True
		}
		switch arg := now(f.Args[0]); f.Op {
		case ltlf.Yesterday, ltlf.WeakYesterday:
			holds[i], next[i] = before, arg
			continue
		case ltlf.Once:
			holds[i] = h.Or(arg, before)
		case ltlf.Historically:
			holds[i] = h.And(arg, before)
		case ltlf.Since:
			holds[i] = h.Or(now(f.Args[1]), h.And(arg, before))
		}
		next[i] = holds[i]
	}
	return h.outcome(now(h.formula), h.assign(next))
}
