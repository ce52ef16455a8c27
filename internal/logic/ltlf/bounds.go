package ltlf

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// bounds are those of X[n], F[n..m] and G[n..m], which count steps from the present one, step 0.
//
// In the default syntax they step with the strong next. F[n..m] f says that f holds at one of the
// steps from n to m, and G[n..m] f that the trace has all of those steps and f holds at each. In
// Spot's they step with the weak next, unless a "!" ends the bounds.
type bounds struct {
	from, to int  // to is negative if there is no upper bound
	next     Op   // Next or WeakNext
	single   bool // one number was written
	marked   bool // a "!" was written
}

var boundsPattern = regexp.MustCompile(`^\[\s*(\d+)\s*(?:(\.\.|:|,|to)\s*(\d*|\$|inf))?\s*(!?)\]$`)

// scanBrackets reads the "[!]" or the bounds after X, F or G, if there are any.
func (s *scanner) scanBrackets() {
	rest := strings.TrimLeft(s.src[s.pos:], " \t\n")
	if !strings.HasPrefix(rest, "[") || strings.HasPrefix(rest, "[]") {
		return
	}
	at, isNext := len(s.src)-len(rest), s.tok.text == "X"
	brackets := rest[:strings.IndexByte(rest, ']')+1]
	s.tok.text, s.pos = s.tok.text+brackets, at+len(brackets)
	if op, ok := s.syntax.spellings[s.tok.text]; ok && brackets != "" {
		s.tok.op = op
		return
	}
	b := s.syntax.readBounds(brackets)
	switch {
	case !s.syntax.bounds:
		s.fail(at, "unexpected %q", "[")
		s.hint("X[n], F[n..m] and G[n..m] are in the default syntax, and in --syntax spot")
	case s.syntax == Spot && (b == nil || isNext != b.single):
		s.fail(at, "expected bounds as in X[2], X[2!], F[1..3] or G[1..3!]")
	case b == nil || isNext && !b.single:
		s.fail(at, "expected bounds as in X[2], F[0..50] or G[1..20]")
		s.hint("they are whole numbers of steps from now")
	case max(b.from, b.to) > MaxDepth:
		s.fail(at, "this bound is over the limit of %d for nesting", MaxDepth)
	case b.to >= 0 && b.to < b.from:
		s.fail(at, "these bounds end before they start")
		s.hint("the smaller comes first: [%d..%d]", b.to, b.from)
	default:
		s.tok.bounds = b
	}
}

// readBounds returns the bounds in some brackets, or nil if they hold something else.
func (s *Syntax) readBounds(brackets string) *bounds {
	m := boundsPattern.FindStringSubmatch(brackets)
	if m == nil {
		return nil
	}
	b := &bounds{from: bound(m[1]), to: bound(m[3]), next: Next, single: m[2] == "", marked: m[4] == "!"}
	if b.single {
		b.to = b.from
	}
	if s == Spot && !b.marked {
		b.next = WeakNext
	}
	if s == Spot && b.to >= 0 && b.to < b.from {
		b.from, b.to = b.to, b.from
	}
	return b
}

// bound reads a number of boundsPattern. It is -1 if there is none, and the largest int if
// it is too large.
func bound(digits string) int {
	if digits == "" || !isDigit(digits[0]) {
		return -1
	}
	n, _ := strconv.Atoi(digits)
	return n
}

// bounded returns an operator with bounds applied to its argument.
func (p *parser) bounded(tok token, arg *Formula) *Formula {
	if p.err != nil {
		return arg
	}
	f := tok.bounds.unroll(tok.op, arg)
	if p.syntax == Default && f != arg {
		f.short = &abbreviation{tok.bounds.text(tok.op), arg}
	}
	if f.depth > MaxDepth {
		p.tooDeep(tok)
		p.hint("each step of a range counts twice, so a range has fewer than %d steps", MaxDepth/2)
	}
	return p.checked(tok, f)
}

// unroll writes out X[n] f, F[n..m] f or G[n..m] f. F[1..2] f, for one, is X(f | X f).
func (b *bounds) unroll(op Op, f *Formula) *Formula {
	all, join := f, Or
	if op == Always {
		join = And
	}
	if b.to < 0 {
		all = New(op, f)
	}
	for range b.to - b.from {
		all = New(join, f, New(b.next, all))
	}
	for range b.from {
		all = New(b.next, all)
	}
	return all
}

// text spells an operator with these bounds in the default syntax.
func (b *bounds) text(op Op) string {
	switch {
	case b.to == b.from:
		return fmt.Sprintf("X[%d]", b.from)
	case b.to < 0:
		return fmt.Sprintf("%s[%d..]", symbols[op], b.from)
	}
	return fmt.Sprintf("%s[%d..%d]", symbols[op], b.from, b.to)
}

// boundsNotes points out bounds in the default syntax that may have been meant otherwise.
func (p *parser) boundsNotes() (notes []string) {
	first := func(test func(token) bool) int { return slices.IndexFunc(p.boundedOperators, test) }
	if i := first(func(t token) bool { return t.bounds.single && t.op != Next && t.bounds.from > 0 }); i >= 0 {
		tok := p.boundedOperators[i]
		notes = append(notes, fmt.Sprintf("%s: %s[%d] is read as step %[3]d alone; for the steps up to it, write %[2]s[0..%[3]d]",
			p.place(tok.at), symbols[tok.op], tok.bounds.from))
	}
	if i := first(func(t token) bool { return !t.bounds.marked }); i >= 0 && first(func(t token) bool { return t.bounds.marked }) >= 0 {
		notes = append(notes, fmt.Sprintf(`%s: these bounds step with the strong next, like those with "!" beside them; `+
			"if it is the weak one, pass --syntax spot", p.place(p.boundedOperators[i].at)))
	}
	return notes
}
