package exchange

import (
	"cmp"
	"strconv"
	"strings"

	"parmod/internal/logic/ltlf"
	"parmod/internal/logic/mtbdd"
)

// A hoa is a deterministic automaton in the Hanoi Omega-Automata format, version 1 or 1.1.
type hoa struct {
	*reader
	hoaScanner
	aliases    map[string]*ltlf.Formula
	items      map[string]bool // the names of the header's items, and its properties
	acceptance *ltlf.Formula   // over the marks that a run sees again and again
	sets       int             // of marks
	fin        bool            // the acceptance uses Fin
	propsUsed  int             // one more than the largest index in a label
	states     []hoaState
}

type hoaState struct {
	marks     marks
	accepting bool // see [hoa.toBuchi]
	edges     []hoaEdge
}

type hoaEdge struct {
	guard     mtbdd.Node
	to        int
	marks     marks
	accepting bool
}

// marks has a bit for each acceptance set.
type marks uint64

const maxSets = 64

func parseHOA(src string) (*hoa, error) {
	h := &hoa{reader: newReader(), hoaScanner: hoaScanner{src: src}, aliases: map[string]*ltlf.Formula{}, items: map[string]bool{}}
	h.next()
	h.header()
	for h.accept("State:") {
		h.state()
	}
	if h.err == nil && !h.toBuchi() {
		h.fail(badAcceptance)
	}
	if h.expect("--END--"); h.token != "" {
		h.fail("expected one automaton, but more follows")
	}
	return h, h.err
}

func (h *hoa) header() {
	if h.expect("HOA:"); !h.accept("v1") && !h.accept("v1.1") {
		h.expected("the version v1 or v1.1")
	}
	starts := 0
	for strings.HasSuffix(h.token, ":") && h.token != "State:" {
		key := h.next()
		switch h.items[key] = true; key {
		case "Start:":
			h.initial, starts = h.stateID(), starts+1
		case "AP:":
			count := h.number()
			for strings.HasPrefix(h.token, `"`) {
				h.props = append(h.props, unquoteHOA(h.next()))
			}
			if count != len(h.props) {
				h.fail("AP: announces %d names, but has %d", count, len(h.props))
			}
		case "Alias:":
			name := h.next()
			h.aliases[name] = h.expression(h.proposition, 0, 0)
		case "Acceptance:":
			if h.sets = h.number(); h.sets > maxSets {
				h.fail("the acceptance is over the limit of %d sets", maxSets)
			}
			h.acceptance = h.expression(h.condition, 0, 0)
		case "properties:":
			for h.inItem() {
				holds := !h.accept("!")
				h.items[h.next()] = holds
			}
		default:
			if key != "States:" && key[0] >= 'A' && key[0] <= 'Z' { // the format says that these matter
				h.fail("unknown header %s", key)
			}
			for h.inItem() {
				h.next()
			}
		}
	}
	switch {
	case h.token != "--BODY--":
		h.expected("--BODY--")
	case starts != 1:
		h.fail("expected one initial state, but there are %d", starts)
	case h.acceptance == nil:
		h.fail(badAcceptance)
	}
	h.next()
}

// inItem reports whether the token still belongs to an item of the header.
func (h *hoa) inItem() bool {
	return h.token != "" && h.token != "--BODY--" && !strings.HasSuffix(h.token, ":")
}

const badAcceptance = "for finite traces, Acceptance: must be 1 Inf(0), 0 t or 0 f, unless the automaton is weak; " +
	"autfilt -BD converts what it can"

// condition reads Inf(n) or Fin(n).
func (h *hoa) condition() *ltlf.Formula {
	fin := h.accept("Fin")
	if !fin && !h.accept("Inf") || !h.accept("(") || !h.isNumber() {
		h.fail(badAcceptance)
	}
	f := ltlf.NewProp(h.number())
	if h.expect(")"); f.Prop >= h.sets {
		h.fail(badAcceptance)
	}
	if h.fin = h.fin || fin; fin {
		return ltlf.New(ltlf.Not, f)
	}
	return f
}

