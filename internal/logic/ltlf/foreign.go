package ltlf

import (
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// This file knows how papers and other tools write formulas. None of that is read, since most of
// it has more than one meaning. It serves for hints.

// foreignSigns has, for a spelling of ours, those that LaTeX, papers and other tools use.
var foreignSigns = invert(map[string]string{
	"F":   `\Diamond \diamond \lozenge \diamondsuit \eventually \F ♦ ◆ ⧫ ⬦`,
	"G":   `\Box \square \always \G ■ ⬜ ▢`,
	"X":   `\bigcirc \circ \Circle \ocircle \next \X ∘ ⚪ Ⓧ`,
	"WX":  `\bullet \CIRCLE ● •`,
	"U":   `\until \U`,
	"!":   `\neg \lnot \sim`,
	"&":   `\land \wedge \& /\ ⋀`,
	"|":   `\lor \vee \/ ⋁`,
	"->":  `\to \rightarrow \Rightarrow \longrightarrow \Longrightarrow \implies --> ==> ⟶ ⟹ ⊃`,
	"<->": `\leftrightarrow \Leftrightarrow \Longleftrightarrow \iff \equiv <--> <==> ⟷ ⟺ ≡`,
	"<=":  `\le \leq \leqslant ≤ ⩽`, ">=": `\ge \geq \geqslant ≥ ⩾`,
	"true": `\top`, "false": `\bot`, "(": `\left( \big( \Big(`, ")": `\right) \big) \Big)`,
	"": `$ \( \) \[ \] \, \; \: \! \quad \qquad`,
})

// foreignWords are names too, so they count only where nothing else makes sense of a formula.
var foreignWords = invert(map[string]string{
	"F": "f eventually finally", "G": "g always globally", "X": "x next", "WX": "n wx wnext", "U": "u until", "R": "release",
	"!": "not", "&": "and", "|": "or", "->": "implies", "<->": "iff",
})

func invert(spellings map[string]string) map[string]string {
	ours := map[string]string{}
	for our, theirs := range spellings {
		for their := range strings.FieldsSeq(theirs) {
			ours[their] = our
		}
	}
	return ours
}

// lazy puts off compiling a pattern, which only a mistake calls for.
func lazy(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

var (
	tlsfPattern  = lazy(`(?s)\bINFO\s*\{.*\bMAIN\s*\{`)
	fontPattern  = lazy(`\\(?:math[a-z]+|text[a-z]*|operatorname|mbox)\s*(?:\{([^{}]*)\}|\s(\w))`)
	signPattern  = lazy(`"(?:\\.|[^"\\])*"|#.*|\\(?:left|right|big|Big)[()]|/\\|\\[a-zA-Z]+|\\.|<?(?:--|==)>|[^\x00-\x7f]|\$`)
	wordPattern  = lazy(`"(?:\\.|[^"\\])*"|[\pL\pN_]+`)
	spacePattern = lazy(`"(?:\\.|[^"\\])*"|\s+`)
	// These are bounds as an index or as a comparison, and any bounds after a symbol.
	foreignBounds = lazy(`(\b[FG]+|<>|\[\]|[◇◊♢⋄□◻☐])\s*[_^]?\s*\{?\s*(?:\[\s*(\d+)\s*(?:\.\.|[:,;])\s*(\d+)\s*\]|\[?\s*([<>]=?)\s*(\d+)\s*\]?)\s*\}?`)
	boundedUntil  = lazy(`\bU\s*[_^]?\s*\{?\s*(?:\[\s*\d|<=?\s*\d)`)
)

// foreignHint returns a hint for a text that does not parse, or "" if nothing in it looks foreign.
func foreignHint(src string, syntax *Syntax) string {
	const longest = 1 << 20
	switch {
	case len(src) > longest:
		return ""
	case tlsfPattern().MatchString(src):
		return "this is TLSF, whose formula syfco extracts: syfco -f ltlxba-fin -m fully FILE | ltlf2dfa --syntax spot"
	case syntax != Default:
		return ""
	}
	if hint := Restatement(src); hint != "" {
		return hint
	}
	signs := respellSigns(src)
	switch {
	case boundedUntil().MatchString(signs):
		return "U has no bounds; for a U b within 5 steps, write (a U b) & F[0..5] b"
	case strings.Join(strings.Fields(signs), "") != strings.Join(strings.Fields(src), ""):
		return "the operators are written ! & | -> <-> X WX F G U R, and bounds as in F[0..5]"
	}
	return ""
}

// Restatement returns a hint with our spelling of a foreign formula, or "" if no respelling makes a formula of it.
func Restatement(src string) string {
	signs := respellSigns(src)
	for _, candidate := range []string{signs, respellWords(signs, unicode.IsUpper), respellWords(signs, unicode.IsLetter)} {
		p := newParser(Default, nil)
		if f, err := p.parse("", candidate); err == nil {
			hint := "here that is written " + f.Text(QuoteAll(p.names))
			if strings.Count(candidate, "WX") > strings.Count(src, "WX") {
				hint += ", with WX for the weak next; X is the strong one"
			}
			return hint
		}
	}
	return ""
}

// Respell returns a text with our signs and bounds in place of foreign ones, on one line. It need not be a formula.
func Respell(src string) string {
	return strings.TrimSpace(spacePattern().ReplaceAllStringFunc(respellSigns(src), func(match string) string {
		if match[0] == '"' {
			return match
		}
		return " "
	}))
}

// respellSigns rewrites all that cannot be a plain name.
func respellSigns(src string) string {
	src = fontPattern().ReplaceAllString(strings.ReplaceAll(src, `\_`, "_"), " $1$2 ")
	src = signPattern().ReplaceAllStringFunc(src, func(sign string) string {
		if ours, ok := foreignSigns[sign]; ok || sign == `\ ` {
			return " " + ours + " "
		}
		if sign[0] == '"' {
			return sign
		}
		return unstyled(sign)
	})
	return foreignBounds().ReplaceAllStringFunc(src, func(bounded string) string {
		m := foreignBounds().FindStringSubmatch(bounded)
		op, from, to := m[1], m[2], m[3]
		if symbol, ok := Default.spellings[op]; ok {
			op = symbols[symbol]
		}
		switch n := bound(m[5]); m[4] {
		case "<=":
			from, to = "0", m[5]
		case "<":
			from, to = "0", strconv.Itoa(n-1)
		case ">=":
			from = m[5]
		case ">":
			from = strconv.Itoa(n + 1)
		}
		return " " + op + "[" + from + ".." + to + "] "
	})
}

// unstyled puts plain letters for bold, italic and other styled ones, with spaces round operators such as 𝒰.
func unstyled(text string) string {
	var b strings.Builder
	for _, r := range text {
		plain := norm.NFKC.String(string(r))
		if _, isOperator := Default.spellings[plain]; isOperator && plain != string(r) && unicode.IsLetter(r) {
			plain = " " + plain + " "
		}
		b.WriteString(plain)
	}
	return b.String()
}

// respellWords rewrites the foreign words that are longer than a letter, and the letters that pass a test.
func respellWords(src string, counts func(rune) bool) string {
	return wordPattern().ReplaceAllStringFunc(src, func(word string) string {
		if ours, ok := foreignWords[strings.ToLower(word)]; ok && (len(word) > 1 || counts(rune(word[0]))) {
			return ours
		}
		return word
	})
}
