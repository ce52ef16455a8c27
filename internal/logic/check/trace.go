// Package check judges traces by a formula, or by requirements. It reads whole traces of labels, as ParMod's JSON Lines
// or as a line of names for each step, and writes them in the second form. A [Watcher] takes any log a step at a time.
package check

import (
	"fmt"
	"regexp"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/text"
	"parmod/internal/logic/ltlf"
)

// An Episode is one trace: the names that hold at each of its steps.
type Episode struct {
	Number     int
	Steps      [][]string
	Rule       formats.Rule // that the trace states
	Terminated bool         // the environment ended it
}

// A File is the episodes of a trace file.
type File struct {
	Episodes []Episode
	Notes    []string // on what may not have been meant as it was read
}

// objectPattern matches the start of a JSON object, but not of a set such as {"a", "b"}.
var objectPattern = regexp.MustCompile(`^(?:\s|#.*\n)*\{\s*["“][^"”]*["”]\s*:`)

// Read reads a trace file of either form. The name is for messages.
func Read(name string, data []byte) (*File, error) {
	data, err := text.Decode(name, data)
	if err != nil {
		return nil, err
	}
	file, isJSON := &File{}, objectPattern.Match(data)
	add := file.addNames
	if isJSON {
		add = file.addRow
	}
	number, blank := 0, 0
	for line := range strings.Lines(string(data)) {
		number++
		if line = strings.TrimSpace(line); line == "" && blank == 0 && len(file.Episodes) > 0 {
			blank = number
		}
		if line == "" || line[0] == '#' {
			continue
		}
		if blank > 0 && !isJSON && len(file.Notes) == 0 {
			file.Notes = append(file.Notes, fmt.Sprintf("%s:%d: a blank line is no step; write - for a step where nothing holds", name, blank))
		}
		if err := add(fmt.Sprintf("%s, line %d", name, number), line); err != nil {
			return nil, err
		}
	}
	if len(file.Episodes) == 0 {
		return nil, fault.BadInput("%s is empty; expected a trace", name).
			WithHint("write a line of names for each step, and - where nothing holds")
	}
	return file, nil
}

// addRow adds a row of JSON Lines. Unlike a replay, a check needs nothing but the labels.
func (f *File) addRow(place, line string) error {
	row := formats.TraceRow{T: -1}
	if err := text.Unmarshal(place, []byte(line), &row); err != nil {
		return err
	}
	if row.Labels == nil && !row.Terminated {
		return fault.BadInput("%s: a row of a trace needs \"labels\"", place).WithHint("parmod-eval --trace and envsim run write traces")
	}
	if n := len(f.Episodes); n == 0 || row.Episode != f.Episodes[n-1].Number || row.T == 0 {
		f.Episodes = append(f.Episodes, Episode{Number: row.Episode, Rule: row.Rule})
	}
	e := &f.Episodes[len(f.Episodes)-1]
	if row.T >= 0 && row.T != len(e.Steps) {
		return fault.BadInput("%s: expected step %d of episode %d, but \"t\" is %d", place, len(e.Steps), e.Number, row.T)
	}
	e.Steps, e.Terminated = append(e.Steps, row.Labels), row.Terminated
	return nil
}

// addNames adds a line of names.
func (f *File) addNames(place, line string) error {
	names, err := ltlf.ParseNames(place, line)
	if err != nil {
		return err
	}
	if len(f.Episodes) == 0 {
		f.Episodes = []Episode{{}}
	}
	f.Episodes[0].Steps = append(f.Episodes[0].Steps, names)
	return nil
}

// Format returns a trace as a line of names for each step.
func Format(steps [][]string) string {
	var b strings.Builder
	for _, names := range steps {
		if len(names) == 0 {
			b.WriteString("-")
		}
		b.WriteString(strings.Join(ltlf.QuoteAll(names), " ") + "\n")
	}
	return b.String()
}
