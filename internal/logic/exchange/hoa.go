package exchange

import (
	"fmt"
	"strconv"
	"strings"

	"parmod/internal/base/fault"
	"parmod/internal/logic/ltlf"
)

// readHOA reads a deterministic automaton in the Hanoi Omega-Automata format, version 1, over
// finite traces. With the acceptance Inf(0), a trace is accepted if it ends in a marked state or
// with a marked edge; with t, if it has a run at all.
func readHOA(r *reader, src string) error {
	h := &hoa{reader: r, hoaScanner: hoaScanner{src: src}, aliases: map[string]*ltlf.Formula{}}
	h.next()
	h.header()
	h.expect("--BODY--")
	for h.accept("State:") {
		h.state()
	}
	if h.expect("--END--"); h.token != "" {
		h.fail("expected one automaton, but more follows")
	}
	r.Partial, r.buchi = true, true
	return h.err
}

type hoa struct {
	*reader
	hoaScanner
	aliases    map[string]*ltlf.Formula
	acceptance *acceptance
	sets       int // of marks
	propsUsed  int // one more than the largest index in a label
}

func (h *hoa) header() {
	h.expect("HOA:")
	h.expect("v1")
	starts := 0
	for strings.HasSuffix(h.token, ":") && h.token != "State:" {
		switch key := h.next(); key {
		case "Start:":
			h.initial, starts = h.id(h.stateName()), starts+1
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
			h.aliases[name] = h.expression(0, 0)
		case "Acceptance:":
			h.sets = h.number()
			h.acceptance = new(h.condition(0, 0))
		default:
			if key != "States:" && key[0] >= 'A' && key[0] <= 'Z' { // the format says that these matter
				h.fail("unknown header %s", key)
			}
			h.skipItem()
		}
	}
	if starts != 1 {
		h.fail("expected one initial state, but there are %d", starts)
	}
	if h.acceptance == nil || h.sets > 1 {
		h.fail(badAcceptance)
	}
}

// skipItem passes over the remaining tokens of a header item.
func (h *hoa) skipItem() {
	for h.token != "" && h.token != "--BODY--" && !strings.HasSuffix(h.token, ":") {
		h.next()
	}
}

const badAcceptance = "for finite traces, Acceptance: must be 1 Inf(0), 0 t or 0 f"

// An acceptance is a condition on one set of marks. Each implies the next, so "&" is the lesser of
// two, and "|" the greater.
type acceptance int

const (
	never acceptance = iota
	ifMarked
	always
)

// condition reads an acceptance condition, at the levels of [hoa.expression].
func (h *hoa) condition(level, depth int) (a acceptance) {
	switch {
	case level == 0:
		for a = h.condition(1, depth); h.accept("|"); {
			a = max(a, h.condition(1, depth))
		}
	case level == 1:
		for a = h.condition(2, depth); h.accept("&"); {
			a = min(a, h.condition(2, depth))
		}
	case depth > ltlf.MaxDepth:
		h.fail("the acceptance is over the limit of %d for nesting", ltlf.MaxDepth)
	case h.accept("("):
		a = h.condition(0, depth+1)
		h.expect(")")
	case h.accept("t"):
		a = always
	case h.accept("f"):
		a = never
	case h.sets == 1 && h.accept("Inf") && h.accept("(") && h.accept("0") && h.accept(")"):
		a = ifMarked
	default:
		h.fail(badAcceptance)
	}
	return a
}

func (h *hoa) stateName() string {
	name := strconv.Itoa(h.number())
	if h.token == "&" {
		h.fail("the automaton is alternating, not deterministic")
	}
	return name
}

