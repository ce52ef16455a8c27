package check

import (
	"fmt"
	"slices"
	"strings"

	"parmod/internal/base/fault"
	"parmod/internal/logic/dfa"
)

// A Verdict says whether an episode satisfies a formula. Steps count from 0.
type Verdict struct {
	Episode   int  `json:"episode"`
	Steps     int  `json:"steps"`
	Satisfied bool `json:"satisfied"`
	// MetAt is the first step at which the trace so far satisfied the formula.
	MetAt *int `json:"met_at,omitempty"`
	// LostAt is the first step after which nothing could satisfy it any more.
	LostAt *int `json:"lost_at,omitempty"`
	// Laps counts the acceptances, under --accept again.
	Laps *int `json:"laps,omitempty"`
	// Terminated says that a task which lasts has failed because the environment ended the episode.
	Terminated bool `json:"terminated,omitempty"`
}

// Judge runs an episode through a minimal DFA. Names that the DFA lacks make no difference.
func Judge(d *dfa.DFA, e Episode) Verdict {
	v, q := Verdict{Episode: e.Number, Steps: len(e.Steps)}, d.Initial
	for t, names := range e.Steps {
		q = d.StepFunc(q, func(prop int) bool { return slices.Contains(names, d.Props[prop]) })
		if v.MetAt == nil && d.Accepting[q] {
			v.MetAt = new(t)
		}
		if v.LostAt == nil && d.IsLost(q) {
			v.LostAt = new(t)
		}
	}
	v.Satisfied = d.Accepting[q]
	return v
}

// Failure returns the error for a goal that was missed, or nil if all episodes satisfy the formula.
func Failure(verdicts []Verdict) error {
	failed := slices.DeleteFunc(slices.Clone(verdicts), func(v Verdict) bool { return v.Satisfied })
	if len(failed) == 0 {
		return nil
	}
	why := fmt.Sprintf("ends at step %d with the formula still open", failed[0].Steps-1)
	if failed[0].LostAt != nil {
		why = fmt.Sprintf("is lost at step %d", *failed[0].LostAt)
	} else if failed[0].Terminated {
		why = fmt.Sprintf("is ended by the environment at step %d", failed[0].Steps-1)
	}
	if len(verdicts) == 1 {
		return fault.Missed("the trace does not satisfy the formula: it %s", why)
	}
	return fault.Missed("the formula fails in %d of %d episodes: episode %d %s", len(failed), len(verdicts), failed[0].Episode, why)
}

// MatchCase respells the names that differ from a proposition only in letter case, where that is
// unambiguous, as the other tools do with the labels of a scene. It adds a note for each.
func (f *File) MatchCase(props []string) {
	spellings := map[string][]string{} // those in the file, by their lower case
	for _, e := range f.Episodes {
		for _, name := range slices.Concat(e.Steps...) {
			if key := strings.ToLower(name); !slices.Contains(spellings[key], name) {
				spellings[key] = append(spellings[key], name)
			}
		}
	}
	rivals := map[string]int{}
	for _, prop := range props {
		rivals[strings.ToLower(prop)]++
	}
	for _, prop := range props {
		key := strings.ToLower(prop)
		if found := spellings[key]; rivals[key] == 1 && len(found) == 1 && found[0] != prop {
			f.rename(found[0], prop)
			f.Notes = append(f.Notes, fmt.Sprintf("the trace's %q is taken for %q", found[0], prop))
		}
	}
}

func (f *File) rename(from, to string) {
	for _, e := range f.Episodes {
		for _, names := range e.Steps {
			if i := slices.Index(names, from); i >= 0 {
				names[i] = to
			}
		}
	}
}
