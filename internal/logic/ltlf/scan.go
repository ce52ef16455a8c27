package ltlf

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"parmod/internal/base/fault"
)

// maxWord bounds a word without quotes, since one of many operators is scanned again after each.
const maxWord = 256

type tokenKind int

const (
	endOfText tokenKind = iota
	opening
	closing
	operator // constants and names too
)

type token struct {
	kind    tokenKind
	op      Op
	text    string // as written, except that a name has lost its quotes
	quoted  bool
	negated bool // by Spot's "=0"
	at      int  // the offset in bytes
	bounds  *bounds
}

// A scanner cuts text into tokens. After an error it is at the end of the text.
type scanner struct {
	syntax    *Syntax
	name, src string
	pos       int
	tok, prev token
	err       *fault.Error
	failures  int
	remarks   []string // for [parser.notes]
}

// place returns "name:line:column" of an offset.
func (s *scanner) place(at int) string {
	before := s.src[:at]
	column := utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]) + 1
	return fmt.Sprintf("%s:%d:%d", s.name, strings.Count(before, "\n")+1, column)
}

// fail keeps the first error.
func (s *scanner) fail(at int, format string, args ...any) {
	s.pos, s.tok = len(s.src), token{}
	if s.failures++; s.failures > 1 {
		return
	}
	s.err = fault.BadInput("%s: %s", s.place(at), fmt.Sprintf(format, args...))
	s.err.Excerpt = excerpt(s.src, at)
}

// hint adds a hint to the last failure, if that is the one that was kept.
func (s *scanner) hint(format string, args ...any) {
	if s.failures == 1 {
		s.err.Hint = fmt.Sprintf(format, args...)
	}
}

// excerpt shows the line round an offset, with a caret below.
func excerpt(src string, at int) string {
	const reach = 50
	left := []rune(src[strings.LastIndexByte(src[:at], '\n')+1 : at])
	rest, _, _ := strings.Cut(src[at:], "\n")
	right := []rune(rest)
	if len(left) > reach {
		left = append([]rune("..."), left[len(left)-reach:]...)
	}
	if len(right) > reach {
		right = append(right[:reach], []rune("...")...)
	}
	line := strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, string(left)+string(right))
	return line + "\n" + strings.Repeat(" ", len(left)) + "^"
}

// advance moves to the next token. The end of the text stands just after the last token.
func (s *scanner) advance() {
	s.prev, s.tok = s.tok, token{at: s.pos}
	s.skipSpace()
	rest := s.src[s.pos:]
	if rest == "" {
		return
	}
	s.tok = token{kind: operator, at: s.pos}
	first, size := utf8.DecodeRuneInString(rest)
	switch n := s.wordLength(rest); {
	case n > maxWord:
		s.fail(s.pos, "this word is over the limit of %d bytes", maxWord)
		s.hint("a longer name needs quotes")
	case n > 0:
		s.scanWord(rest[:n])
	case s.scanSymbol(rest):
	case first == '(':
		s.tok.kind, s.tok.text, s.pos = opening, "(", s.pos+1
	case first == ')':
		s.tok.kind, s.tok.text, s.pos = closing, ")", s.pos+1
	case first == '"' || first == '\'' && s.syntax == Lydia:
		s.scanQuoted(rest[size:], string(first))
	case first == '“' || first == '”' || first == '„':
		s.scanQuoted(rest[size:], `"“”`)
	default:
		s.fail(s.pos, "unexpected character %q", first)
		s.suggestSyntax(string(first))
	}
}

func (s *scanner) skipSpace() {
	for s.pos < len(s.src) {
		switch rest := s.src[s.pos:]; {
		case rest[0] == ' ' || rest[0] >= '\t' && rest[0] <= '\r':
			s.pos++
		case rest[0] == '#':
			line, _, _ := strings.Cut(rest, "\n")
			s.pos += len(line)
		case s.syntax == Spot && strings.HasPrefix(rest, "/*"):
			if s.pos += CommentLength(rest); s.pos == len(s.src)-len(rest) {
				s.fail(s.pos, "this comment is never closed")
			}
		default:
			return
		}
	}
}

// CommentLength returns the length of the /* comment */ that text starts with, or 0 if it is never
// closed. Comments nest, as in Spot's formulas and in HOA.
func CommentLength(text string) int {
	depth := 0
	for i := 0; i+2 <= len(text); i++ {
		switch text[i : i+2] {
		case "/*":
			depth, i = depth+1, i+1
		case "*/":
			depth, i = depth-1, i+1
		}
		if depth == 0 {
			return i + 1
		}
	}
	return 0
}

