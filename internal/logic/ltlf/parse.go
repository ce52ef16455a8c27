package ltlf

import (
	"slices"
	"strings"

	"parmod/internal/base/fault"
	"parmod/internal/base/text"
)

// The limits on a formula.
const (
	MaxBytes = 64 << 20
	MaxSize  = 4_000_000 // operators and propositions, with bounded operators written out
	MaxDepth = 10_000
	MaxProps = 4096
)

// A Spec is a formula with the names of its propositions, in the order in which they first appear.
type Spec struct {
	Formula *Formula
	Props   []string
	// Conditions are those of the propositions whose names are comparisons of state variables.
	Conditions []string
	// Notes point out what another tool would read differently.
	Notes []string
}

// String returns the formula in the default syntax.
func (s *Spec) String() string { return s.Formula.Text(QuoteAll(s.Props)) }

// Parse reads a formula from the bytes of a file. The name is for messages. Any known propositions
// come first in the result, whether the formula uses them or not.
func Parse(name string, data []byte, syntax *Syntax, known ...string) (*Spec, error) {
	if len(data) > MaxBytes {
		return nil, fault.BadInput("%s is over the limit of %d MiB for a formula", name, MaxBytes>>20)
	}
	data, err := text.Decode(name, data)
	if err != nil {
		return nil, err
	}
	if syntax == LTLf2DFA {
		syntax = ltlf2dfaGrammar(string(data))
	}
	p := newParser(syntax, known)
	f, err := p.parse(name, string(data))
	if p.err != nil {
		hints := []string{foreignHint(string(data), syntax), p.err.Hint}
		p.err.Hint = strings.Join(slices.DeleteFunc(hints, func(hint string) bool { return hint == "" }), "; ")
	}
	if err != nil {
		return nil, err
	}
	return &Spec{Formula: f, Props: p.names, Notes: p.notes(f)}, nil
}

// ltlf2dfaGrammar picks one of LTLf2DFA's two grammars: "start" is a constant only among past
// operators, and "last" only elsewhere.
func ltlf2dfaGrammar(src string) *Syntax {
	s := scanner{syntax: LTLf2DFA, src: src}
	for s.advance(); s.tok.kind != endOfText; s.advance() {
		if s.tok.op.IsPast() || s.tok.op == trigger {
			return LTLf2DFA.without(Last)
		}
	}
	return LTLf2DFA.without(start)
}

// A GuardParser reads formulas that have no temporal operator, all over one list of propositions.
type GuardParser struct{ p *parser }

// NewGuardParser returns a parser for guards in a syntax, whose propositions start with known.
func NewGuardParser(syntax *Syntax, known []string) GuardParser {
	return GuardParser{newParser(syntax, known)}
}

// Props returns the known propositions, followed by any others that guards have used.
func (g GuardParser) Props() []string { return g.p.names }

// Parse reads one guard. The name is for messages.
func (g GuardParser) Parse(name, guard string) (*Formula, error) {
	f, err := g.p.parse(name, guard)
	if err == nil && f.IsTemporal() {
		return nil, fault.BadInput("%s: a guard cannot have a temporal operator", name)
	}
	return f, err
}

type parser struct {
	scanner
	names   []string
	props   map[string]*Formula
	nesting int

	// What notes needs: the first use of each operator's spelling and of each name without quotes,
	// and every operator with bounds.
	firstOperator, firstName map[string]int
	boundedOperators         []token
}

func newParser(syntax *Syntax, known []string) *parser {
	p := &parser{props: map[string]*Formula{}, firstOperator: map[string]int{}, firstName: map[string]int{}}
	p.syntax = syntax
	for _, name := range known {
		p.prop(name)
	}
	return p
}

func (p *parser) prop(name string) *Formula {
	f, ok := p.props[name]
	if !ok {
		f = NewProp(len(p.names))
		p.props[name], p.names = f, append(p.names, name)
	}
	return f
}

func (p *parser) parse(name, src string) (*Formula, error) {
	p.scanner = scanner{syntax: p.syntax, name: name, src: src}
	if p.advance(); p.tok.kind == endOfText && p.err == nil {
		return nil, fault.BadInput("%s is empty; expected a formula", name).WithHint("for example: F(red & X F blue)")
	}
	f := p.binary(0)
	if p.tok.kind == closing {
		p.fail(p.tok.at, `this ")" closes nothing`)
	} else if p.tok.kind != endOfText {
		p.expectedOperator()
	}
	if p.err != nil {
		return nil, p.err
	}
	return f, nil
}

func (p *parser) expectedOperator() {
	tok, prev := p.tok, p.prev
	p.fail(tok.at, "expected an operator before %q", tok.text)
	if strings.Contains(p.src[prev.at:tok.at], "\n") {
		p.hint("a file holds one formula; join several with &")
	}
	for _, t := range []token{prev, tok} {
		if t.op == Prop && !t.quoted {
			p.suggestSyntax(t.text)
		}
	}
}

