package check

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"slices"

	"parmod/formats"
	"parmod/internal/env/condition"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/monitor"
	"parmod/internal/logic/requirement"
	"parmod/internal/logic/steplog"
)

// A Watcher judges a log as it is read, by a formula or by a list of requirements.
type Watcher struct {
	Needs steplog.Needs
	// Accept, unless it is empty, takes the place of the rule that a trace states.
	Accept string

	atoms   []func(*steplog.Step) (holds bool, margin float64)
	holds   []bool
	margins []float64

	walk  walk // its verdict is the episode's, for a list too
	rule  formats.Rule
	roots []int // of a formula's DFA

	list      *requirement.List // nil for a formula
	monitors  *monitor.Monitors
	memory    monitor.Memory
	standings []monitor.Standing
	lostAt    []*int
	openings  [][]byte // of each requirement's object in a line
}

func newWatcher(atoms, conditions []string) (*Watcher, error) {
	w := &Watcher{holds: make([]bool, len(atoms)), margins: make([]float64, len(atoms))}
	var err error
	if w.Needs.Numbers, err = variables(conditions); err != nil {
		return nil, err
	}
	for _, name := range atoms {
		if flag := len(w.Needs.Flags); !slices.Contains(conditions, name) {
			w.Needs.Flags = append(w.Needs.Flags, name)
			w.atoms = append(w.atoms, func(s *steplog.Step) (bool, float64) {
				if s.Flags[flag] {
					return true, 1
				}
				return false, -1
			})
			continue
		}
		judge, err := condition.Compile(name, w.Needs.Numbers)
		if err != nil {
			return nil, err
		}
		w.atoms = append(w.atoms, func(s *steplog.Step) (bool, float64) { return judge(s.Numbers) })
	}
	return w, nil
}

// variables returns the names that some conditions use, in the order in which they first do. Pi is the constant.
func variables(conditions []string) (names []string, err error) {
	for _, source := range conditions {
		e, err := condition.Parse(source)
		if err != nil {
			return nil, err
		}
		for _, name := range e.Variables() {
			if name != "pi" && !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names, nil
}

// WatchFormula returns the watcher of a minimal DFA.
func WatchFormula(d *dfa.DFA) (*Watcher, error) {
	w, err := newWatcher(d.Props, d.Conditions)
	if err == nil {
		w.walk.dfa = d
	}
	return w, err
}

// WatchList returns the watcher of a list, given its monitors.
func WatchList(list *requirement.List, doc *formats.Monitors) (*Watcher, error) {
	w, err := newWatcher(doc.Atoms, list.Conditions)
	if err != nil {
		return nil, err
	}
	w.Needs.Period, w.list, w.monitors = list.Seconds(), list, monitor.New(doc)
	w.memory, w.standings = make(monitor.Memory, w.monitors.Words()), make([]monitor.Standing, len(doc.Requirements))
	for _, r := range doc.Requirements {
		name, _ := json.Marshal(r.Name) // a string always encodes
		w.openings = append(w.openings, slices.Concat([]byte(`{"name":`), name, []byte(`,"status":"`)))
	}
	return w, nil
}

// run reads a log to its end. It calls stepped after each step, and ended before it forgets an episode.
func (w *Watcher) run(log *steplog.Reader, stepped func() error, ended func() error) error {
	var tally tally
	for {
		s, err := log.Next()
		if isEnd := errors.Is(err, io.EOF); err != nil && !isEnd {
			return err
		} else if w.walk.Steps > 0 && (isEnd || s.T == 0) {
			w.itemize()
			if tally.add(w.walk.Verdict); isEnd {
				return cmp.Or(ended(), tally.failure())
			} else if err := ended(); err != nil {
				return err
			}
		}
		w.step(s)
		if err := stepped(); err != nil {
			return err
		}
	}
}

func (w *Watcher) step(s *steplog.Step) {
	if s.T == 0 {
		w.rule = formats.Rule{Accept: cmp.Or(w.Accept, s.Rule.Accept), AcceptTerminated: s.Rule.AcceptTerminated}
		if w.list == nil {
			w.walk = newWalk(w.walk.dfa, s.Episode, w.rule.Accept)
		} else {
			w.walk.Verdict, w.lostAt = Verdict{Episode: s.Episode}, make([]*int, len(w.standings))
			clear(w.memory)
		}
	}
	for i, atom := range w.atoms {
		w.holds[i], w.margins[i] = atom(s)
	}
	if w.list == nil {
		w.walk.step(func(prop int) bool { return w.holds[prop] })
	} else {
		w.stepList()
	}
	w.walk.end(w.rule, s.Terminated)
}

func (w *Watcher) stepList() {
	v := &w.walk.Verdict
	w.monitors.Step(w.standings, w.memory, w.holds, w.margins)
	v.Satisfied = true
	for i, s := range w.standings {
		if v.Satisfied = v.Satisfied && s.Status.Holds(); s.Status == monitor.Violated && w.lostAt[i] == nil {
			w.lostAt[i] = new(v.Steps)
			v.LostAt = cmp.Or(v.LostAt, w.lostAt[i])
		}
	}
	if v.Satisfied && v.MetAt == nil {
		v.MetAt = new(v.Steps)
	}
	v.Steps++
}

// itemize adds each requirement to the verdict.
func (w *Watcher) itemize() {
	for i, s := range w.standings {
		w.walk.Requirements = append(w.walk.Requirements, Item{Name: w.list.Requirements[i].Name, Satisfied: s.Status.Holds(), LostAt: w.lostAt[i]})
	}
}

// Check writes a verdict for each episode of a log, and fails if any is not satisfied.
func (w *Watcher) Check(log *steplog.Reader, out io.Writer) error {
	var trace requirement.Trace
	stepped := func() error {
		if w.list != nil {
			trace.Add(w.holds, w.margins)
		}
		return nil
	}
	return w.run(log, stepped, func() error {
		if w.list != nil {
			for i, r := range requirement.NewJudge(w.list).Results(&trace) {
				w.walk.Requirements[i].Margin, w.walk.Requirements[i].Open = r.Margin, r.Open
			}
			trace.Clear()
		}
		return json.NewEncoder(out).Encode(w.walk.Verdict)
	})
}
