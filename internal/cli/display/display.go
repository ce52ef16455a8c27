// Package display shows how training is going: as a table that is redrawn in place on a terminal,
// and as a plain line now and then anywhere else.
package display

import (
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"time"

	"github.com/dustin/go-humanize/english"
	"golang.org/x/term"

	"parmod/formats"
	"parmod/internal/base/host"
	"parmod/internal/cli/command"
)

// The least seconds between two showings.
const liveGap, plainGap = 0.1, 2

// A Display shows the evaluations of one run.
type Display struct {
	Budget Budget
	Began  time.Time // when the time of the budget did

	out  io.Writer
	size func() (columns, rows int) // nil unless out is a terminal

	shown, last *formats.Metrics
	recent      []*formats.Metrics
	lines       int // on the screen
	notes       int // that had been written before them
}

// New returns a display on a file.
func New(out *os.File) *Display {
	d := &Display{out: out}
	if fd := int(out.Fd()); term.IsTerminal(fd) && os.Getenv("TERM") != "dumb" && host.EnableANSI(out) {
		d.size = func() (int, int) {
			if columns, rows, err := term.GetSize(fd); err == nil && columns > 0 {
				return columns, rows
			}
			return 80, 24
		}
	}
	return d
}

// Show takes in an evaluation, and shows it unless the last showing was a moment ago.
func (d *Display) Show(m *formats.Metrics) {
	gap := float64(plainGap)
	if d.size != nil {
		gap = liveGap
	}
	d.recent = append(d.recent[max(len(d.recent)+1-trendLength, 0):], m)
	if d.last = m; d.shown == nil {
		d.shown = m // speeds are measured from here, since a resumed run does not start at 0
	} else if m.Seconds-d.shown.Seconds >= gap {
		d.draw()
	}
}

// Close brings a terminal up to date.
func (d *Display) Close() {
	if d.size != nil && d.last != d.shown {
		d.draw()
	}
}

func (d *Display) draw() {
	m, before := d.last, d.shown
	d.shown = m
	speed := func(now, then int64) string { return Count(float64(now-then) / max(m.Seconds-before.Seconds, 1e-6)) }
	head := fmt.Sprintf("%.1f s, %s steps (%s/s): %s", m.Seconds, Count(float64(m.Steps)), speed(m.Steps, before.Steps), result(m))
	if d.size == nil {
		fmt.Fprintf(d.out, "parmod-train: %s%s; %s\n", head, weakest(m.Requirements), d.outlook())
		return
	}
	lines := append([]string{head, d.outlook()}, requirementLines(m.Requirements)...)
	if len(m.Phases) > 1 || m.Requirements == nil {
		lines = append(lines, "phase  state       steps  steps/s  success")
		for i, p := range m.Phases {
			lines = append(lines, fmt.Sprintf("%5d  %-8s  %7s  %7s  %3.0f%% %s", p.Rank, p.Status, Count(float64(p.Steps)),
				speed(p.Steps, before.Phases[i].Steps), 100*p.ExitRate, bar(p.ExitRate)))
		}
	}
	command.BetweenNotes(func(notes int) { d.redraw(lines, notes) })
}

// redraw replaces what is on the screen. Lines are cut to fit, or the cursor would lose its place. A table
// that has a note beneath it is left to stand.
func (d *Display) redraw(lines []string, notes int) {
	if notes != d.notes {
		d.lines, d.notes = 0, notes
	}
	columns, rows := d.size()
	if room := max(rows-1, 2); len(lines) > room {
		lines = append(lines[:room-1], fmt.Sprintf("  and %d more", len(lines)-room+1))
	}
	var screen strings.Builder
	if d.lines > 0 {
		fmt.Fprintf(&screen, "\x1b[%dA", d.lines)
	}
	for _, line := range lines {
		fmt.Fprintf(&screen, "\r%.*s\x1b[K\n", columns-1, line)
	}
	d.lines = len(lines)
	fmt.Fprint(d.out, screen.String(), "\x1b[J")
}

func result(m *formats.Metrics) string {
	s := fmt.Sprintf("success %s in %s", percent(m.SuccessRate), english.Plural(m.Episodes, "episode", ""))
	if m.MeanLength != nil && m.Requirements == nil {
		s += fmt.Sprintf(", length %.1f", *m.MeanLength)
	}
	if m.MeanReturn != 0 {
		s += fmt.Sprintf(", return %.1f", m.MeanReturn)
	}
	return s
}

// percent writes a share, rounded down so that 100% means all.
func percent(share float64) string { return fmt.Sprintf("%.0f%%", math.Floor(100*share+1e-9)) }

// Count writes a number with about three digits, as in 12.3k.
func Count(n float64) string {
	switch {
	case n >= 999_500_000:
		return fmt.Sprintf("%.3gG", n/1e9)
	case n >= 999_500:
		return fmt.Sprintf("%.3gM", n/1e6)
	case n >= 1000:
		return fmt.Sprintf("%.3gk", n/1e3)
	}
	return fmt.Sprintf("%.0f", n)
}

// Outcome says in a line how a run ended. Optimized says that it sought the most return.
func Outcome(s *formats.Summary, optimized bool) string {
	line := fmt.Sprintf("stopped (%s) after %.2f s and %s steps", s.Stopped, s.Seconds, Count(float64(s.Steps)))
	if s.FirstSuccessSteps != nil {
		line = fmt.Sprintf("first success after %.2f s and %s steps; %s", *s.FirstSuccessSeconds, Count(float64(*s.FirstSuccessSteps)), line)
	}
	if s.ReplayedSteps > 0 {
		line += fmt.Sprintf(", and %s replayed", Count(float64(s.ReplayedSteps)))
	}
	switch {
	case s.Episodes == 0:
		return line + "; there was no time to test the policy"
	case s.Laps != nil:
		line += fmt.Sprintf("; best policy: success %s, %.1f laps", percent(s.SuccessRate), *s.Laps)
	case s.Requirements != nil || optimized:
		line += fmt.Sprintf("; best policy: success %s, return %.4g", percent(s.SuccessRate), s.MeanReturn)
	case s.MeanLength != nil:
		line += fmt.Sprintf("; best policy: success %s, length %.1f", percent(s.SuccessRate), *s.MeanLength)
	case s.MeanReturn != 0:
		line += fmt.Sprintf("; best policy: return %.1f", s.MeanReturn)
	default:
		line += "; best policy: success 0%"
	}
	return line + ", in " + english.Plural(s.Episodes, "fresh episode", "")
}
