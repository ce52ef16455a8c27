package exchange

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"

	"parmod/formats"
	"parmod/internal/logic/ltlf"
)

// WriteHOA writes a DFA in the Hanoi Omega-Automata format. As is the custom for finite traces, the
// accepting states are marked as those of a Büchi automaton.
func WriteHOA(w io.Writer, doc *formats.DFA) error {
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "HOA: v1\nname: %s\nStates: %d\nStart: %d\nAP: %d", quoteHOA(doc.Formula), len(doc.States), doc.Initial, len(doc.Propositions))
	indices := make([]string, len(doc.Propositions))
	for i, name := range doc.Propositions {
		indices[i] = strconv.Itoa(i)
		fmt.Fprint(out, " ", quoteHOA(name))
	}
	fmt.Fprint(out, "\nacc-name: Buchi\nAcceptance: 1 Inf(0)\n",
		"properties: trans-labels explicit-labels state-acc complete deterministic\n--BODY--\n")
	parser, labels := ltlf.NewGuardParser(ltlf.Default, doc.Propositions), map[string]string{"true": "t"}
	for _, state := range doc.States {
		fmt.Fprint(out, "State: ", state.ID)
		if state.Accepting {
			fmt.Fprint(out, " {0}")
		}
		for _, e := range state.Edges {
			if labels[e.Guard] == "" {
				guard, err := parser.Parse("a guard", e.Guard)
				if err != nil {
					return err
				}
				labels[e.Guard] = guard.Text(indices)
			}
			fmt.Fprintf(out, "\n[%s] %d", labels[e.Guard], e.To)
		}
		fmt.Fprintln(out)
	}
	fmt.Fprintln(out, "--END--")
	return out.Flush()
}

// WriteDOT draws a DFA for Graphviz.
func WriteDOT(w io.Writer, doc *formats.DFA) error {
	return writeDOT(w, doc, func(int) string { return "" })
}

// WritePhaseDOT draws a ranked DFA for Graphviz, with a colour for each rank.
func WritePhaseDOT(w io.Writer, ranks *formats.Ranks) error {
	return writeDOT(w, &ranks.DFA, func(q int) string {
		s := ranks.States[q]
		caption, colour := s.Kind, "gray85"
		switch s.Kind {
		case formats.KindAccepting:
			if caption, colour = "done", "white"; ranks.DFA.States[q].Resume != nil {
				caption = fmt.Sprint("lap, on to ", *ranks.DFA.States[q].Resume)
			}
		case formats.KindPhase:
			caption, colour = fmt.Sprint("rank ", *s.Rank), rankColour(*s.Rank, ranks.N)
		}
		return fmt.Sprintf(`, label="%d\n%s", style=filled, fillcolor="%s"`, q, caption, colour)
	})
}

// rankColour runs from red to violet, pale enough for black text. Neighbours differ in strength too.
func rankColour(rank, n int) string {
	const lastHue = 0.8
	hue := lastHue * float64(rank) / math.Max(1, float64(n-1))
	return fmt.Sprintf("%.3f %.2f 1", hue, []float64{0.45, 0.25}[rank%2])
}

// writeDOT takes further attributes of each state from style.
func writeDOT(w io.Writer, doc *formats.DFA, style func(q int) string) error {
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "digraph DFA {\n  rankdir=LR;\n  init [shape=point];\n")
	for _, state := range doc.States {
		shape := "circle"
		if state.Accepting {
			shape = "doublecircle"
		}
		fmt.Fprintf(out, "  %d [shape=%s%s];\n", state.ID, shape, style(state.ID))
	}
	fmt.Fprintf(out, "  init -> %d;\n", doc.Initial)
	for _, state := range doc.States {
		for _, e := range state.Edges {
			label := e.Guard
			if e.Reward != 0 {
				label += fmt.Sprint(" / ", e.Reward)
			}
			if e.Pays != "" {
				label += " / " + e.Pays
			}
			fmt.Fprintf(out, "  %d -> %d [label=%s];\n", state.ID, e.To, quoteDOT(label))
		}
	}
	fmt.Fprintln(out, "}")
	return out.Flush()
}

// WriteMermaid draws a DFA as a Mermaid flowchart.
func WriteMermaid(w io.Writer, doc *formats.DFA) error {
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "flowchart LR\n  init[\" \"] --> q%d\n  style init fill:none,stroke:none\n", doc.Initial)
	for _, state := range doc.States {
		if state.Accepting {
			fmt.Fprintf(out, "  q%d(((%[1]d)))\n", state.ID)
		} else {
			fmt.Fprintf(out, "  q%d((%[1]d))\n", state.ID)
		}
	}
	for _, state := range doc.States {
		for _, e := range state.Edges {
			fmt.Fprintf(out, "  q%d -->|\"%s\"| q%d\n", state.ID, escapeMermaid(e.Guard), e.To)
		}
	}
	return out.Flush()
}

// escapeMermaid writes as an entity code whatever Mermaid could take for its own syntax, for HTML
// or for Markdown.
func escapeMermaid(label string) string {
	var b strings.Builder
	runes := []rune(" " + label + " ")
	isPlain := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
	for i := 1; i < len(runes)-1; i++ {
		r, before, after := runes[i], runes[i-1], runes[i+1]
		if isPlain(r) || strings.ContainsRune(" !()", r) || r == '&' && after == ' ' || r == '_' && isPlain(before) && isPlain(after) {
			b.WriteRune(r)
		} else {
			fmt.Fprintf(&b, "#%d;", r)
		}
	}
	return b.String()
}
