package steplog

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"parmod/internal/base/fault"
)

// mostTitles bounds the lines that may stand above a header.
const mostTitles = 200

// separators are tried in this order. A space stands for any run of them.
const separators = "\t;,| "

// A table reads rows under a header.
type table struct {
	*Reader
	separator byte
	header    []string
	columns   []column
	cells     [][]byte
	begun     bool // a row has been read
	mark      byte // between the whole part of a number and the rest; 0 until a number has shown it
	scratch   []byte
}

type column struct {
	index int
	slot  slot
}

// split appends the cells of a line, without the spaces around them. It is not complete if a quote is left open.
func split(cells [][]byte, line []byte, separator byte) (_ [][]byte, complete bool) {
	if bytes.IndexByte(line, '"') >= 0 {
		return splitQuoted(cells, line, separator)
	}
	if separator == ' ' {
		return append(cells, bytes.Fields(line)...), true
	}
	for {
		end := bytes.IndexByte(line, separator)
		if end < 0 {
			return append(cells, bytes.TrimSpace(line)), true
		}
		cells, line = append(cells, bytes.TrimSpace(line[:end])), line[end+1:]
	}
}

func splitQuoted(cells [][]byte, line []byte, separator byte) (_ [][]byte, complete bool) {
	read := func(lazy bool) ([]string, error) {
		r := csv.NewReader(bytes.NewReader(line))
		r.Comma, r.LazyQuotes, r.TrimLeadingSpace = rune(separator), lazy, separator != '\t'
		return r.Read()
	}
	record, err := read(false)
	if complete = !errors.Is(err, csv.ErrQuote) || bytes.Count(line, []byte(`"`))%2 == 0; err != nil {
		record, _ = read(true) // which takes any quotes
	}
	for _, cell := range record {
		cells = append(cells, []byte(strings.TrimSpace(cell)))
	}
	return cells, complete
}

func cellsOf(line string, separator byte) (names []string) {
	cells, _ := split(nil, []byte(line), separator)
	for _, cell := range cells {
		names = append(names, string(cell))
	}
	return names
}

func isValue(cell string) bool {
	_, isNumber := number([]byte(cell))
	_, isTruth := truth([]byte(cell))
	return isNumber || isTruth && !strings.HasPrefix(strings.ToLower(cell), "o") // on and off are common names
}

// isValues reports whether most of a line is values, as in a row and not in a title or a header.
func isValues(line string) bool {
	words := strings.FieldsFunc(line, func(c rune) bool { return strings.ContainsRune(separators+`"`, c) })
	return 2*len(slices.DeleteFunc(slices.Clone(words), isValue)) < len(words)
}

// places returns where some cells have a name: exactly or, failing that, loosely.
func places(cells []string, name string) (found []int) {
	for _, spell := range []func(string) string{strings.Clone, loosely} {
		for i, cell := range cells {
			if spell(cell) == spell(name) {
				found = append(found, i)
			}
		}
		if len(found) > 0 {
			break
		}
	}
	return found
}

// asHeader returns the table for the separator under which a line names most of what is needed, and the names it lacks.
func (r *Reader) asHeader(line []byte) (best *table, missing []string) {
	text := strings.TrimLeft(string(line), "# ") // NumPy writes a header as a comment
	for _, separator := range []byte(separators) {
		cells := cellsOf(text, separator)
		lacks := slices.DeleteFunc(r.wanted(), func(name string) bool { return len(places(cells, name)) > 0 })
		if best == nil || len(lacks) < len(missing) || len(lacks) == len(missing) && len(best.header) == 1 && separator != ' ' {
			best, missing = &table{Reader: r, separator: separator, header: cells}, lacks
		}
	}
	return best, missing
}

// isTable tells a table of flags from lines of names, by a row of values under a line that names a flag. In a live
// log it waits for a second line only if the first could be a whole header.
func (r *Reader) isTable(first int, live bool) bool {
	if live {
		t, missing := r.asHeader(r.ahead[first])
		if len(missing) > 0 || len(t.header) < 2 || t.separator == ' ' {
			return false
		}
		next, err := r.peek(first + 1)
		return err == nil && isValues(string(next))
	}
	for i, named := 0, false; i < mostTitles; i++ {
		line, err := r.peek(i)
		if err != nil {
			break
		}
		_, missing := r.asHeader(line)
		if names := len(missing) < len(r.needs.Flags); named && !names && !isRemark(line) && isValues(string(line)) {
			return true
		} else if names {
			named = true
		}
	}
	return false
}

// openTable finds the header, below any titles.
func (r *Reader) openTable() error {
	var nearest *table
	lacks, place := r.wanted(), r.name
	for r.number < mostTitles {
		line, err := r.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		t, missing := r.asHeader(line)
		switch {
		case len(bytes.TrimSpace(line)) == 0:
		case len(missing) == 0:
			if t.separator == ' ' && len(t.header) > 1 { // it may be a sentence
				if next, err := r.peek(0); err != nil || len(cellsOf(string(next), ' ')) != len(t.header) {
					continue
				}
			}
			r.read = t.read
			return t.bind()
		case !isRemark(line) && isValues(string(line)) && len(lacks) < len(r.wanted()):
			r.number = mostTitles // the rows have begun
		case len(missing) < len(lacks) || nearest == nil && !isRemark(line):
			nearest, lacks, place = t, missing, r.place()
		}
	}
	if nearest == nil || len(lacks) == 0 || len(lacks) == len(r.wanted()) && len(lacks) > 1 {
		return fault.BadInput("%s has no header with the columns %q", r.name, r.wanted()).WithHint("it takes CSV with a line of names, or JSON Lines")
	}
	return fault.BadInput("%s: there is no column %q", place, lacks[0]).WithChoices(lacks[0], "The header has", nearest.header)
}

