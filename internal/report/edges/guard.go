package edges

import (
	"slices"
	"strings"
	"unicode"
)

// shorten fits a guard into so many characters. It first leaves out what must not hold, if something else must.
func shorten(guard string, most int) string {
	if len([]rune(guard)) > most && len(wanted(guard)) > 0 {
		if short := strings.Join(wanted(guard), " & "); short != guard {
			guard = short + " & …"
		}
	}
	return clip(guard, most)
}

// clip cuts text to so many characters, on one line.
func clip(text string, most int) string {
	runes := []rune(strings.Join(strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }), " "))
	if len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return string(runes)
}

// wanted returns the terms of a conjunction that are not negated. Any other guard is one term.
func wanted(guard string) (terms []string) {
	depth, quoted, start := 0, false, 0
	for i, r := range guard {
		switch {
		case r == '"':
			quoted = !quoted
		case quoted:
		case r == '(':
			depth++
		case r == ')':
			depth--
		case r == '|' && depth == 0:
			return []string{guard}
		case r == '&' && depth == 0:
			terms, start = append(terms, strings.TrimSpace(guard[start:i])), i+1
		}
	}
	terms = append(terms, strings.TrimSpace(guard[start:]))
	return slices.DeleteFunc(terms, func(term string) bool { return term == "" || term[0] == '!' })
}
