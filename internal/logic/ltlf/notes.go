package ltlf

import (
	"fmt"
	"regexp"
	"strings"
)

// notes lists the signs that a formula is read otherwise than it was meant.
func (p *parser) notes(f *Formula) []string {
	if p.syntax != Default {
		return p.remarks
	}
	var notes []string
	at, hasBare := p.firstOperator["X"]
	if _, hasStrong := p.firstOperator["X[!]"]; hasBare && hasStrong {
		notes = append(notes, fmt.Sprintf("%s: X is read as the strong next, like the X[!] beside it; "+
			"if it is the weak one, pass --syntax spot or --syntax lydia", p.place(at)))
	}
	notes = append(notes, p.boundsNotes()...)
	for _, name := range p.names {
		at, bare := p.firstName[name]
		if !bare {
			continue
		}
		if meant, remedy := p.unglued(name, f); meant != "" {
			return append(notes, fmt.Sprintf("%s: %s is read as one name; for %s, %s (quotes round the name silence this)",
				p.place(at), name, meant, remedy))
		}
	}
	return notes
}

// These match a name that is perhaps a formula without its spaces.
var (
	gluedFuture = regexp.MustCompile(`^([FGX]+)([a-z_].*)$`) // as Spot reads it
	gluedUnary  = regexp.MustCompile(`^((?:W?X|[FG])+|(?:W?Y|[OH])+)([a-z_].*)$`)
	gluedBinary = regexp.MustCompile(`^(.*?[a-z0-9])([URWMS](?:W?X|[FG])*)([a-z_].*)$`)
)

// unglued returns the formula that a name was likely meant as, if any, and how to get it. Goal, Food
// and pickUp are likelier to be names, unless nothing else makes the whole formula temporal.
func (p *parser) unglued(name string, whole *Formula) (meant, remedy string) {
	words := strings.Fields(unstyled(name))
	if len(words) != 1 {
		return strings.Join(words, " "), "write it so"
	}
	isLetter := func(word string) bool { return len(strings.TrimRight(word, "_0123456789")) <= 1 }
	suspect := func(ops, rest string) bool { return len(ops) > 1 || p.props[rest] != nil || !whole.IsTemporal() }
	if m := gluedFuture.FindStringSubmatch(words[0]); m != nil && (suspect(m[1], m[2]) || isLetter(m[2])) {
		return m[1] + " " + m[2], "add the space or pass --syntax spot"
	}
	if m := gluedUnary.FindStringSubmatch(words[0]); m != nil && suspect(m[1], m[2]) {
		return m[1] + " " + m[2], "add the space"
	}
	if m := gluedBinary.FindStringSubmatch(words[0]); m != nil {
		noWord := m[2] == "U" && !strings.ContainsAny(m[3][:1], "lmnprst") // as in Up, Under and Used
		if suspect(m[2], m[3]) || isLetter(m[1]) && isLetter(m[3]) || noWord {
			return strings.Join(m[1:], " "), "add the spaces"
		}
	}
	return "", ""
}
