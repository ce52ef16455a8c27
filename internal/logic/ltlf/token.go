package ltlf

import (
	"strings"
	"unicode/utf8"

	"parmod/internal/base/fault"
)

// This file lends the default syntax's spellings and messages to the parser of requirements.

// A Token is an operator without its bounds, a constant, or a name.
type Token struct {
	Op      Op
	Text    string // as written, except that a name has lost its quotes
	Size    int    // in bytes
	Quoted  bool
	Invalid bool // it is none of those, as a bracket is
}

// FirstToken returns the token that a text in the default syntax starts with, or the zero value if it is empty.
func FirstToken(text string) Token {
	if text == "" {
		return Token{}
	}
	if strings.HasPrefix(text, "X[!]") {
		return Token{Op: Next, Text: "X[!]", Size: len("X[!]")}
	}
	s := scanner{syntax: Default, src: text}
	if n := wordLength(text); n > 0 {
		s.src = text[:n]
	}
	if s.advance(); s.err != nil || s.tok.kind != operator {
		_, size := utf8.DecodeRuneInString(text)
		size = max(size, wordLength(text))
		return Token{Text: text[:size], Size: size, Invalid: true}
	}
	return Token{Op: s.tok.op, Text: s.tok.text, Size: s.pos, Quoted: s.tok.quoted}
}

// ErrorAt returns an error that shows an offset in a file's text.
func ErrorAt(name, src string, at int, message string) *fault.Error {
	s := scanner{name: name, src: src}
	s.fail(at, "%s", message)
	return s.err
}