// binary reads a formula whose outer operators are of a level or tighter.
func (p *parser) binary(depth int) *Formula {
	if depth == len(p.syntax.levels) {
		return p.unary()
	}
	level, first := p.syntax.levels[depth], p.binary(depth+1)
	var ops []token
	var args []*Formula
	for p.tok.kind == operator && slices.Contains(level.ops, p.tok.op) {
		ops = append(ops, p.tok)
		p.advance()
		args = append(args, p.binary(depth+1))
	}
	if len(ops) == 0 {
		return first
	}
	return p.group(level.grouping, ops, slices.Insert(args, 0, first))
}

// group gives meaning to a chain in which ops[i] stands between args[i] and args[i+1].
func (p *parser) group(g grouping, ops []token, args []*Formula) *Formula {
	switch g {
	case toLeft:
		for i, op := range ops {
			args[i+1] = p.apply(op, args[i], args[i+1])
		}
		return args[len(ops)]
	case toRight:
		for i, op := range slices.Backward(ops) {
			args[i] = p.apply(op, args[i], args[i+1])
		}
		return args[0]
	case allEqual:
		for i, op := range ops {
			args[i] = p.apply(op, args[i], args[i+1])
		}
		if len(ops) == 1 {
			return args[0]
		}
		return p.checked(ops[0], New(And, args[:len(ops)]...))
	}
	return p.apply(ops[0], args...)
}

func (p *parser) unary() *Formula {
	tok := p.tok
	p.nesting++
	defer func() { p.nesting-- }()
	switch {
	case p.nesting > MaxDepth:
		p.tooDeep(tok)
	case tok.kind == opening:
		return p.bracketed()
	case tok.kind == operator && tok.op == Prop:
		return p.named()
	case tok.kind == operator && tok.op.arity() == 0:
		p.advance()
		return p.apply(tok)
	case tok.kind == operator && tok.op.arity() == 1:
		if noteFirst(p.firstOperator, tok); tok.bounds != nil {
			p.boundedOperators = append(p.boundedOperators, tok)
		}
		p.advance()
		return p.apply(tok, p.unary())
	default:
		p.expectedFormula()
	}
	return New(False)
}

func (p *parser) expectedFormula() {
	tok, prev := p.tok, p.prev
	if prev.kind == endOfText {
		p.fail(tok.at, "expected a formula before %q", tok.text)
	} else {
		p.fail(tok.at, "expected a formula after %q", prev.text)
	}
	isWord := func(t token) bool { return t.text != "" && wordLength(t.text) == len(t.text) }
	if isWord(tok) {
		p.hint(`%s is an operator; as a name it needs quotes: "%[1]s"`, tok.text)
	} else if isWord(prev) && prev.op.arity() == 1 {
		p.hint(`%s is an operator; as a name it needs quotes: "%[1]s"`, prev.text)
	}
}

func (p *parser) bracketed() *Formula {
	open := p.tok
	p.advance()
	f := p.binary(0)
	switch p.tok.kind {
	case closing:
		p.advance()
	case endOfText:
		p.fail(open.at, `this "(" is never closed`)
	default:
		p.expectedOperator()
	}
	return f
}

func (p *parser) named() *Formula {
	tok := p.tok
	f := p.prop(tok.text)
	if !tok.quoted {
		noteFirst(p.firstName, tok)
	}
	if p.advance(); f.Prop >= MaxProps {
		p.fail(tok.at, "the formula is over the limit of %d propositions", MaxProps)
	}
	if tok.negated {
		return New(Not, f)
	}
	return f
}

// apply returns an operator applied to its arguments, in terms of the exported operators.
func (p *parser) apply(tok token, args ...*Formula) *Formula {
	var f *Formula
	switch {
	case tok.bounds != nil:
		return p.bounded(tok, args[0])
	case tok.op == xor:
		f = New(Not, New(Iff, args...))
	case tok.op == trigger:
		f = New(Not, New(Since, New(Not, args[0]), New(Not, args[1])))
	case tok.op == start:
		f = New(WeakYesterday, New(False))
	default:
		f = New(tok.op, args...)
	}
	return p.checked(tok, f)
}

// checked refuses a formula that is past a limit or mixes tenses.
func (p *parser) checked(tok token, f *Formula) *Formula {
	switch {
	case f.future && f.past:
		p.fail(tok.at, "%q mixes past and future operators; a formula can have only one kind", tok.text)
		p.hint("Y, WY, O, H and S are past operators; as names they need quotes")
	case f.depth > MaxDepth:
		p.tooDeep(tok)
	case f.size > MaxSize:
		p.fail(tok.at, "the formula is over the limit of %d operators and propositions", MaxSize)
	}
	if p.err != nil {
		return New(False)
	}
	return f
}

func (p *parser) tooDeep(tok token) {
	p.fail(tok.at, "the formula is over the limit of %d for nesting", MaxDepth)
}

func noteFirst(first map[string]int, tok token) {
	if _, ok := first[tok.text]; !ok {
		first[tok.text] = tok.at
	}
}
