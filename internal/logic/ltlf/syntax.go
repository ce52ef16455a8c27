package ltlf

import (
	"maps"
	"strings"
)

// Operators that only some syntaxes have. The parser rewrites them in terms of the others.
const (
	xor     = Since + 1 + iota
	trigger // the dual of Since
	start   // the first position
)

// A Syntax is one tool's way to write formulas.
type Syntax struct {
	Name string

	spellings map[string]Op // of every operator and constant
	levels    []level       // the binary operators, loosest first
	bounds    bool          // whether it has X[n], F[n..m] and G[n..m]
	// splitWord returns the first token of a word that is not in spellings: the word itself if it is
	// a name, and "" if it is illegal.
	splitWord func(s *Syntax, word string, afterOperand bool) string
}

// A level is a set of binary operators that bind equally tightly.
type level struct {
	grouping grouping
	ops      []Op
}

// A grouping says what a chain such as "a -> b -> c" means.
type grouping int

const (
	toRight grouping = iota
	toLeft
	flat     // one operator with many arguments
	allEqual // every argument is equivalent to the next
)

// The syntaxes. Those of other tools follow their grammars: parsetl.yy and scantl.ll of Spot,
// ltlf.lark and ppltl.lark of LTLf2DFA, and ltlf/parser.yy and ltlf/lexer.l of Lydia.
var (
	Default = &Syntax{
		Name: "default",
		spellings: spell(map[Op]string{
			Not: "¬", And: "∧", Or: "∨", Implies: "→ ⇒", Iff: "↔ ⇔", True: "⊤", False: "⊥", Last: "last",
			Next: "X X[!] ○ ◯", WeakNext: "WX", Eventually: "<> ◇ ◊ ♢ ⋄", Always: "[] □ ◻ ☐",
			WeakUntil: "W", StrongRelease: "M",
			Yesterday: "Y", WeakYesterday: "WY", Once: "O", Historically: "H", Since: "S",
		}),
		levels: []level{
			{toRight, []Op{Iff}}, {toRight, []Op{Implies}}, {flat, []Op{Or}}, {flat, []Op{And}},
			{toRight, []Op{Until, Release, WeakUntil, StrongRelease, Since}},
		},
		bounds:    true,
		splitWord: splitOperatorRun,
	}
	Spot = &Syntax{
		Name: "spot",
		spellings: spell(map[Op]string{
			Not: "¬", And: `/\ * ∧ ∩`, Or: `\/ + ∨ ∪`, Implies: "--> → ⟶ ⇒ ⟹", Iff: "<--> ↔ ⇔", xor: "xor ^ ⊕",
			True: "1", False: "0", Next: "X[!] Ⓧ", WeakNext: "X () ○ ◯", Eventually: "<> ◇ ⋄ ♢", Always: "[] □ ⬜ ◻",
			Release: "V", WeakUntil: "W", StrongRelease: "M",
		}),
		levels: []level{
			{toRight, []Op{Iff, Implies}}, {flat, []Op{Or}}, {toLeft, []Op{xor}}, {flat, []Op{And}},
			{toRight, []Op{Until, Release, WeakUntil, StrongRelease}},
		},
		bounds:    true,
		splitWord: splitSpotWord,
	}
	LTLf2DFA = &Syntax{
		Name: "ltlf2dfa",
		spellings: spell(map[Op]string{
			Last: "last", Next: "X", WeakNext: "WX", start: "start",
			Yesterday: "Y", WeakYesterday: "WY", Once: "O", Historically: "H", Since: "S", trigger: "P",
		}),
		levels: []level{
			{allEqual, []Op{Iff}}, {toLeft, []Op{Implies}}, {flat, []Op{Or}}, {flat, []Op{And}},
			{toRight, []Op{Until, Since}}, {toRight, []Op{Release, trigger}},
		},
		splitWord: splitSpaced,
	}
	Lydia = &Syntax{
		Name:      "lydia",
		spellings: spell(map[Op]string{Last: "last", Next: "X[!]", WeakNext: "X", Release: "V"}),
		levels: []level{
			{toLeft, []Op{Iff}}, {toRight, []Op{Implies}}, {toLeft, []Op{Until}}, {toLeft, []Op{Release}},
			{flat, []Op{Or}}, {flat, []Op{And}},
		},
		splitWord: splitAtCapital,
	}

	// Syntaxes lists them all.
	Syntaxes = []*Syntax{Default, Spot, LTLf2DFA, Lydia}
)

