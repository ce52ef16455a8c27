package ltlf

import (
	"strings"
	"unicode/utf8"

	"parmod/internal/base/fault"
)

// ParseNames reads a set of names, which spaces or commas separate and braces or brackets may
// enclose. A lone "-" is the empty set. Names are spelled as in the default syntax, except that no
// word is reserved. The place is for messages.
func ParseNames(place, line string) ([]string, error) {
	var names []string
	s := scanner{syntax: Default, src: line}
	if before, _, _ := strings.Cut(line, "#"); strings.TrimSpace(before) == "-" {
		return nil, nil
	}
	for s.skipSpace(); s.pos < len(line); s.skipSpace() {
		rest := line[s.pos:]
		switch first, _ := utf8.DecodeRuneInString(rest); {
		case wordLength(rest) > 0:
			names, s.pos = append(names, rest[:wordLength(rest)]), s.pos+wordLength(rest)
		case first == ',' || first == '}' || first == ']' || s.pos == 0 && (first == '{' || first == '['):
			s.pos++
		case strings.ContainsRune(`"“”„`, first):
			if s.advance(); s.err != nil {
				return nil, fault.BadInput("%s: a name in quotes is empty or never closed, or has a stray backslash", place)
			}
			names = append(names, s.tok.text)
		default:
			return nil, fault.BadInput("%s: unexpected character %q", place, first).
				WithHint("a line lists the names that hold at one step; one with other characters than letters, digits and _ needs double quotes")
		}
	}
	return names, nil
}
