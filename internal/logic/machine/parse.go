// Package machine reads and writes reward machines (Toro Icarte et al., 2018), in the text format of
// their authors' library. That library runs each line as Python. Here a line is only ever parsed.
//
//	0    # the initial state
//	[2]  # the terminal states
//	(0,0,'!k',ConstantRewardFunction(0))
//	(0,1,'k',ConstantRewardFunction(0))
//	(1,1,'!g',ConstantRewardFunction(0))
//	(1,2,'g',ConstantRewardFunction(1))
//
// The first guard of a state that holds is taken. Where none does, the episode ends with no reward.
package machine

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/ltlf"
)

// A Machine is a reward machine as its file states it.
type Machine struct {
	Props    []string
	Initial  int
	Terminal []int
	Edges    []Edge // in the order of the file
}

// An Edge is one line of a machine. It pays Reward, and what Pays names, as a [formats.DFAEdge] does.
type Edge struct {
	From, To int
	Guard    *ltlf.Formula
	Reward   float64
	Pays     string
}

const constantReward = "ConstantRewardFunction"

// rewardFunctions has the reward functions that take no argument.
var rewardFunctions = map[string]string{
	"RewardControl": formats.PaysControl, "RewardForward": formats.PaysForward, "RewardBackwards": formats.PaysBackwards,
}

var (
	startPattern  = pattern(`^(?:\s|#.*\n)*-?\d+\s*(?:#|\n|\[|$)`)
	statePattern  = pattern(`^-?\d+`)
	numberPattern = pattern(`^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?`)
	namePattern   = pattern(`^[\pL_][\pL\pM\pN_]*`)
)

// pattern compiles on first use, so that a tool that meets no machine starts sooner.
func pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

// Detect reports whether a text starts as a reward machine does: with a number on a line of its own.
func Detect(text []byte) bool { return startPattern().Match(text) }

// Parse reads a machine from decoded text. The name is for messages.
func Parse(name string, text []byte) (*Machine, error) {
	p := &parser{name: name, Machine: new(Machine), places: map[string]int{}}
	items := 0
	for line := range strings.Lines(string(text)) {
		p.number++
		if p.line, p.rest = strings.TrimRight(line, "\r\n"), strings.TrimRight(line, "\r\n"); p.atEnd() {
			continue
		}
		switch items++; items {
		case 1:
			p.Initial = p.state()
		case 2:
			p.terminals()
		default:
			p.edge()
		}
		if !p.atEnd() {
			p.expected("the end of the line")
		}
		if p.err != nil {
			return nil, p.err
		}
	}
	if items < 3 {
		return nil, fault.BadInput("%s: a reward machine needs its initial state, a list of terminal states and an edge, each on a line", name)
	}
	return p.Machine, nil
}

// A parser reads a line at a time. After an error the line is used up.
type parser struct {
	*Machine
	name       string
	number     int
	line, rest string
	places     map[string]int // of the propositions
	err        error
}

// fail notes an error at the start of what is left of the line.
func (p *parser) fail(format string, args ...any) {
	if p.err == nil {
		column := 1 + utf8.RuneCountInString(p.line[:len(p.line)-len(p.rest)])
		p.err = fault.BadInput("%s:%d:%d: %s", p.name, p.number, column, fmt.Sprintf(format, args...))
	}
	p.rest = ""
}

func (p *parser) expected(what string) {
	if p.skipSpace(); p.rest == "" {
		p.fail("expected %s, but the line ends", what)
	}
	p.fail("expected %s, but found %.24q", what, p.rest)
}

func (p *parser) skipSpace() { p.rest = strings.TrimLeftFunc(p.rest, unicode.IsSpace) }

func (p *parser) atEnd() bool {
	p.skipSpace()
	return p.rest == "" || p.rest[0] == '#'
}

func (p *parser) accept(token string) (found bool) {
	p.skipSpace()
	p.rest, found = strings.CutPrefix(p.rest, token)
	return found
}

func (p *parser) expect(token string) {
	if !p.accept(token) {
		p.expected(strconv.Quote(token))
	}
}

// peek returns what a pattern matches next, which may be nothing.
func (p *parser) peek(wanted func() *regexp.Regexp) string {
	p.skipSpace()
	return wanted().FindString(p.rest)
}

func (p *parser) state() int {
	digits := p.peek(statePattern)
	q, err := strconv.ParseInt(digits, 10, 32)
	if err != nil {
		p.expected("the number of a state")
	}
	p.accept(digits)
	return int(q)
}

func (p *parser) terminals() {
	if !p.accept("[") {
		p.expected("the list of terminal states, such as [2] or []")
	}
	for p.err == nil && !p.accept("]") {
		if p.Terminal = append(p.Terminal, p.state()); !p.accept(",") {
			p.expect("]")
			break
		}
	}
}

func (p *parser) edge() {
	var e Edge
	p.expect("(")
	e.From = p.state()
	p.expect(",")
	e.To = p.state()
	p.expect(",")
	e.Guard = p.guard()
	p.expect(",")
	e.Reward, e.Pays = p.reward()
	p.accept(",")
	p.expect(")")
	p.Edges = append(p.Edges, e)
}

// quotes has the closing mark for each opening one. Word processors put in the curly ones.
var quotes = [][2]string{{"'", "'"}, {`"`, `"`}, {"‘", "’"}, {"“", "”"}}

func (p *parser) guard() *ltlf.Formula {
	at := slices.IndexFunc(quotes, func(q [2]string) bool { return p.accept(q[0]) })
	if at < 0 {
		p.expected("a guard in quotes")
		return nil
	}
	conjunction := func() *ltlf.Formula { return p.joined("&", ltlf.And, p.literal) }
	f := p.joined("|", ltlf.Or, conjunction)
	if !p.accept(quotes[at][1]) {
		p.expected(`"&", "|" or the closing quote`)
	}
	return f
}

func (p *parser) joined(sign string, op ltlf.Op, operand func() *ltlf.Formula) *ltlf.Formula {
	args := []*ltlf.Formula{operand()}
	for p.accept(sign) {
		args = append(args, operand())
	}
	if len(args) == 1 {
		return args[0]
	}
	return ltlf.New(op, args...)
}

func (p *parser) literal() (f *ltlf.Formula) {
	negated := false
	for p.accept("!") {
		negated = !negated
	}
	name := p.peek(namePattern)
	switch name {
	case "":
		p.expected("a proposition, True or False")
		return ltlf.New(ltlf.False)
	case "True":
		f = ltlf.New(ltlf.True)
	case "False":
		f = ltlf.New(ltlf.False)
	default:
		if _, known := p.places[name]; !known {
			p.places[name], p.Props = len(p.Props), append(p.Props, name)
		}
		f = ltlf.NewProp(p.places[name])
	}
	if p.accept(name); negated {
		return ltlf.New(ltlf.Not, f)
	}
	return f
}

func (p *parser) reward() (constant float64, pays string) {
	name := p.peek(namePattern)
	if pays = rewardFunctions[name]; pays == "" && name != constantReward {
		p.expected(constantReward + ", RewardControl, RewardForward or RewardBackwards")
	}
	p.accept(name)
	if p.expect("("); pays == "" {
		digits := p.peek(numberPattern)
		var err error
		if constant, err = strconv.ParseFloat(digits, 64); err != nil || math.Abs(constant) > math.MaxFloat32 {
			p.expected("a number of at most 3e38")
		}
		p.accept(digits)
	}
	p.expect(")")
	return constant, pays
}
