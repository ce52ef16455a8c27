package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"parmod/internal/cli/display"
)

// rows returns the table for people: its headings, then a row for each group.
func (r *Report) rows() [][]string {
	shown := r.measures()
	if !slices.ContainsFunc(r.groups(), (*Group).isPaidByWorld) {
		shown = slices.Delete(shown, len(measures)-1, len(measures))
	}
	rows := [][]string{{"task", "group", "solved"}}
	for _, m := range shown {
		rows[0] = append(rows[0], m.heading)
	}
	for _, t := range r.Tasks {
		for _, g := range t.Groups {
			row := []string{t.Name, g.Label, fmt.Sprintf("%d/%d", g.solved(), len(g.Runs))}
			if g.isController() {
				row[2] = absent
			}
			for _, m := range shown {
				row = append(row, g.estimate(m).spell(m.figure))
			}
			rows = append(rows, row)
		}
	}
	return rows
}

// isPaidByWorld reports whether the environment's own reward is part of what the group learned from, or of a fresh evaluation.
func (g *Group) isPaidByWorld() bool {
	run := g.Runs[0]
	weight := run.Settings["env_reward"]
	return weight != "" && weight != "0" || run.Settings["optimize"] == "return" || run.retested && run.Summary.MeanReturn != 0
}

func (e estimate) spell(figure func(float64) string) string {
	if !(e.low < e.high) {
		return figure(e.median)
	}
	return fmt.Sprintf("%s [%s, %s]", figure(e.median), figure(e.low), figure(e.high))
}

// absent stands in a table for a figure that is none.
const absent = "n/a"

func (m measure) figure(x float64) string {
	if m.isRate() && !math.IsNaN(x) {
		return strconv.FormatFloat(math.Floor(1e4*x+1e-6)/1e4, 'f', -1, 64) // so that only a rate of 1 is shown as 1
	}
	return figure(x)
}

// figure writes a number with about three digits.
func figure(x float64) string {
	switch {
	case x == never:
		return "never"
	case math.IsNaN(x):
		return absent
	case math.Abs(x) >= 100:
		return display.Count(x)
	}
	return strconv.FormatFloat(x, 'g', 3, 64)
}

// WriteTable writes the table for a terminal.
func (r *Report) WriteTable(w io.Writer) error {
	_, err := io.WriteString(w, align(r.rows()))
	return err
}

// align sets cells in columns.
func align(rows [][]string) string {
	var out strings.Builder
	columns := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(columns, strings.Join(each(row, printable), "\t"))
	}
	_ = columns.Flush() // a builder takes every write
	return out.String()
}

// printable keeps a name from moving the cursor, or from breaking a line or a cell.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, s)
}

func each(cells []string, change func(string) string) (changed []string) {
	for _, cell := range cells {
		changed = append(changed, change(cell))
	}
	return changed
}

// WriteMarkdown writes the table in GitHub's Markdown.
func (r *Report) WriteMarkdown(w io.Writer) error {
	var out strings.Builder
	for i, row := range r.rows() {
		names := 2
		if i == 0 {
			names = len(row)
		}
		row = append(each(row[:names], escapeMarkdown), row[names:]...)
		fmt.Fprintf(&out, "| %s |\n", strings.Join(row, " | "))
		if i == 0 {
			fmt.Fprintf(&out, "| --- | --- |%s\n", strings.Repeat(" ---: |", len(row)-2))
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func escapeMarkdown(s string) string {
	var out strings.Builder
	for _, r := range printable(s) {
		if strings.ContainsRune("\\`*_[]<>|&~$", r) {
			out.WriteByte('\\')
		}
		out.WriteRune(r)
	}
	return out.String()
}

// WriteCSV writes the table for programs: every measure, in full, with "inf" for never.
func (r *Report) WriteCSV(w io.Writer) error {
	rows := [][]string{{"task", "group", "runs", "solved"}}
	for _, m := range r.measures() {
		rows[0] = append(rows[0], m.key, m.key+"_low", m.key+"_high")
	}
	for _, t := range r.Tasks {
		for _, g := range t.Groups {
			row := []string{asText(t.wholeName), asText(g.Label), strconv.Itoa(len(g.Runs)), strconv.Itoa(g.solved())}
			if g.isController() {
				row[2], row[3] = "", ""
			}
			for _, m := range r.measures() {
				e := g.estimate(m)
				row = append(row, exact(e.median), exact(e.low), exact(e.high))
			}
			rows = append(rows, row)
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func exact(x float64) string {
	if x == never {
		return "inf"
	} else if math.IsNaN(x) {
		return ""
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}

// asText keeps a spreadsheet from taking a name for a formula.
func asText(name string) string {
	if name = printable(name); strings.IndexAny(strings.TrimSpace(name), "=+-@") == 0 {
		return "'" + name
	}
	return name
}
