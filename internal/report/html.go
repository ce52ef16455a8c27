package report

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"html/template"
	"slices"
	"strings"

	"parmod/internal/report/edges"
)

//go:embed page.html
var pageSource string

// A section is the part of the page on one task.
type section struct {
	*Task
	Plot      template.URL
	Differing [][]string // the settings in which the groups differ
	Shared    string
	Runs      [][]string
	Automata  []automaton
}

// An automaton is the picture of a run's measured edges.
type automaton struct {
	Path    string
	Picture template.URL
}

func inline(svg []byte) template.URL {
	return template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg))
}

// HTML returns the table, the curves against every cost, the settings and each run as one page,
// which has no scripts and loads nothing.
func (f Figure) HTML() ([]byte, error) {
	f.Costs = Costs
	var sections []section
	for _, t := range f.Tasks {
		svg, err := f.svg([]*Task{t})
		if err != nil {
			return nil, err
		}
		s := section{Task: t, Plot: inline(svg), Runs: t.runRows(f.measures())}
		s.Differing, s.Shared = t.settingRows()
		if s.Automata, err = t.automata(); err != nil {
			return nil, err
		}
		sections = append(sections, s)
	}
	page, err := template.New("page").Parse(pageSource)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = page.Execute(&out, map[string]any{"Rows": f.rows(), "Notes": f.Notes(), "Sections": sections})
	return out.Bytes(), err
}

// automata draws the first run of each group.
func (t *Task) automata() (all []automaton, err error) {
	for _, g := range t.Groups {
		if run := g.Runs[0]; run.Edges != nil {
			var svg bytes.Buffer
			if err := edges.WriteSVG(&svg, run.Edges); err != nil {
				return nil, err
			}
			all = append(all, automaton{run.Path, inline(svg.Bytes())})
		}
	}
	return all, nil
}

func (t *Task) settingRows() (differing [][]string, shared string) {
	differing = [][]string{append([]string{"setting"}, labelsOf([]*Task{t})...)}
	var same []string
	for _, key := range keysOf(t.Groups, (*Group).settings) {
		row := []string{key}
		for _, g := range t.Groups {
			row = append(row, g.Settings[key])
		}
		if slices.Min(row[1:]) == slices.Max(row[1:]) {
			same = append(same, key+"="+row[1])
		} else {
			differing = append(differing, row)
		}
	}
	return differing, strings.Join(same, " ")
}

func (t *Task) runRows(measures []measure) [][]string {
	rows := [][]string{{"run", "group", "seed", "stopped"}}
	for _, m := range measures {
		rows[0] = append(rows[0], m.heading)
	}
	for _, g := range t.Groups {
		for _, run := range g.Runs {
			row := []string{run.Path, g.Label, run.Seed, run.Summary.Stopped}
			for _, m := range measures {
				row = append(row, m.figure(m.of(run)))
			}
			rows = append(rows, row)
		}
	}
	return rows
}
