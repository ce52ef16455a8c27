package requirement

import (
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"

	"parmod/internal/base/fault"
	"parmod/internal/env/condition"
	"parmod/internal/logic/ltlf"
)

// The limits on a file, and on one of its requirements.
const (
	maxBytes   = 1 << 20
	maxSize    = 100_000 // operators and atoms, with iff and the like written out
	maxNesting = 200
)

// Operators that only words have.
const (
	xor = ltlf.Since + 1 + iota
	rise
	fall
	following // the next step, as a deadline
)

// words are those of RTAMT, with its meanings.
var words = map[string]ltlf.Op{
	"not": ltlf.Not, "and": ltlf.And, "or": ltlf.Or, "implies": ltlf.Implies, "iff": ltlf.Iff, "xor": xor,
	"always": ltlf.Always, "eventually": ltlf.Eventually, "until": ltlf.Until, "unless": ltlf.WeakUntil, "next": following, "s_next": ltlf.Next,
	"historically": ltlf.Historically, "once": ltlf.Once, "since": ltlf.Since, "prev": ltlf.WeakYesterday, "s_prev": ltlf.Yesterday,
	"rise": rise, "fall": fall,
}

// levels has the binary operators, loosest first. They group to the right.
var levels = [][]ltlf.Op{
	{ltlf.Iff, xor}, {ltlf.Implies}, {ltlf.Or}, {ltlf.And},
	{ltlf.Until, ltlf.WeakUntil, ltlf.Release, ltlf.StrongRelease, ltlf.Since},
}

func isBinary(op ltlf.Op) bool {
	return slices.ContainsFunc(levels, func(level []ltlf.Op) bool { return slices.Contains(level, op) })
}

// A parser keeps its first error, and then sees only the end of the source.
type parser struct {
	List
	name, original, src string // src has no comments
	pos, end            int
	step                *big.Rat // in seconds
	nesting             int
	literal             bool // words are names, since the formula can be read so
	err                 *fault.Error

	wordy       bool // it has read something that package ltlf lacks, other than a comparison
	compares    bool
	comparisons []comparison
}

// A comparison is a chain of them, with the name of each link.
type comparison struct {
	from, to int
	names    []string
}

func newParser(name, src string) *parser {
	p := new(parser)
	p.open(name, src)
	return p
}

func (p *parser) open(name, src string) { p.name, p.original, p.src = name, src, blankComments(src) }

func (p *parser) failure() error {
	if p.err == nil {
		return nil
	}
	return p.err
}

// A mistake is an error that can be given a hint.
type mistake struct{ *fault.Error }

func (m mistake) hint(format string, args ...any) { m.Hint = fmt.Sprintf(format, args...) }

func (p *parser) fail(at int, format string, args ...any) mistake {
	err := ltlf.ErrorAt(p.name, p.original, at, fmt.Sprintf(format, args...))
	if p.pos = p.end; p.err == nil {
		p.err = err
	}
	return mistake{err}
}

func (p *parser) note(at int, format string, args ...any) {
	p.Notes = append(p.Notes, ltlf.ErrorAt(p.name, p.original, at, fmt.Sprintf(format, args...)).Error())
}

// rest skips spaces, and returns what is left of the formula.
func (p *parser) rest() string {
	rest := strings.TrimLeft(p.src[min(p.pos, p.end):p.end], " \t\n\v\f\r")
	p.pos = p.end - len(rest)
	return rest
}

// peek returns the next token, and an empty one at the end.
func (p *parser) peek() ltlf.Token {
	tok := ltlf.FirstToken(p.rest())
	if op, isWord := words[tok.Text]; isWord && !p.literal && !tok.Quoted {
		tok.Op, p.wordy = op, true
	}
	return tok
}

// requirement reads the formula in src[from:to].
func (p *parser) requirement(name string, from, to int) {
	if p.err != nil {
		return
	}
	written := strings.TrimRight(p.src[from:to], " \t\n")
	f := p.formula(from, from+len(written))
	if p.err != nil {
		p.restate(written)
	}
	var lines []string
	for line := range strings.Lines(written) {
		lines = append(lines, strings.TrimSpace(line))
	}
	p.Requirements = append(p.Requirements, Requirement{name, strings.TrimSpace(strings.Join(lines, " ")), f})
}

// formula reads all of src[from:to].
func (p *parser) formula(from, to int) *Formula {
	_, err := ltlf.Parse("", []byte(p.src[from:to]), ltlf.Default)
	p.pos, p.end, p.literal = from, to, err == nil
	f := p.binary(0)
	if rest := p.rest(); strings.HasPrefix(rest, ")") {
		p.fail(p.pos, `this ")" closes nothing`)
	} else if rest != "" {
		p.expectedOperator()
	}
	return f
}

