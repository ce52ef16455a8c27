package check

import (
	"fmt"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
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
	// Requirements has those of a list, in their order.
	Requirements []Item `json:"requirements,omitempty"`
}

// An Item says whether an episode satisfies one requirement.
type Item struct {
	Name      string  `json:"name"`
	Satisfied bool    `json:"satisfied"`
	Margin    float64 `json:"margin"` // the robustness of the whole trace
	LostAt    *int    `json:"lost_at,omitempty"`
	Open      bool    `json:"open,omitempty"` // a deadline falls after the last step
}

// end fails a task that lasts if the environment has ended its episode.
func (v *Verdict) end(rule formats.Rule, terminated bool) {
	if rule.Lasts() && terminated && !rule.AcceptTerminated {
		v.Satisfied, v.Terminated = false, true
	}
}

// A tally counts verdicts, and keeps the first that is not satisfied.
type tally struct {
	all, failed int
	first       Verdict
}

func (t *tally) add(v Verdict) {
	if t.all++; v.Satisfied {
		return
	}
	if t.failed++; t.failed == 1 {
		t.first = v
	}
}

func (t *tally) failure() error {
	if t.failed == 0 {
		return nil
	}
	v, what := t.first, "the formula"
	for _, r := range slices.Backward(v.Requirements) {
		if !r.Satisfied && (v.LostAt == nil || r.LostAt != nil && *r.LostAt == *v.LostAt) {
			what = fmt.Sprintf("the requirement %q", r.Name)
		}
	}
	why := fmt.Sprintf("ends at step %d with %s still open", v.Steps-1, what)
	if v.LostAt != nil {
		why = fmt.Sprintf("is lost at step %d", *v.LostAt)
	} else if v.Terminated {
		why = fmt.Sprintf("is ended by the environment at step %d", v.Steps-1)
	}
	switch {
	case t.all == 1:
		return fault.Missed("the trace does not satisfy %s: it %s", what, why)
	case v.Requirements != nil:
		return fault.Missed("%d of %d episodes fail: episode %d does not satisfy %s, and %s", t.failed, t.all, v.Episode, what, why)
	}
	return fault.Missed("the formula fails in %d of %d episodes: episode %d %s", t.failed, t.all, v.Episode, why)
}

// Failure returns the error for a goal that was missed, or nil if all episodes satisfy the formula.
func Failure(verdicts []Verdict) error {
	var t tally
	for _, v := range verdicts {
		t.add(v)
	}
	return t.failure()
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
