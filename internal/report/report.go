// Package report compares training runs. It sorts them into tasks and, within a task, into groups
// that differ only by seed; and it writes tables, plots and a web page of the groups.
//
// A seed that was not solved counts as one that never will be. It is never left out.
package report

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
)

// A Report is a set of runs, sorted. Tasks and groups are in the order of their first runs.
type Report struct {
	Tasks []*Task
}

// A Task is the runs of one formula in one world.
type Task struct {
	Name    string
	Formula string
	Groups  []*Group

	wholeName string // like Name, but not shortened
}

// A Group is the runs of a task that have the same settings.
type Group struct {
	Label    string // the settings that tell it from the task's other groups
	Settings map[string]string
	Runs     []*Run
}

// Options say how runs are grouped and named.
type Options struct {
	Ignore   []string          // settings that do not part groups
	ByMap    bool              // part Waterworld maps that differ only in where the balls start
	ByFolder bool              // part and label runs by the name of the folder above theirs
	Names    map[string]string // of tasks, by formula
}

// The settings that part groups only on request.
const mapKey, folderKey = "map", "folder"

// leadingKeys are tried first for a label, since many other settings follow from them.
var leadingKeys = []string{folderKey, "algo", "method", "preset", "shaping", "phases", "n", "reward_n", "observe"}

// New sorts runs into a report.
func New(runs []*Run, o Options) (*Report, error) {
	known := keysOf(runs, func(r *Run) map[string]string { return r.Settings })
	for _, key := range o.Ignore {
		if !slices.Contains(known, key) {
			return nil, fault.BadInput("cannot ignore %q: no run has that setting", key).WithChoices(key, "They have", known)
		}
	}
	r, tasks := new(Report), map[[2]string]*Task{}
	for _, run := range runs {
		key := [2]string{run.Formula, run.World}
		if tasks[key] == nil {
			tasks[key] = &Task{Formula: run.Formula}
			r.Tasks = append(r.Tasks, tasks[key])
		}
		tasks[key].add(run, o.settings(run))
	}
	r.name(o.Names)
	r.label()
	return r, nil
}

// settings returns those of a run's settings that decide its group.
func (o Options) settings(run *Run) map[string]string {
	settings := maps.Clone(run.Settings)
	for _, key := range o.Ignore {
		delete(settings, key)
	}
	if slices.Contains(o.Ignore, "n") || slices.Contains(o.Ignore, "reward_n") || slices.Contains(o.Ignore, "phases") {
		delete(settings, "ranks") // they follow from those
	}
	if !o.ByMap {
		delete(settings, mapKey)
	}
	if o.ByFolder {
		path, _ := filepath.Abs(run.Path) // it was found when the run was loaded
		settings[folderKey] = filepath.Base(filepath.Dir(path))
	}
	return settings
}

func (t *Task) add(run *Run, settings map[string]string) {
	at := slices.IndexFunc(t.Groups, func(g *Group) bool { return maps.Equal(g.Settings, settings) })
	if at < 0 {
		at, t.Groups = len(t.Groups), append(t.Groups, &Group{Settings: settings})
	}
	t.Groups[at].Runs = append(t.Groups[at].Runs, run)
}

// name gives each task a short name of its own: the user's, or the start of its formula.
func (r *Report) name(names map[string]string) {
	const longest = 36
	name := func(t *Task, formula string, taken map[string]int) string {
		name := cmp.Or(names[t.Formula], formula, "unnamed")
		if slices.ContainsFunc(r.Tasks, func(other *Task) bool { return other != t && other.Formula == t.Formula }) {
			name += " in " + cmp.Or(t.Groups[0].Runs[0].World, "a program")
		}
		if taken[name]++; taken[name] > 1 {
			name += fmt.Sprintf(" (%d)", taken[name])
		}
		return name
	}
	short, whole := map[string]int{}, map[string]int{}
	for _, t := range r.Tasks {
		t.Name, t.wholeName = name(t, shorten(t.Formula, longest), short), name(t, t.Formula, whole)
	}
}

func shorten(s string, most int) string {
	if runes := []rune(s); len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return s
}

// label labels every group by the same keys: each that tells apart two groups of a task which the
// keys before it did not. So algo=sac stands for all the defaults that come with it.
func (r *Report) label() {
	var chosen []string
	told := len(r.Tasks)
	for _, key := range keysOf(r.groups(), (*Group).settings) {
		distinct := map[string]bool{}
		for i, t := range r.Tasks {
			for _, g := range t.Groups {
				distinct[fmt.Sprint(i, " ", g.spell(append(chosen, key)))] = true
			}
		}
		if len(distinct) > told {
			chosen, told = append(chosen, key), len(distinct)
		}
	}
	if chosen == nil {
		chosen = []string{folderKey, "algo", "method"}
	}
	for _, g := range r.groups() {
		g.Label = cmp.Or(g.spell(chosen), "others")
	}
}

func (g *Group) settings() map[string]string { return g.Settings }

func (g *Group) spell(keys []string) string {
	var words []string
	for _, key := range keys {
		if value, set := g.Settings[key]; set && key == folderKey {
			words = append(words, value)
		} else if set {
			words = append(words, key+"="+value)
		}
	}
	return strings.Join(words, " ")
}

func (r *Report) groups() (all []*Group) {
	for _, t := range r.Tasks {
		all = append(all, t.Groups...)
	}
	return all
}

// keysOf returns every key of some settings: the leading ones, then the rest in order.
func keysOf[T any](items []T, settings func(T) map[string]string) (keys []string) {
	all := map[string]string{}
	for _, item := range items {
		maps.Copy(all, settings(item))
	}
	for _, key := range slices.Concat(leadingKeys, slices.Sorted(maps.Keys(all))) {
		if _, left := all[key]; left {
			keys = append(keys, key)
			delete(all, key)
		}
	}
	return keys
}

// Notes says what a reader of the figures should know about the runs behind them.
func (r *Report) Notes() (notes []string) {
	if slices.ContainsFunc(r.groups(), func(g *Group) bool { return len(g.Runs) > 1 && g.estimate(measures[0]).isRange }) {
		notes = append(notes, "with fewer than six seeds, the ends beside a median are the range of the seeds, and no confidence interval")
	}
	for _, g := range r.groups() {
		if !g.isController() && g.curve(Costs[0], Gains[0], false) == nil {
			notes = append(notes, fmt.Sprintf("%s has no curve: one of its runs was validated on fewer than %d episodes in all", g.Label, firmEpisodes))
		}
		first := map[[2]string]*Run{}
		for _, run := range g.Runs {
			if stopped := run.Summary.Stopped; stopped == formats.StoppedInterrupted || stopped == formats.StoppedError {
				notes = append(notes, fmt.Sprintf("%s stopped early (%s), and counts as it stands", run.Path, stopped))
			}
			key := [2]string{run.Seed, fmt.Sprint(run.Settings)}
			if twin := first[key]; twin == nil {
				first[key] = run
			} else {
				notes = append(notes, fmt.Sprintf("%s has the seed and settings of %s; both are counted", run.Path, twin.Path))
			}
		}
	}
	return notes
}