// restate hints at our spelling of a formula that fails only for its foreign signs. Some of those, as in
// "F<=10 goal" and "a /\ b", begin like a condition, so that the error alone misleads.
func (p *parser) restate(written string) {
	ours := ltlf.Respell(written)
	if slices.Equal(strings.Fields(ours), strings.Fields(written)) {
		return
	}
	trial := newParser("", ours)
	trial.step = p.step
	if trial.formula(0, len(ours)); trial.err == nil {
		mistake{p.err}.hint("here that is written %s", ours)
	} else if p.err.Hint == "" {
		p.err.Hint = ltlf.Restatement(written)
	}
}

func (p *parser) expectedOperator() {
	tok := p.peek()
	p.suggest(p.fail(p.pos, "expected an operator before %q", tok.Text), tok.Text)
}

// suggest hints at the word or the function that was likely meant.
func (p *parser) suggest(m mistake, word string) {
	if near := fault.Nearest(word, append(slices.Sorted(maps.Keys(words)), condition.Functions()...)); near != "" && near != word && len(word) > 1 {
		m.hint("did you mean %q?", near)
	} else if units[word] != nil || word == "m" {
		m.hint("a number in a condition has no unit")
	}
}

// binary reads a formula whose outer operators are of a level or tighter.
func (p *parser) binary(level int) *Formula {
	if level == len(levels) {
		return p.unary()
	}
	args := []*Formula{p.binary(level + 1)}
	for {
		tok := p.peek()
		if !slices.Contains(levels[level], tok.Op) {
			if len(args) == 1 {
				return args[0]
			}
			return join(levels[level][0], args...)
		}
		at := p.pos
		if p.pos += tok.Size; tok.Op != ltlf.And && tok.Op != ltlf.Or {
			return p.operator(tok, at, args[0], func() *Formula { return p.binary(level) })
		}
		args = append(args, p.binary(level+1))
	}
}

func (p *parser) unary() *Formula {
	tok := p.peek()
	at := p.pos
	if f := p.comparison(); f != nil {
		return f
	}
	switch p.pos += tok.Size; {
	case p.err != nil:
	case tok.Text == "(" && !tok.Quoted:
		f := p.nested(func() *Formula { return p.binary(0) })
		if rest := p.rest(); rest == "" {
			p.fail(at, `this "(" is never closed`)
		} else if rest[0] != ')' {
			p.expectedOperator()
		}
		p.pos++
		return f
	case tok.Size == 0:
		p.fail(at, "expected a formula")
	case tok.Invalid || isBinary(tok.Op):
		p.fail(at, "expected a formula before %q", tok.Text)
	case tok.Op == ltlf.Prop:
		if rest := p.rest(); strings.HasPrefix(rest, "(") || strings.HasPrefix(rest, "[") {
			p.wordy = p.wordy || words[strings.ToLower(tok.Text)] != 0
			p.suggest(p.fail(at, "%q is neither an operator nor a function", tok.Text), tok.Text)
		}
		return p.atom(at, tok.Text, false)
	case tok.Op == ltlf.Last:
		return apply(ltlf.WeakNext, falsity)
	case tok.Op == ltlf.True || tok.Op == ltlf.False:
		return apply(tok.Op)
	default:
		return p.operator(tok, at, nil, func() *Formula { return p.operand(tok, at) })
	}
	return falsity
}

// operand reads the argument of a unary operator, and notes it where a reader might take that to be longer.
func (p *parser) operand(tok ltlf.Token, at int) *Formula {
	bare := !strings.HasPrefix(p.rest(), "(")
	f := p.unary()
	if next := p.peek(); bare && words[tok.Text] != 0 && tok.Op != ltlf.Not && isBinary(next.Op) && !f.future && p.src[p.pos-1] != ')' {
		p.note(at, "%q ends before %q; brackets say how far it reaches", tok.Text, next.Text)
	}
	return f
}

func (p *parser) nested(read func() *Formula) *Formula {
	defer func() { p.nesting-- }()
	if p.nesting++; p.nesting > maxNesting {
		p.fail(p.pos, "the formula is over the limit of %d for nesting", maxNesting)
		return falsity
	}
	return read()
}

