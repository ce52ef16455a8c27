package condition

import (
	"maps"
	"math"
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
	tokenPattern = regexp.MustCompile(namePattern + `|` + numberPattern + `|[<>=!]=|&&|\|\||\*\*|\S`)
	isName       = regexp.MustCompile(`^` + namePattern).MatchString
	isNumber     = regexp.MustCompile(`^` + numberPattern).MatchString
)

// spellings maps the other ways to write an operator to the one that the parser knows.
var spellings = map[string]string{
	"&": "and", "&&": "and", "|": "or", "||": "or", "!": "not", "**": "^", "≤": "<=", "≥": ">=", "≠": "!=",
}

// Compile compiles a condition on a state, whose numbers have the names of the variables.
//
// From the loosest, the operators are: or; and; not; < <= > >= == !=, which chain as in
// 0 < x < 1; + -; * /; the sign; ^. There are the constant pi and the functions abs, sqrt, sin,
// cos, min, max, hypot and atan2.
func Compile(source string, variables []string) (Condition, error) {
	if len(source) > maxLength {
		return nil, fault.BadInput("the condition is longer than %d bytes", maxLength)
	}
	p := &parser{source: source, variables: variables}
	for _, span := range tokenPattern.FindAllStringIndex(source, -1) {
		text := source[span[0]:span[1]]
		if usual, ok := spellings[text]; ok {
			text = usual
		}
		p.tokens = append(p.tokens, token{text, span[0]})
	}
	p.tokens = append(p.tokens, token{"", len(source)})
	whole := p.disjunction()
	if next := p.tokens[0]; next.text == "=" {
		p.fail(next.at, fault.BadInput(`write "==" to compare two numbers`))
	} else if next.text != "" {
		p.fail(next.at, fault.BadInput("expected an operator, but found %s", next))
	}
	if condition := p.condition(whole); p.err == nil {
		return condition, nil
	}
	return nil, p.err
}

type token struct {
	text string // empty at the end
	at   int
}

func (t token) String() string {
	if t.text == "" {
		return "the end"
	}
	return strconv.Quote(t.text)
}

// A term is a part of the source, compiled: either a number or a condition.
type term struct {
	at        int
	number    number
	condition Condition
}

// A parser keeps its first error, and then sees only the end of the source.
type parser struct {
	source    string
	variables []string
	tokens    []token // those still to read, the last of which is the end
	err       *fault.Error
}

func (p *parser) fail(at int, err *fault.Error) {
	if p.err != nil {
		return
	}
	line := strings.NewReplacer("\n", " ", "\t", " ").Replace(p.source)
	err.Excerpt = line + "\n" + strings.Repeat(" ", utf8.RuneCountInString(p.source[:at])) + "^"
	p.err, p.tokens = err, p.tokens[len(p.tokens)-1:]
}

// accept reads the next token if it is one of the given ones, and returns it, or else "".
func (p *parser) accept(texts ...string) string {
	text := p.tokens[0].text
	if text == "" || !slices.Contains(texts, text) {
		return ""
	}
	p.tokens = p.tokens[1:]
	return text
}

func (p *parser) expect(text string) {
	if next := p.tokens[0]; p.accept(text) == "" {
		p.fail(next.at, fault.BadInput("expected %q, but found %s", text, next))
	}
}

func (p *parser) condition(t term) Condition {
	if t.condition == nil {
		p.fail(t.at, fault.BadInput("expected a condition, but this is a number").WithHint("compare it with something, as in vx > 0.5"))
	}
	return t.condition
}

func (p *parser) number(t term) number {
	if t.number == nil {
		p.fail(t.at, fault.BadInput("expected a number, but this is a condition"))
	}
	return t.number
}

func (p *parser) disjunction() term { return p.connective("or", or, p.conjunction) }
func (p *parser) conjunction() term { return p.connective("and", and, p.negation) }

func (p *parser) connective(word string, join func(a, b Condition) Condition, operand func() term) term {
	left := operand()
	for p.accept(word) != "" {
		left = term{at: left.at, condition: join(p.condition(left), p.condition(operand()))}
	}
	return left
}

func (p *parser) negation() term {
	if at := p.tokens[0].at; p.accept("not") != "" {
		return term{at: at, condition: not(p.condition(p.negation()))}
	}
	return p.comparison()
}

func (p *parser) comparison() term {
	left := p.sum()
	chain := left
	for comparisons[p.tokens[0].text] != nil {
		operator := p.accept(p.tokens[0].text)
		right := p.sum()
		link := compare(operator, p.number(left), p.number(right))
		if chain.condition != nil {
			link = and(chain.condition, link)
		}
		chain, left = term{at: chain.at, condition: link}, right
	}
	return chain
}

func (p *parser) sum() term     { return p.operations(p.product, "+", "-") }
func (p *parser) product() term { return p.operations(p.signed, "*", "/") }

func (p *parser) operations(operand func() term, operators ...string) term {
	left := operand()
	for operator := p.accept(operators...); operator != ""; operator = p.accept(operators...) {
		left = term{at: left.at, number: binary(arithmetic[operator], p.number(left), p.number(operand()))}
	}
	return left
}

func (p *parser) signed() term {
	at := p.tokens[0].at
	if sign := p.accept("+", "-"); sign != "" {
		return term{at: at, number: binary(arithmetic[sign], constant(0), p.number(p.signed()))}
	}
	base := p.atom()
	if p.accept("^") != "" {
		return term{at: at, number: binary(arithmetic["^"], p.number(base), p.number(p.signed()))}
	}
	return base
}

func (p *parser) atom() term {
	t := p.tokens[0]
	p.accept(t.text)
	switch {
	case t.text == "(":
		inner := p.disjunction()
		p.expect(")")
		return term{t.at, inner.number, inner.condition}
	case isNumber(t.text):
		value, err := strconv.ParseFloat(t.text, 64)
		if err != nil {
			p.fail(t.at, fault.BadInput("%s is too large", t.text))
		}
		return term{at: t.at, number: constant(value)}
	case !isName(t.text) || slices.Contains([]string{"and", "or", "not"}, t.text):
		p.fail(t.at, fault.BadInput("expected a number or a variable, but found %s", t))
	case p.accept("(") != "":
		return term{at: t.at, number: p.call(t)}
	case slices.Contains(p.variables, t.text):
		return term{at: t.at, number: variable(slices.Index(p.variables, t.text))}
	case t.text == "pi":
		return term{at: t.at, number: constant(math.Pi)}
	default:
		p.fail(t.at, fault.BadInput("the state has no variable %s", t).WithChoices(t.text, "It has", p.variables))
	}
	return term{at: t.at}
}

// call reads the arguments of a function, and the bracket that closes them.
func (p *parser) call(name token) number {
	defer p.expect(")")
	if f, ok := unaryFunctions[name.text]; ok {
		return unary(f, p.number(p.disjunction()))
	}
	if f, ok := binaryFunctions[name.text]; ok {
		first := p.number(p.disjunction())
		p.expect(",")
		return binary(f, first, p.number(p.disjunction()))
	}
	known := slices.AppendSeq(slices.Collect(maps.Keys(unaryFunctions)), maps.Keys(binaryFunctions))
	slices.Sort(known)
	p.fail(name.at, fault.BadInput("there is no function %s", name).WithChoices(name.text, "The functions are", known))
	return nil
}
