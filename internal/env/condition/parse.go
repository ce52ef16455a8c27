package condition

import (
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"parmod/internal/base/fault"
)

// maxLength bounds the source of a condition in bytes, and with it the depth of the recursion.
const maxLength = 4096

const (
	namePattern   = `[\pL_][\pL\pN_.]*(?:\[\d+\])?`
	numberPattern = `(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?`
)

var (
	// The arrows and <> are tokens so that a condition ends before them, where it is part of a formula.
	tokenPattern = regexp.MustCompile(namePattern + `|` + numberPattern + `|<?[-=]>|<>|[<>=!]=|&&|\|\||\*\*|\S`)
	isName       = regexp.MustCompile(`^` + namePattern).MatchString
	isNumber     = regexp.MustCompile(`^` + numberPattern).MatchString
)

// spellings maps the other ways to write an operator to the one that the parser knows.
var spellings = map[string]string{
	"&": "and", "&&": "and", "|": "or", "||": "or", "!": "not", "**": "^", "≤": "<=", "≥": ">=", "≠": "!=",
}

// Parse reads a condition.
//
// From the loosest, the operators are: or; and; not; < <= > >= == !=, which chain as in
// 0 < x < 1; + -; * /; the sign; ^. There are the constant pi and the functions abs, sqrt, sin,
// cos, min, max, hypot and atan2.
func Parse(source string) (*Expression, error) {
	if len(source) > maxLength {
		return nil, fault.BadInput("the condition is longer than %d bytes", maxLength)
	}
	p := newParser(source, nil)
	e := p.disjunction()
	if p.refuseAssignment(); p.next.text != "" {
		p.fail(p.next.at, fault.BadInput("expected an operator, but found %s", p.next))
	}
	if p.condition(e); p.err != nil {
		return nil, pointAt(source, p.failedAt, p.err)
	}
	return e, nil
}

// Leading reads the comparison, or the chain of them, that a part of a formula starts with, and returns the
// offset of what follows. The reserved words are no variables. There is neither an expression nor an error if
// the text does not look like a comparison. With an error, the offset is that of the mistake.
func Leading(text string, reserved func(word string) bool) (e *Expression, offset int, err *fault.Error) {
	p := newParser(text[:min(len(text), maxLength)], reserved)
	e = p.comparison()
	switch p.refuseAssignment(); {
	case !p.calculates:
		return nil, 0, nil
	case p.err == nil && p.next.text == "" && len(text) > maxLength:
		return nil, 0, fault.BadInput("the condition is longer than %d bytes", maxLength)
	}
	if p.condition(e); p.err != nil {
		return nil, p.failedAt, p.err
	}
	return e, p.next.at, nil
}

func pointAt(source string, at int, err *fault.Error) *fault.Error {
	line := strings.NewReplacer("\n", " ", "\t", " ").Replace(source)
	err.Excerpt = line + "\n" + strings.Repeat(" ", utf8.RuneCountInString(source[:at])) + "^"
	return err
}

type token struct {
	text    string // empty at the end
	at, end int
}

func (t token) String() string {
	if t.text == "" {
		return "the end"
	}
	return strconv.Quote(t.text)
}

// A parser keeps its first error, and then sees only the end of the source.
type parser struct {
	source     string
	reserved   func(string) bool // nil unless the source is part of a formula
	next       token
	calculates bool // it has read something that only a comparison has
	err        *fault.Error
	failedAt   int
}

func newParser(source string, reserved func(string) bool) *parser {
	p := &parser{source: source, reserved: reserved}
	p.advance()
	return p
}

func (p *parser) advance() {
	from := p.next.end
	p.next = token{"", len(p.source), len(p.source)}
	if span := tokenPattern.FindStringIndex(p.source[from:]); span != nil && p.err == nil {
		p.next = token{p.source[from+span[0] : from+span[1]], from + span[0], from + span[1]}
	}
	if usual, ok := spellings[p.next.text]; ok {
		p.next.text = usual
	}
}

func (p *parser) fail(at int, err *fault.Error) {
	if p.err == nil {
		p.err, p.failedAt = err, at
		p.advance()
	}
}

func (p *parser) refuseAssignment() {
	if p.next.text == "=" {
		p.calculates = true
		p.fail(p.next.at, fault.BadInput(`write "==" to compare two numbers`))
	}
}

// accept reads the next token if it is one of the given ones, and returns it, or else "".
func (p *parser) accept(texts ...string) string {
	text := p.next.text
	if text == "" || !slices.Contains(texts, text) {
		return ""
	}
	p.advance()
	return text
}