func isDigit(b byte) bool { return b >= '0' && b <= '9' }

// wordLength returns the length of the run of letters, digits and underscores that text starts with.
func wordLength(text string) int {
	for i, r := range text {
		if r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) && !unicode.IsMark(r) {
			return i
		}
	}
	return len(text)
}

// wordLength allows for the dots in Spot's names.
func (s *scanner) wordLength(text string) int {
	n := wordLength(text)
	for s.syntax == Spot && n < len(text) && text[n] == '.' {
		n += 1 + wordLength(text[n+1:])
	}
	return n
}

func (s *scanner) scanSymbol(rest string) bool {
	const longest = len("<-->")
	for n := min(longest, len(rest)); n > 0; n-- {
		if op, ok := s.syntax.spellings[rest[:n]]; ok {
			s.tok.op, s.tok.text, s.pos = op, rest[:n], s.pos+n
			return true
		}
	}
	return false
}

func (s *scanner) scanWord(word string) {
	op, isKeyword := s.syntax.keyword(word)
	if !isKeyword {
		afterOperand := s.prev.kind == closing || s.prev.kind == operator && s.prev.op.arity() == 0
		first := s.syntax.splitWord(s.syntax, word, afterOperand)
		if first == "" {
			s.fail(s.pos, "%q is neither an operator nor a name in this syntax", word)
			s.hint("names have no capitals there; an operator may need a space after it")
			return
		}
		word = first
		op, isKeyword = s.syntax.keyword(word)
	}
	switch {
	case isKeyword:
	case s.syntax == Lydia && (word == "tt" || word == "ff" || word == "end"):
		s.fail(s.pos, "Lydia reserves %q, and has no LTLf formula for it", word)
		s.hint("write true, false or last")
		return
	case isDigit(word[0]):
		s.fail(s.pos, "a name cannot start with a digit")
		s.hint("put it in double quotes")
		s.suggestSyntax(word)
		return
	default:
		op = Prop
	}
	s.tok.op, s.tok.text, s.pos = op, word, s.pos+len(word)
	if isKeyword && (word == "X" || word == "F" || word == "G") {
		s.scanBrackets()
	} else if op == Prop && s.syntax == Spot {
		s.scanPolarity()
	}
}

// scanPolarity reads the "=0" or "=1" that Spot allows after a name.
func (s *scanner) scanPolarity() {
	rest := strings.TrimLeft(s.src[s.pos:], " ")
	if strings.HasPrefix(rest, "=0") || strings.HasPrefix(rest, "=1") {
		s.tok.negated, s.pos = rest[1] == '0', len(s.src)-len(rest)+2
	}
}

// scanQuoted reads a name from just after its opening quote. Any of the closers ends it.
func (s *scanner) scanQuoted(rest string, closers string) {
	var name strings.Builder
	escaped := false
	for i, r := range rest {
		switch {
		case unicode.IsControl(r):
			s.fail(s.pos, "this quote is not closed before a line end or a control character")
			return
		case !escaped && r == '\\':
			escaped = true
		case escaped && r != '\\' && !strings.ContainsRune(closers+`"'`, r) && !s.strayBackslash(len(s.src)-len(rest)+i-1):
			return
		case escaped || !strings.ContainsRune(closers, r):
			name.WriteRune(r)
			escaped = false
		case name.Len() == 0:
			s.fail(s.pos, "a name cannot be empty")
			return
		default:
			s.tok.op, s.tok.text, s.tok.quoted = Prop, name.String(), true
			s.pos = len(s.src) - len(rest) + i + utf8.RuneLen(r)
			return
		}
	}
	s.fail(s.pos, "this quote is never closed")
}

// strayBackslash deals with one that escapes neither a quote nor a backslash, and reports whether
// scanning goes on. Spot drops it.
func (s *scanner) strayBackslash(at int) bool {
	if s.syntax != Spot {
		s.fail(at, `in a name, a backslash can stand only before a quote or another backslash`)
		s.hint(`write \\ for a backslash; a name cannot hold a line end or a tab`)
	} else if s.remarks == nil {
		s.remarks = []string{s.place(at) + `: this backslash is dropped, as in Spot; write \\ to keep it`}
	}
	return s.syntax == Spot
}

// suggestSyntax names the flag for another syntax in which a spelling means something.
func (s *scanner) suggestSyntax(spelling string) {
	for _, other := range Syntaxes {
		if _, ok := other.spellings[spelling]; ok && other != s.syntax {
			s.hint("%q has a meaning with --syntax %s", spelling, other.Name)
			return
		}
	}
}