func (t *table) bind() error {
	for len(t.header) > 1 && t.header[len(t.header)-1] == "" {
		t.header = t.header[:len(t.header)-1]
	}
	for i, name := range t.wanted() {
		found := places(t.header, name)
		if len(found) > 1 {
			return t.fail("columns %d and %d could both be %q", found[0]+1, found[1]+1, name)
		}
		if t.columns = append(t.columns, column{found[0], slot(i)}); t.header[found[0]] != name {
			t.note("column "+name, takenFor(t.header[found[0]], name))
		}
	}
	for i, name := range t.header {
		at, ok := extraSlot(name)
		if ok && !slices.ContainsFunc(t.columns, func(c column) bool { return c.index == i || c.slot == at }) {
			t.columns, t.clock.counts = append(t.columns, column{i, at}), t.clock.counts || name == "t"
		}
	}
	return nil
}

func (t *table) read() error {
	for {
		if err := t.readCells(); err != nil {
			return err
		}
		if !t.isAside() {
			break
		}
	}
	beyond := t.cells[min(len(t.header), len(t.cells)):]
	if slices.ContainsFunc(beyond, func(cell []byte) bool { return len(cell) > 0 }) || len(t.cells) < len(t.header) {
		return t.fail("the row has %d cells, and the header %d", len(t.cells), len(t.header))
	}
	t.begun = true
	for _, c := range t.columns {
		cell, err := t.plain(c)
		if err == nil {
			err = t.store(c.slot, cell)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *table) readCells() error {
	line, err := t.content()
	for complete := false; err == nil; {
		if t.cells, complete = split(t.cells[:0], line, t.separator); complete {
			return nil
		}
		start, unclosed := bytes.Clone(line), t.fail("a quote is never closed")
		if line, err = t.next(); errors.Is(err, io.EOF) || len(start) > 1<<16 {
			return unclosed
		}
		line = append(append(start, '\n'), line...)
	}
	return err
}

var (
	summaryPattern = regexp.MustCompile(`(?i)^(?:(?:sub|grand )?totals?|sum|mean|average)\b`)
	unitsPattern   = regexp.MustCompile(`^[\[(]?(?:-*|1?[\pL%°/][\pL%°/^*·²³ \d-]*)[\])]?$`)
	unknownPattern = regexp.MustCompile(`(?i)^(?:nan|n/?a|null|none|err\w*)$`)
)

// isAside reports whether the cells are no step: they are empty, the header again, its units, or a sum.
func (t *table) isAside() bool {
	if first := t.cells[0]; len(first) > 0 && (first[0] >= '0' && first[0] <= '9' || first[0] == '-') && t.begun {
		return false
	}
	is := func(test func(c column, cell []byte) bool) bool {
		return len(t.wanted()) > 0 && !slices.ContainsFunc(t.columns, func(c column) bool { return c.index >= len(t.cells) || !test(c, t.cells[c.index]) })
	}
	switch {
	case !slices.ContainsFunc(t.cells, func(cell []byte) bool { return len(cell) > 0 }):
	case is(func(c column, cell []byte) bool { return string(cell) == t.header[c.index] }):
		t.note("header", "the header comes again, and the trace goes on; a column \"episode\" tells runs apart")
	case !t.begun && is(func(_ column, cell []byte) bool {
		_, isTruth := truth(cell)
		return unitsPattern.Match(cell) && !isValue(string(cell)) && !isTruth && !unknownPattern.Match(cell)
	}):
		t.note("units", "this row is taken for units, which are not converted")
	case t.begun && summaryPattern.Match(t.cells[0]):
		t.note("summary", fmt.Sprintf("the row %q is not taken for a step", t.cells[0]))
	default:
		return false
	}
	return true
}

var groupedPattern = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}$`)

// plain returns a column's cell with a decimal point. A log has to keep to that or to a comma, so that neither can
// be mistaken for what sets off thousands.
func (t *table) plain(c column) ([]byte, error) {
	cell, mark := t.cells[c.index], byte('.')
	comma := bytes.IndexByte(cell, ',')
	if comma >= 0 {
		mark = ','
		t.scratch = append(t.scratch[:0], cell...)
		t.scratch[comma] = '.'
	}
	switch {
	case c.slot < 0 && comma >= 0:
		return t.scratch, nil
	case c.slot < 0 || comma < 0 && (t.mark == '.' || bytes.IndexByte(cell, '.') < 0):
		return cell, nil
	case comma >= 0 && (bytes.Count(cell, []byte(",")) > 1 || bytes.IndexByte(cell, '.') >= 0), t.mark != 0 && t.mark != mark,
		t.mark == 0 && t.separator != ';' && groupedPattern.Match(cell):
		return nil, t.fail("cannot tell what %q means as %q", cell, t.header[c.index]).WithHint("keep to one decimal mark, and do not set off thousands")
	}
	if t.mark = mark; comma >= 0 {
		return t.scratch, nil
	}
	return cell, nil
}