// spell returns the spellings that all syntaxes share, together with more.
func spell(more map[Op]string) map[string]Op {
	spellings := map[string]Op{
		"true": True, "false": False, "!": Not, "~": Not, "&": And, "&&": And, "|": Or, "||": Or,
		"->": Implies, "=>": Implies, "<->": Iff, "<=>": Iff, "F": Eventually, "G": Always, "U": Until, "R": Release,
	}
	for op, words := range more {
		for word := range strings.FieldsSeq(words) {
			spellings[word] = op
		}
	}
	return spellings
}

// without returns a syntax in which the spellings of some operators are free for names.
func (s *Syntax) without(op Op) *Syntax {
	less := *s
	less.spellings = maps.Clone(s.spellings)
	maps.DeleteFunc(less.spellings, func(_ string, o Op) bool { return o == op })
	return &less
}

// keyword looks up a whole word. Constants may be written in any case.
func (s *Syntax) keyword(word string) (Op, bool) {
	if op, ok := s.spellings[word]; ok {
		return op, true
	}
	op, ok := s.spellings[strings.ToLower(word)]
	return op, ok && op.arity() == 0
}

// isReserved reports whether a word would be read as anything but one name.
func (s *Syntax) isReserved(word string) bool {
	_, ok := s.keyword(word)
	return ok || s.splitWord(s, word, false) != word
}

func (op Op) arity() int {
	switch op {
	case False, True, Prop, Last, start:
		return 0
	case Not, Next, WeakNext, Eventually, Always, Yesterday, WeakYesterday, Once, Historically:
		return 1
	}
	return 2
}

// leadingOperator returns the unary or binary operator that a word starts with, or "".
func (s *Syntax) leadingOperator(word string, arity int) string {
	for n := min(2, len(word)); n > 0; n-- {
		if op, ok := s.spellings[word[:n]]; ok && op.arity() == arity {
			return word[:n]
		}
	}
	return ""
}

// splitOperatorRun splits a word that is nothing but unary operators of one tense, such as XF.
// So GO and OFF are names.
func splitOperatorRun(s *Syntax, word string, _ bool) string {
	first := s.leadingOperator(word, 1)
	for rest := word; rest != ""; {
		next := s.leadingOperator(rest, 1)
		if next == "" || s.spellings[next].IsPast() != s.spellings[first].IsPast() {
			return word
		}
		rest = rest[len(next):]
	}
	return first
}

// splitSpotWord takes a leading F, G or X for an operator unless a digit follows, and likewise a
// leading binary operator where no name can stand.
func splitSpotWord(s *Syntax, word string, afterOperand bool) string {
	if op := s.leadingOperator(word, 2); afterOperand && op != "" {
		return op
	}
	if op := s.leadingOperator(word, 1); op != "" && !isDigit(word[1]) {
		return op
	}
	return word
}

// splitSpaced follows LTLf2DFA, which is like Lydia except that no small letter may follow an
// operator.
func splitSpaced(s *Syntax, word string, _ bool) string {
	first := splitAtCapital(s, word, false)
	if first != "" && isCapital(rune(first[0])) && !isCapital(rune(word[len(first)])) {
		return ""
	}
	return first
}

// splitAtCapital follows Lydia, whose names have no capitals.
func splitAtCapital(s *Syntax, word string, _ bool) string {
	switch at := strings.IndexFunc(word, isCapital); {
	case at < 0:
		return word
	case at > 0:
		return word[:at]
	}
	return s.leadingOperator(word, 1) + s.leadingOperator(word, 2)
}

func isCapital(r rune) bool { return r >= 'A' && r <= 'Z' }