func (p *parser) expect(text string) {
	if next := p.next; p.accept(text) == "" {
		p.fail(next.at, fault.BadInput("expected %q, but found %s", text, next))
	}
}

func (p *parser) condition(e *Expression) *Expression {
	if !e.IsCondition() {
		p.fail(e.at, fault.BadInput("expected a condition, but this is a number").WithHint("compare it with something, as in vx > 0.5"))
	}
	return e
}

func (p *parser) number(e *Expression) *Expression {
	if e.IsCondition() {
		p.fail(e.at, fault.BadInput("expected a number, but this is a condition"))
	}
	return e
}

func apply(op string, at int, args ...*Expression) *Expression {
	return &Expression{Op: op, Args: args, at: at}
}

func (p *parser) disjunction() *Expression { return p.connective("or", p.conjunction) }
func (p *parser) conjunction() *Expression { return p.connective("and", p.negation) }

func (p *parser) connective(word string, operand func() *Expression) *Expression {
	left := operand()
	for p.accept(word) != "" {
		left = apply(word, left.at, p.condition(left), p.condition(operand()))
	}
	return left
}

func (p *parser) negation() *Expression {
	if at := p.next.at; p.accept("not") != "" {
		return apply("not", at, p.condition(p.negation()))
	}
	return p.comparison()
}

func (p *parser) comparison() *Expression {
	left := p.sum()
	chain := left
	for comparisons[p.next.text] != nil {
		operator := p.accept(p.next.text)
		p.calculates = true
		right := p.sum()
		link := apply(operator, chain.at, p.number(left), p.number(right))
		if chain != left {
			link = apply("and", chain.at, chain, link)
		}
		chain, left = link, right
	}
	return chain
}

func (p *parser) sum() *Expression     { return p.operations(p.product, "+", "-") }
func (p *parser) product() *Expression { return p.operations(p.signed, "*", "/") }

func (p *parser) operations(operand func() *Expression, operators ...string) *Expression {
	left := operand()
	for operator := p.accept(operators...); operator != ""; operator = p.accept(operators...) {
		p.calculates = true
		left = apply(operator, left.at, p.number(left), p.number(operand()))
	}
	return left
}

func (p *parser) signed() *Expression {
	at := p.next.at
	if sign := p.accept("+", "-"); sign != "" {
		return apply(sign, at, p.number(p.signed()))
	}
	base := p.atom()
	if p.accept("^") != "" {
		return apply("^", at, p.number(base), p.number(p.signed()))
	}
	return base
}

// inner reads what stands in brackets. In a formula that is a number, since the formula reads any other brackets.
func (p *parser) inner() *Expression {
	if p.reserved != nil {
		return p.sum()
	}
	return p.disjunction()
}

func (p *parser) atom() *Expression {
	t := p.next
	p.accept(t.text)
	switch {
	case t.text == "(":
		calculated := p.calculates
		inner := p.inner()
		if p.expect(")"); p.err != nil {
			p.calculates = calculated
		}
		inner.at = t.at
		return inner
	case isNumber(t.text):
		value, err := strconv.ParseFloat(t.text, 64)
		if err != nil {
			p.fail(t.at, fault.BadInput("%s is too large", t.text))
		}
		return &Expression{Op: Number, Value: value, at: t.at}
	case !isName(t.text) || slices.Contains([]string{"and", "or", "not"}, t.text) || p.reserved != nil && p.reserved(t.text):
		p.fail(t.at, fault.BadInput("expected a number or a variable, but found %s", t))
	case p.accept("(") != "":
		return p.call(t)
	}
	return &Expression{Op: Variable, Name: t.text, at: t.at}
}

// call reads the arguments of a function, and the bracket that closes them.
func (p *parser) call(name token) *Expression {
	e := apply(name.text, name.at)
	if unaryFunctions[name.text] == nil && binaryFunctions[name.text] == nil {
		p.fail(name.at, fault.BadInput("there is no function %s", name).WithChoices(name.text, "The functions are", Functions()))
		return e
	}
	p.calculates = true
	if e.Args = append(e.Args, p.number(p.inner())); binaryFunctions[name.text] != nil {
		p.expect(",")
		e.Args = append(e.Args, p.number(p.inner()))
	}
	p.expect(")")
	return e
}

// Functions returns the names of the functions, sorted.
func Functions() []string {
	return slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(unaryFunctions)), maps.Keys(binaryFunctions))))
}