func (h *hoa) stateID() int {
	q := h.id(strconv.Itoa(h.number()))
	if h.token == "&" {
		h.fail("the automaton is alternating, not deterministic")
	}
	if q == len(h.states) {
		h.states = append(h.states, hoaState{})
	}
	return q
}

// state reads a state and its edges.
func (h *hoa) state() {
	shared := h.label()
	q := h.stateID()
	if strings.HasPrefix(h.token, `"`) {
		h.next()
	}
	h.states[q].marks = h.marks()
	for i := 0; h.token == "[" || h.isNumber(); i++ {
		label := cmp.Or(h.label(), shared)
		if label == nil {
			label = h.implicitLabel(i)
		}
		if e := (hoaEdge{guard: h.Guard(label), to: h.stateID(), marks: h.marks()}); e.guard != mtbdd.False {
			h.states[q].edges = append(h.states[q].edges, e)
		}
	}
}

// implicitLabel returns the i-th letter, in which the first proposition is the lowest bit.
func (h *hoa) implicitLabel(i int) *ltlf.Formula {
	pattern := make([]byte, len(h.props))
	for prop := range pattern {
		pattern[prop], i = '0'+byte(i&1), i>>1
	}
	if i > 0 {
		h.fail("this state has more edges without labels than there are letters")
	}
	return cube(string(pattern))
}

// marks reads the marks of a state or an edge.
func (h *hoa) marks() (m marks) {
	if h.accept("{") {
		for h.isNumber() {
			set := h.number()
			if m |= 1 << set; set >= h.sets {
				h.fail("there is a mark %d, but Acceptance: announces only %d", set, h.sets)
			}
		}
		h.expect("}")
	}
	return m
}

func (h *hoa) label() *ltlf.Formula {
	if !h.accept("[") {
		return nil
	}
	f := h.expression(h.proposition, 0, 0)
	if h.propsUsed > len(h.props) {
		h.fail("a label uses proposition %d, but AP: has only %d", h.propsUsed-1, len(h.props))
	}
	if h.expect("]"); h.err != nil {
		return ltlf.New(ltlf.False)
	}
	return f
}

// proposition reads an index or an alias.
func (h *hoa) proposition() *ltlf.Formula {
	if h.aliases[h.token] != nil {
		return h.aliases[h.next()]
	}
	f := ltlf.NewProp(h.number())
	h.propsUsed = max(h.propsUsed, f.Prop+1)
	return f
}

// expression reads a disjunction at level 0, a conjunction at level 1, and an operand at level 2.
func (h *hoa) expression(atom func() *ltlf.Formula, level, depth int) *ltlf.Formula {
	if level == 2 {
		return h.operand(atom, depth+1)
	}
	args := []*ltlf.Formula{h.expression(atom, level+1, depth)}
	for h.accept([]string{"|", "&"}[level]) {
		args = append(args, h.expression(atom, level+1, depth))
	}
	if len(args) == 1 {
		return args[0]
	}
	return ltlf.New([]ltlf.Op{ltlf.Or, ltlf.And}[level], args...)
}

func (h *hoa) operand(atom func() *ltlf.Formula, depth int) *ltlf.Formula {
	f := ltlf.New(ltlf.False)
	switch {
	case depth > ltlf.MaxDepth:
		h.fail("an expression is over the limit of %d for nesting", ltlf.MaxDepth)
	case h.accept("f"):
	case h.accept("t"):
		f = ltlf.New(ltlf.True)
	case h.accept("!"):
		f = ltlf.New(ltlf.Not, h.operand(atom, depth+1))
	case h.accept("("):
		f = h.expression(atom, 0, depth)
		h.expect(")")
	default:
		f = atom()
	}
	if f.Size() > ltlf.MaxSize {
		h.fail("an expression is over the limit of %d operators and propositions", ltlf.MaxSize)
	}
	return f
}
