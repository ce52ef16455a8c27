package edges

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"parmod/formats"
)

// WriteDOT writes for Graphviz what [WriteSVG] draws, with a cluster for each phase.
func WriteDOT(w io.Writer, doc *formats.Edges) error {
	d, out := newDiagram(doc), bufio.NewWriter(w)
	fmt.Fprintf(out, "digraph edges {\n  label=%s;\n  labelloc=t;\n  node [shape=box, style=\"rounded,filled\"];\n", quote(d.heading()))
	for i, band := range d.bands() {
		fmt.Fprintf(out, "  subgraph cluster_%d {\n    label=%s;\n    color=gray80;\n", i, quote(d.bandText(band[0])))
		for _, q := range band {
			outlines := 1
			if d.kind(q) == formats.KindAccepting {
				outlines = 2
			}
			fmt.Fprintf(out, "    %d [label=%s, fillcolor=%q, peripheries=%d];\n", q, quote(d.stateText(q)), d.stateColour(q), outlines)
		}
		fmt.Fprintln(out, "  }")
	}
	for _, a := range d.arrows {
		colour, width := d.stroke(a)
		to, style := fmt.Sprint(a.To), "solid"
		if a.Taken == 0 {
			style = "dashed"
		} else if a.lost {
			to = fmt.Sprintf("error_%d_%d", a.From, a.To)
			fmt.Fprintf(out, "  %s [shape=point, fillcolor=%q];\n", to, colour)
		}
		fmt.Fprintf(out, "  %d -> %s [label=%s, color=%q, penwidth=%.1f, style=%s];\n", a.From, to, quote(a.text()), colour, width, style)
	}
	fmt.Fprintln(out, "}")
	return out.Flush()
}

func quote(lines []string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;", "\n", `\n`).Replace(strings.Join(lines, "\n")) + `"`
}
