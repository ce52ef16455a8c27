package cheader

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// A source is C text in the making. In a format, $ stands for the prefix of the header's names, and @ for
// that in capitals.
type source struct {
	strings.Builder
	prefix *strings.Replacer
}

func newSource(name string) *source {
	return &source{prefix: strings.NewReplacer("$", name+"_", "@", strings.ToUpper(name)+"_")}
}

// blank returns an empty source with the same prefix.
func (s *source) blank() *source { return &source{prefix: s.prefix} }

func (s *source) expand(format string, args ...any) string {
	return fmt.Sprintf(s.prefix.Replace(format), args...)
}

func (s *source) line(format string, args ...any) { s.WriteString(s.expand(format, args...) + "\n") }

// width is that of a line of numbers, or of a comment.
const width = 110

// list writes items with commas, on as many indented lines as they need.
func (s *source) list(items []string) {
	words := make([]string, len(items))
	for i, item := range items {
		words[i] = item + map[bool]string{true: ","}[i < len(items)-1]
	}
	for _, line := range fill(words, width-4) {
		s.line("    %s", line)
	}
}

// table writes a constant array.
func (s *source) table(element, name string, items []string) {
	head := s.expand("static const %s $%s[%d] = {", element, name, len(items))
	if all := strings.Join(items, ", "); len(head)+len(all) < width {
		s.line("%s%s};", head, all)
		return
	}
	s.line("%s", head)
	s.list(items)
	s.line("};")
}

func (s *source) floats(name string, numbers []float32) {
	items := make([]string, len(numbers))
	for i, x := range numbers {
		items[i] = single(x)
	}
	s.table("float", name, items)
}

// ints writes an array of the narrowest type that holds its numbers.
func (s *source) ints(name string, numbers []int) {
	items, most := make([]string, len(numbers)), 0
	for i, x := range numbers {
		items[i], most = strconv.Itoa(x), max(most, x, -x)
	}
	switch {
	case most <= math.MaxInt8:
		s.table("signed char", name, items)
	case most <= math.MaxInt16:
		s.table("short", name, items)
	default:
		s.table("int", name, items)
	}
}

func wrap(text string, width int) []string { return fill(strings.Fields(text), width) }

func fill(words []string, width int) (lines []string) {
	line := ""
	for _, word := range words {
		if line != "" && len(line)+1+len(word) > width {
			lines, line = append(lines, line), ""
		}
		line = strings.TrimPrefix(line+" "+word, " ")
	}
	return append(lines, line)
}

// single returns the shortest literal of a float.
func single(x float32) string { return literal(float64(x), 32) + "f" }

func literal(x float64, bits int) string {
	text := strconv.FormatFloat(x, 'g', -1, bits)
	if !strings.ContainsAny(text, ".e") {
		text += ".0"
	}
	return text
}

// remark makes a user's text safe inside a comment: it cannot end that, start another, or hold a trigraph.
func remark(text string) string {
	text = strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, text)
	for _, pair := range []string{"*/", "/*", "??"} {
		for strings.Contains(text, pair) {
			text = strings.ReplaceAll(text, pair, pair[:1]+" "+pair[1:])
		}
	}
	return text
}

// identifier keeps the letters and digits of ASCII, and puts one underscore for each run of the rest.
func identifier(name string) string {
	return strings.Join(strings.FieldsFunc(name, func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r)
	}), "_")
}

// A scope hands out names that differ from each other.
type scope map[string]bool

func (s scope) unique(name string) string {
	free := name
	for n := 2; s[free]; n++ {
		free = fmt.Sprint(name, "_", n)
	}
	s[free] = true
	return free
}

// quote returns a string literal.
func quote(text string) string {
	literal := `"`
	for _, b := range []byte(text) {
		if b < ' ' || b > '~' || strings.IndexByte(`"\?`, b) >= 0 {
			literal += fmt.Sprintf(`\%03o`, b)
		} else {
			literal += string(b)
		}
	}
	return literal + `"`
}
