// Package steplog reads a log a step at a time, in memory that does not grow: JSON Lines, a table with named
// columns, or a line of names for each step.
//
// It asks for no more input until it has given every whole line that it holds. A value that it needs and cannot
// read for certain is an error, and never a guess.
package steplog

import (
	"errors"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/ltlf"
)

// Needs says what a reader takes from each step.
type Needs struct {
	Numbers, Flags []string
	Period         float64 // the seconds between two steps, or 0 if that is not known
}

// A Step is one row of a log.
type Step struct {
	Episode, T int // T counts from 0 in each episode
	Numbers    []float64
	Flags      []bool
	// These are as a trace of ParMod's states them.
	Rule       formats.Rule
	Terminated bool
}

// A Form is a kind of log.
type Form int

// The forms.
const (
	Names  Form = iota
	Labels      // JSON Lines whose first row lists its labels
	Values      // other JSON Lines
	Table
)

// A Reader reads one log.
type Reader struct {
	Form Form

	*lines
	needs Needs
	notes func(string)
	noted map[string]bool
	read  func() error // fills in the step, but for its T

	step     Step
	restarts bool // the row says that it starts an episode
	clock    clock
}

// objectPattern matches the start of a JSON object, but not of a set such as {"a", "b"}.
var objectPattern = regexp.MustCompile(`^\s*\{\s*(?:["“][^"”]*["”]|'[^']*'|\w+)\s*:`)

// Open finds the form of a log. Unless that is live, it may look some lines ahead. The name is for messages, and
// notes is told of what may not have been meant as it was read. The reader of a table comes back even with an error.
func Open(name string, input io.Reader, needs Needs, live bool, notes func(string)) (*Reader, error) {
	r := &Reader{lines: newLines(name, input), needs: needs, notes: notes, noted: map[string]bool{}}
	r.step = Step{T: -1, Numbers: make([]float64, len(needs.Numbers)), Flags: make([]bool, len(needs.Flags))}
	skip := 0
	first, err := r.peek(0)
	for ; err == nil && isRemark(first) && skip < mostTitles; first, err = r.peek(skip) {
		skip++
	}
	switch extension := strings.ToLower(filepath.Ext(name)); {
	case errors.Is(err, io.EOF):
		return nil, r.empty()
	case err != nil:
		return nil, err
	case objectPattern.Match(first):
		r.openObjects(first)
	case len(needs.Numbers) > 0 || extension == ".csv" || extension == ".tsv" || r.isTable(skip, live):
		r.Form = Table
		return r, r.openTable()
	default:
		r.read = r.readNames
	}
	return r, nil
}

func (r *Reader) empty() error {
	return fault.BadInput("%s is empty; expected a trace", r.name).WithHint("write a line for each step: JSON, or a row under a header, or the names that hold")
}

// Next returns a step that is valid until the next call. After the last, of at least one, it returns io.EOF.
func (r *Reader) Next() (*Step, error) {
	s, episode := &r.step, r.step.Episode
	r.restarts, r.clock.given = false, false
	if err := r.read(); errors.Is(err, io.EOF) && s.T < 0 {
		return nil, r.empty()
	} else if err != nil {
		return nil, err
	}
	if s.T++; r.restarts || s.Episode != episode {
		s.T = 0
	}
	r.checkClock()
	return s, nil
}

// note says something the first time that it has cause to, for each key.
func (r *Reader) note(key, message string) {
	if !r.noted[key] {
		r.noted[key] = true
		r.notes(r.place() + ": " + message)
	}
}

func (r *Reader) readNames() error {
	line, err := r.content()
	if err != nil {
		return err
	}
	if isValues(string(line)) && !slices.ContainsFunc(r.needs.Flags, isValue) {
		return r.fail("expected names, but found a row of a table").WithHint("a table starts with a header that has each of %q, and another column", r.needs.Flags)
	}
	names, err := ltlf.ParseNames(r.place(), strings.TrimSpace(string(line)))
	clear(r.step.Flags)
	for _, name := range names {
		r.raise(name)
	}
	return err
}

// raise sets the flag of a name. Letter case may differ, if that is unambiguous and the log has not had the right one.
func (r *Reader) raise(name string) {
	flags := r.needs.Flags
	if i := slices.Index(flags, name); i >= 0 {
		r.step.Flags[i], r.noted[name] = true, true
		return
	}
	alike := func(flag string) bool { return strings.EqualFold(flag, name) }
	if i := slices.IndexFunc(flags, alike); i >= 0 && !slices.ContainsFunc(flags[i+1:], alike) && !r.noted[flags[i]] {
		r.step.Flags[i] = true
		r.note("case of "+flags[i], takenFor(name, flags[i]))
	}
}
