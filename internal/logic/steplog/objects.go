package steplog

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"

	"parmod/formats"
	"parmod/internal/base/text"
)

// objects reads JSON Lines. A value is known by its path, such as arm.joints[1].
//
// It has a scanner of its own, since encoding/json would take most of a monitor's time, and refuses the
// Infinity that Python writes.
type objects struct {
	*Reader
	slots  map[string][]slot
	filled []bool // of each number and flag, in this row

	rest     []byte
	path     []byte
	labelled bool // the row lists its labels
	count    int  // its "t", or -1
	episode  int  // of the row before
}

var (
	errSyntax    = errors.New("bad syntax")
	statePattern = regexp.MustCompile(`^(?:s|obs)(\[\d+\])$`)
)

func (r *Reader) openObjects(first []byte) {
	o := &objects{Reader: r, slots: map[string][]slot{}, filled: make([]bool, len(r.wanted()))}
	var row struct {
		Labels, Variables []string
	}
	_ = json.Unmarshal(first, &row) // a bad row is reported in its turn
	if r.Form, r.read, r.clock.counts = Values, o.read, true; row.Labels != nil {
		r.Form = Labels
	}
	for _, name := range []string{"episode", "time", "timestamp", "t"} {
		if at, _ := extraSlot(name); !slices.Contains(r.wanted(), name) {
			o.slots[name] = []slot{at}
		}
	}
	for i, name := range r.wanted() {
		paths := []string{name}
		if m := statePattern.FindStringSubmatch(name); m != nil {
			paths = append(paths, "state"+m[1])
		} else if j := slices.Index(row.Variables, name); j >= 0 && i < len(r.needs.Numbers) {
			paths = []string{fmt.Sprintf("state[%d]", j)}
		}
		for _, path := range paths {
			o.slots[path] = append(o.slots[path], slot(i))
		}
	}
}

func (o *objects) read() error {
	line, err := o.content()
	if err != nil {
		return err
	}
	clear(o.filled)
	clear(o.step.Flags)
	o.rest, o.path, o.labelled, o.count = line, o.path[:0], false, -1
	o.step.Rule, o.step.Terminated = formats.Rule{}, false
	if err = errSyntax; o.skip() == '{' {
		err = o.value(0)
	}
	if errors.Is(err, errSyntax) || err == nil && o.skip() != 0 {
		if err := text.Unmarshal(o.place(), line, new(map[string]any)); err != nil {
			return err
		}
		return o.fail("expected one JSON object, of at most %d levels", deepest)
	}
	if o.restarts = o.labelled && o.count == 0; err != nil {
		return err
	}
	if next := o.step.T + 1; o.labelled && o.count > 0 && o.count != next && o.step.Episode == o.episode {
		return o.fail("expected step %d of episode %d, but \"t\" is %d", next, o.step.Episode, o.count)
	}
	o.episode = o.step.Episode
	for i, filled := range o.filled {
		isFlag := i >= len(o.needs.Numbers)
		if !filled && isFlag && !o.labelled && !o.step.Terminated {
			return o.fail("a row needs %q, or \"labels\" with the names that hold", o.wanted()[i])
		} else if !filled && !isFlag {
			var row map[string]any
			_ = json.Unmarshal(line, &row) // without its keys, the hint is only shorter
			return o.fail("the row has no %q", o.wanted()[i]).WithChoices(o.wanted()[i], "It has", slices.Sorted(maps.Keys(row)))
		}
	}
	return nil
}

// skip passes over spaces, and returns the byte that follows, or 0.
func (o *objects) skip() byte {
	for i, c := range o.rest {
		if c != ' ' && c != '\t' {
			if i > 0 {
				o.rest = o.rest[i:]
			}
			return max(c, 1)
		}
	}
	return 0
}

func (o *objects) accept(c byte) bool {
	if o.skip() != c {
		return false
	}
	o.rest = o.rest[1:]
	return true
}

const deepest = 100

func (o *objects) value(depth int) error {
	opening := o.skip()
	if opening != '{' && opening != '[' {
		return o.scalar()
	}
	closing, parent := opening+2, len(o.path)
	if o.rest = o.rest[1:]; depth > deepest {
		return errSyntax
	}
	isLabels := depth == 1 && opening == '[' && string(o.path) == "labels"
	if o.labelled = o.labelled || isLabels; o.accept(closing) {
		return nil
	}
	for i := 0; ; i++ {
		var err error
		if o.path = o.path[:parent]; isLabels {
			var name []byte
			if name, err = o.text(); err == nil {
				o.raise(string(name))
			}
		} else if err = o.enter(opening, i, depth); err == nil {
			err = o.value(depth + 1)
		}
		if err != nil || o.accept(closing) {
			return err
		} else if !o.accept(',') {
			return errSyntax
		}
	}
}

// enter adds to the path the index or the key of what comes next.
func (o *objects) enter(opening byte, i, depth int) error {
	if opening == '[' {
		o.path = append(strconv.AppendInt(append(o.path, '['), int64(i), 10), ']')
		return nil
	}
	key, err := o.text()
	if err != nil || !o.accept(':') {
		return errSyntax
	}
	if depth > 0 {
		o.path = append(o.path, '.')
	}
	o.path = append(o.path, key...)
	return nil
}

func (o *objects) text() ([]byte, error) {
	if o.skip() != '"' {
		return nil, errSyntax
	}
	for i, escaped := 1, false; i < len(o.rest); i++ {
		switch literal := o.rest[:i+1]; o.rest[i] {
		case '\\':
			i, escaped = i+1, true
		case '"':
			if o.rest = o.rest[i+1:]; !escaped {
				return literal[1:i], nil
			}
			var plain string
			if json.Unmarshal(literal, &plain) != nil {
				return nil, errSyntax
			}
			return []byte(plain), nil
		}
	}
	return nil, errSyntax
}

func (o *objects) scalar() (err error) {
	var token []byte
	if o.skip() == '"' {
		if token, err = o.text(); err != nil {
			return err
		}
	} else {
		n := 0
		for n < len(o.rest) && isBare[o.rest[n]] {
			n++
		}
		if token, o.rest = o.rest[:n], o.rest[n:]; n == 0 {
			return errSyntax
		}
	}
	for _, at := range o.slots[string(o.path)] {
		if at >= 0 && o.filled[at] {
			return o.fail("the row has %q twice", o.wanted()[at])
		} else if at >= 0 {
			o.filled[at] = true
		}
		if err := o.store(at, token); err != nil {
			return err
		}
	}
	switch isTrue := bytes.Equal(token, []byte("true")); string(o.path) {
	case "t":
		if o.Form != Labels {
			break
		}
		if count, err := strconv.Atoi(string(token)); err == nil {
			o.count = count
		}
	case "accept":
		o.step.Rule.Accept = string(token)
	case "accept_terminated":
		o.step.Rule.AcceptTerminated = isTrue
	case "terminated":
		o.step.Terminated = isTrue
	}
	return nil
}

// isBare has the bytes of a number, and of a word such as true.
var isBare = func() (table [256]bool) {
	for c := range table {
		table[c] = c >= '0' && c <= '9' || c|0x20 >= 'a' && c|0x20 <= 'z' || c == '+' || c == '-' || c == '.'
	}
	return table
}()