// comparison reads a chain of comparisons, or returns nil if none comes next.
func (p *parser) comparison() *Formula {
	at := p.pos
	e, offset, err := condition.Leading(p.rest(), func(word string) bool {
		word, _, _ = strings.Cut(word, "[")
		return words[word] != 0
	})
	if p.compares = p.compares || e != nil || err != nil; err != nil {
		p.fail(at+offset, "%v", err).Hint = err.Hint
		return falsity
	} else if e == nil {
		return nil
	}
	var names []string
	for ; e.Op == "and"; e = e.Args[0] {
		names = append(names, e.Args[1].String())
	}
	names = append(names, e.String())
	slices.Reverse(names)
	links := make([]*Formula, len(names))
	for i, name := range names {
		links[i] = p.atom(at, name, true)
	}
	p.pos, p.comparisons = at+offset, append(p.comparisons, comparison{at, at + offset, names})
	return join(ltlf.And, links...)
}

func (p *parser) atom(at int, name string, compares bool) *Formula {
	f := apply(ltlf.Prop)
	if f.Atom = slices.Index(p.Atoms, name); f.Atom < 0 {
		if f.Atom, p.Atoms = len(p.Atoms), append(p.Atoms, name); compares {
			p.Conditions = append(p.Conditions, name)
		}
	}
	if compares != slices.Contains(p.Conditions, name) {
		p.fail(at, "%q is both a condition and a name in quotes", name).hint("write it in one way")
	} else if f.Atom >= ltlf.MaxProps {
		p.fail(at, "the requirements are over the limit of %d atoms", ltlf.MaxProps)
	}
	return f
}

// operator reads what follows an operator, and applies that. Left is nil for a unary one.
func (p *parser) operator(tok ltlf.Token, at int, left *Formula, operand func() *Formula) *Formula {
	boundsAt := p.pos
	from, to, bounded := p.bounds()
	steps := slices.Contains([]ltlf.Op{ltlf.Next, following, ltlf.Yesterday}, tok.Op)
	switch {
	case !bounded:
	case !tok.Op.IsFuture() && !tok.Op.IsPast() && !steps || tok.Op == ltlf.WeakNext || tok.Op == ltlf.WeakYesterday:
		p.fail(boundsAt, "%q takes no bounds", tok.Text)
	case steps && from != to:
		p.fail(boundsAt, "%q takes one bound, as in %[1]s[2]", tok.Text)
	case !steps && !strings.ContainsAny(p.src[boundsAt:p.pos], ",:") && !strings.Contains(p.src[boundsAt:p.pos], ".."):
		p.note(at, "one bound is read as that step alone; for the steps up to it, start the bounds with 0")
	}
	p.wordy = p.wordy || bounded && (left != nil || tok.Op.IsPast())
	right := p.nested(operand)
	if (tok.Op.IsPast() || tok.Op == rise || tok.Op == fall) && (right.future || left != nil && left.future) {
		p.fail(at, "%q looks back, and cannot hold an operator that looks ahead", tok.Text).hint("say it from the earlier step, with always and implies")
	}
	f := expand(tok.Op, from, to, left, right)
	if f.size > maxSize {
		p.fail(at, "the formula is over the limit of %d operators and atoms", maxSize)
		return falsity
	}
	return f
}

// expand returns an operator applied to its arguments, in terms of those that a [Formula] has.
func expand(op ltlf.Op, from, to int, left, right *Formula) *Formula {
	switch op {
	case ltlf.Iff:
		return apply(ltlf.And, apply(ltlf.Or, not(left), right), apply(ltlf.Or, left, not(right)))
	case xor:
		return not(expand(ltlf.Iff, 0, 0, left, right))
	case ltlf.WeakUntil:
		f := within(ltlf.Release, 0, less(to, from), right, apply(ltlf.Or, left, right))
		if from > 0 {
			f = apply(ltlf.And, within(ltlf.Always, 0, from-1, left), within(ltlf.Always, from, from, f))
		}
		return f
	case ltlf.StrongRelease:
		return not(expand(ltlf.WeakUntil, from, to, not(left), not(right)))
	case ltlf.Historically:
		return not(within(ltlf.Once, from, to, not(right)))
	case ltlf.WeakYesterday:
		return not(within(ltlf.Once, 1, 1, not(right)))
	case rise:
		return apply(ltlf.And, right, not(within(ltlf.Once, 1, 1, right)))
	case fall:
		return expand(rise, 0, 0, nil, not(right))
	case ltlf.Yesterday, following, ltlf.Next:
		if to == Unbounded && op == ltlf.Next {
			return apply(op, right)
		} else if to == Unbounded {
			from, to = 1, 1
		}
		if op == ltlf.Yesterday {
			return within(ltlf.Once, from, to, right)
		}
		op = ltlf.Eventually
	}
	if left == nil {
		return within(op, from, to, right)
	}
	return within(op, from, to, left, right)
}