// state reads a state and its edges. Each state has an accepting twin, to which marked edges lead.
func (h *hoa) state() {
	const twin = " (after a marked edge)"
	shared := h.label()
	name := h.stateName()
	if strings.HasPrefix(h.token, `"`) {
		h.next()
	}
	q, marked := h.id(name), h.id(name+twin)
	h.SetAccepting(q, h.marks() || *h.acceptance == always)
	h.SetAccepting(marked, true)
	for i := 0; h.token == "[" || h.isNumber(); i++ {
		label := h.label()
		if label == nil {
			label = shared
		}
		if label == nil {
			label = h.implicitLabel(i)
		}
		to := h.stateName()
		if h.marks() {
			to += twin
		}
		guard := h.Guard(label)
		h.AddEdge(q, h.id(to), guard)
		h.AddEdge(marked, h.id(to), guard)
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

// marks reads the marks of a state or an edge, and reports whether they make it accept.
func (h *hoa) marks() (marked bool) {
	if h.accept("{") {
		for h.sets == 1 && h.accept("0") {
			marked = *h.acceptance != never
		}
		h.expect("}")
	}
	return marked
}

func (h *hoa) label() *ltlf.Formula {
	if !h.accept("[") {
		return nil
	}
	f := h.expression(0, 0)
	if h.propsUsed > len(h.props) {
		h.fail("a label uses proposition %d, but AP: has only %d", h.propsUsed-1, len(h.props))
	}
	if h.expect("]"); h.err != nil {
		return ltlf.New(ltlf.False)
	}
	return f
}

// expression reads a disjunction at level 0, a conjunction at level 1, and an operand at level 2.
func (h *hoa) expression(level, depth int) *ltlf.Formula {
	if level == 2 {
		return h.operand(depth + 1)
	}
	args := []*ltlf.Formula{h.expression(level+1, depth)}
	for h.accept([]string{"|", "&"}[level]) {
		args = append(args, h.expression(level+1, depth))
	}
	if len(args) == 1 {
		return args[0]
	}
	return ltlf.New([]ltlf.Op{ltlf.Or, ltlf.And}[level], args...)
}

func (h *hoa) operand(depth int) *ltlf.Formula {
	f := ltlf.New(ltlf.False)
	switch {
	case depth > ltlf.MaxDepth:
		h.fail("a label is over the limit of %d for nesting", ltlf.MaxDepth)
	case h.accept("f"):
	case h.accept("t"):
		f = ltlf.New(ltlf.True)
	case h.accept("!"):
		f = ltlf.New(ltlf.Not, h.operand(depth+1))
	case h.accept("("):
		f = h.expression(0, depth)
		h.expect(")")
	case h.aliases[h.token] != nil:
		f = h.aliases[h.next()]
	default:
		f = ltlf.NewProp(h.number())
		h.propsUsed = max(h.propsUsed, f.Prop+1)
	}
	if f.Size() > ltlf.MaxSize {
		h.fail("a label is over the limit of %d operators and propositions", ltlf.MaxSize)
	}
	return f
}

// A hoaScanner cuts HOA into tokens. At the end of the text, and after an error, the token is empty.
type hoaScanner struct {
	src   string
	pos   int // just after the token
	token string
	err   error
}

func (s *hoaScanner) fail(format string, args ...any) {
	if s.err == nil {
		s.err = fault.BadInput("line %d: %s", 1+strings.Count(s.src[:s.pos], "\n"), fmt.Sprintf(format, args...))
	}
	s.pos, s.token = len(s.src), ""
}

// next returns the token, and moves on.
func (s *hoaScanner) next() string {
	token := s.token
	for s.token = ""; s.token == "" && s.pos < len(s.src); {
		rest, n := s.src[s.pos:], 1
		switch {
		case rest[0] <= ' ':
		case strings.HasPrefix(rest, "/*"):
			n = ltlf.CommentLength(rest)
		case rest[0] == '"':
			n = stringLength(rest)
			s.token = rest[:n]
		default:
			for isWordByte(rest[0]) && n < len(rest) && (isWordByte(rest[n]) || rest[n] == ':') && rest[n-1] != ':' {
				n++
			}
			s.token = rest[:n]
		}
		if s.pos += n; n == 0 {
			s.fail("a comment or a string is never closed")
		}
	}
	return token
}

func isWordByte(b byte) bool {
	return b >= 'a' && b <= 'z' || b >= 'A' && b <= 'Z' || b >= '0' && b <= '9' || b == '_' || b == '-' || b == '@'
}

// stringLength returns the length of the string that text starts with, or 0 if it is never closed.
func stringLength(text string) int {
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return 0
}

var (
	hoaEscaper   = strings.NewReplacer(`\`, `\\`, `"`, `\"`)
	hoaUnescaper = strings.NewReplacer(`\\`, `\`, `\`, "")
)

func quoteHOA(s string) string { return `"` + hoaEscaper.Replace(s) + `"` }

func unquoteHOA(token string) string { return hoaUnescaper.Replace(token[1 : len(token)-1]) }

func (s *hoaScanner) accept(token string) bool { return s.token == token && s.next() != "" }

func (s *hoaScanner) expect(token string) {
	if !s.accept(token) {
		s.expected(token)
	}
}

func (s *hoaScanner) expected(what string) {
	if s.token == "" {
		s.fail("expected %s, but the text ends", what)
	}
	s.fail("expected %s, but found %.40q", what, s.token)
}

func (s *hoaScanner) isNumber() bool { return s.token != "" && s.token[0] >= '0' && s.token[0] <= '9' }

func (s *hoaScanner) number() int {
	n, err := strconv.ParseUint(s.token, 10, 30)
	if err != nil {
		s.expected("a number")
		return 0
	}
	s.next()
	return int(n)
}
