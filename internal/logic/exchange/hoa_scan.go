package exchange

import (
	"fmt"
	"strconv"
	"strings"

	"parmod/internal/base/fault"
	"parmod/internal/logic/ltlf"
)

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
			for isWordByte(rest[0]) && n < len(rest) && (isWordByte(rest[n]) || rest[n] == ':' || rest[n] == '.') && rest[n-1] != ':' {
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
