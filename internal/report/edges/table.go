// Package edges shows the measured edges of a task: as tables, for Graphviz, and as a picture that
// needs no other program.
package edges

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"

	"parmod/formats"
	"parmod/internal/logic/phase"
)

// WriteTable lists the edges, the states and, for a run, the training of each phase.
func WriteTable(w io.Writer, doc *formats.Edges) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(out, "from\tto\ttaken\tthen succeeded\tsteps\tcost\tguard")
	for _, e := range doc.Edges {
		cost := figure(phase.Cost(doc, e))
		if doc.Ranks.States[e.To].Kind == formats.KindError {
			cost = "-"
		}
		fmt.Fprintf(out, "%d\t%d\t%s\t%s\t%s\t%s\t%s\n", e.From, e.To, figure(e.Taken), percent(e.Succeeded/e.Taken),
			figure(e.MeanSteps), cost, shorten(guardOf(doc, e.From, e.To), 60))
	}
	fmt.Fprintln(out, "\nstate\tphase\tentered\tsteps\tviolated\tterminated\ttimeout")
	for _, s := range doc.States {
		place := doc.Ranks.States[s.ID].Kind
		if rank := doc.Ranks.States[s.ID].Rank; rank != nil {
			place = strconv.Itoa(*rank)
		}
		fmt.Fprintf(out, "%d\t%s\t%s\t%s\t%s\t%s\t%s\n", s.ID, place, figure(s.Entered), figure(s.MeanSteps),
			figure(s.Violated), figure(s.Terminated), figure(s.Timeout))
	}
	if len(doc.Phases) > 0 {
		fmt.Fprintln(out, "\nphase\ttraining steps")
	}
	for _, p := range doc.Phases {
		fmt.Fprintf(out, "%d\t%d\n", p.Rank, p.Steps)
	}
	return out.Flush()
}

// figure writes a number that is not negative with two or more digits that count, and no exponent.
func figure(x float64) string {
	scale := 1.0
	switch {
	case x > 0 && x < 0.005:
		return "<0.01"
	case x < 1:
		scale = 100
	case x < 10:
		scale = 10
	}
	return strconv.FormatFloat(math.Round(x*scale)/scale, 'f', -1, 64)
}

// percent keeps 0% and 100% for none and all.
func percent(share float64) string {
	switch {
	case share > 0 && share < 0.01:
		return "<1%"
	case share > 0.99 && share < 1:
		return ">99%"
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}

// guardOf returns when an edge is taken. A reward machine may have several between two states.
func guardOf(doc *formats.Edges, from, to int) string {
	var guards []string
	for _, e := range doc.Ranks.DFA.States[from].Edges {
		if e.To == to {
			guards = append(guards, e.Guard)
		}
	}
	return strings.Join(guards, " | ")
}
