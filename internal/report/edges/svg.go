package edges

import (
	"bufio"
	"cmp"
	"fmt"
	"html"
	"io"
	"slices"
	"strings"

	"parmod/formats"
)

// Sizes, in pixels.
const (
	margin, leastWidth = 16.0, 620.0
	headHeight         = 176.0 // of the heading and the legend
	captionWidth       = 140.0 // of the names of the phases
	arrowhead          = 9.0
)

const inkColour, faintColour = "#1c2330", "#5b6575"

// A picture writes a diagram as SVG.
type picture struct {
	*diagram
	*layout
	out *bufio.Writer
}

// WriteSVG draws the automaton from top to bottom, with a band for each phase. An edge's width shows
// its use, and its colour its cost. A state's colour shows how often episodes fail there.
func WriteSVG(w io.Writer, doc *formats.Edges) error {
	d := newDiagram(doc)
	p := picture{d, newLayout(d), bufio.NewWriter(w)}
	width, height := max(leastWidth, captionWidth+p.width+2*margin), headHeight+p.tops[len(p.rows)]
	p.put(`<svg xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%.0f" viewBox="0 0 %.0[1]f %.0[2]f" `+
		`font-family="Helvetica, Arial, sans-serif" font-size="12">`, width, height)
	p.rectangle(0, 0, width, height, `fill="#ffffff"`)
	p.text(margin, 24, `font-size="14" font-weight="bold"`, inkColour, p.heading()[0])
	p.text(margin, 42, "", faintColour, p.heading()[1])
	p.legend()
	p.put(`<g transform="translate(0 %.0f)">`, headHeight)
	p.drawBands(width)
	p.put(`<g transform="translate(%.0f 0)">`, (captionWidth+width-p.width)/2)
	for i, a := range slices.Backward(p.arrows) {
		p.drawArrow(a, p.routes[i])
	}
	for _, q := range p.diagram.states {
		p.drawState(q)
	}
	p.put("</g></g></svg>")
	return p.out.Flush()
}

func (p picture) put(format string, args ...any) { fmt.Fprintf(p.out, format+"\n", args...) }

func (p picture) rectangle(x, y, width, height float64, style string) {
	p.put(`<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" %s/>`, x, y, width, height, style)
}

func (p picture) text(x, y float64, style, colour, text string) {
	p.put(`<text x="%.1f" y="%.1f" fill="%s" %s>%s</text>`, x, y, colour, style, html.EscapeString(text))
}

// group opens a group with a tooltip.
func (p picture) group(tip string) { p.put("<g><title>%s</title>", html.EscapeString(clip(tip, 400))) }

func (p picture) legend() {
	const top, bar, parts = 62.0, 120.0, 24
	explain := func(row float64, text string) { p.text(margin+bar+10, top+18*row+4, "", faintColour, text) }
	for i := range parts {
		share, x := float64(i)/(parts-1), margin+bar*float64(i)/parts
		p.rectangle(x, top-3, bar/parts+0.5, 6, `fill="`+costColour(share)+`"`)
		p.rectangle(x, top+18-widthFor(share)/2, bar/parts+0.5, widthFor(share), `fill="`+faintColour+`"`)
		p.rectangle(x, top+30, bar/parts+0.5, 12, `fill="`+failureColour(share)+`"`)
	}
	p.rectangle(margin, top+30, bar, 12, `fill="none" stroke="`+inkColour+`"`)
	p.put(`<path d="M%.0f %.0fh%.0f" stroke="%s" stroke-dasharray="4 3"/>`, margin, top+54, bar, unseenColour)
	p.text(margin+bar, top+76, `text-anchor="end" font-weight="bold"`, inkColour, "× guard")
	explain(0, "an edge's cost, 0 to "+figure(p.dearest)+": its steps, raised by the failures in its source")
	explain(1, "how often it was taken, 0 to "+figure(p.busiest))
	explain(2, "the episodes that failed in a state, 0 to 100%; its text gives shares of its stays")
	explain(3, "never seen; only the simplest such edges are drawn")
	explain(4, "an edge that violates the task")
}

func (p picture) drawBands(width float64) {
	for i, band := range p.bands() {
		first, last := len(p.rows), 0
		for _, q := range band {
			first, last = min(first, p.layout.states[q].row), max(last, p.layout.states[q].row)
		}
		top, bottom := p.tops[first]-rowGap/2, p.tops[min(last+2, len(p.rows))]-rowGap/2
		p.rectangle(0, top, width, bottom-top, `fill="`+[]string{"#eef2f7", "#fafbfd"}[i%2]+`"`)
		for j, line := range p.bandText(band[0]) {
			p.text(margin, top+20+lineHeight*float64(j), []string{`font-weight="bold"`, ""}[j], faintColour, line)
		}
	}
}

// port returns where a route meets a state: spread along its side, in the order of the boxes that they lead to.
func (p picture) port(state, next *box) float64 {
	side := slices.DeleteFunc(slices.Clone(state.neighbours), func(b *box) bool { return b.row != next.row })
	slices.SortStableFunc(side, func(a, b *box) int { return cmp.Compare(a.x, b.x) })
	return state.x + state.width*(float64(slices.Index(side, next)+1)/float64(len(side)+1)-0.5)
}

func (p picture) drawArrow(a arrow, route []*box) {
	from, label := route[0], route[1]
	colour, width := p.stroke(a)
	way, dashes := float64(label.row-from.row), ""
	x, y := p.port(from, label), p.middle(from.row)+way*p.height(from.row)/2
	var path strings.Builder
	fmt.Fprintf(&path, "M%.1f %.1fV%.1f", x, p.middle(from.row), y)
	for i, b := range route[1:] {
		toX, near, far := b.x, p.middle(b.row)-way*p.height(b.row)/2, p.middle(b.row)+way*p.height(b.row)/2
		if a.lost {
			far = p.middle(b.row)
		} else if i == len(route)-2 {
			toX, near, far = p.port(b, route[i]), near-way*arrowhead, p.middle(b.row)-way*(b.height/2+arrowhead)
		}
		fmt.Fprintf(&path, "C%.1f %.1f %.1f %.1[2]f %.1[3]f %.1[4]fV%.1[5]f", x, (y+near)/2, toX, near, far)
		x, y = toX, far
	}
	if a.Taken == 0 {
		dashes = ` stroke-dasharray="4 3"`
	}
	p.group(fmt.Sprintf("%d to %d, taken %s times, on %s", a.From, a.To, figure(a.Taken), a.guard))
	p.put(`<path d="%s" fill="none" stroke="%s" stroke-width="%.1f"%s/>`, path.String(), colour, width, dashes)
	if half := 3 + width/2; !a.lost {
		p.put(`<path d="M%.1f %.1fh%.1fl%.1f %.1fz" fill="%s"/>`, x-half, y, 2*half, -half, way*arrowhead, colour)
	}
	p.drawBox(label, a.Taken > 0, fmt.Sprintf(`rx="2" fill="#ffffff" stroke="%s" stroke-opacity="0.5"`, colour))
	p.put("</g>")
}

func (p picture) drawState(q int) {
	b, s := p.layout.states[q], p.State(q)
	outline := `stroke="` + inkColour + `" stroke-width="1.5"`
	if s.Entered == 0 {
		outline = `stroke="` + unseenColour + `" stroke-dasharray="4 3"`
	}
	p.group(fmt.Sprintf("state %d, entered %s times, for %s each", q, figure(s.Entered), steps(s.MeanSteps)))
	p.drawBox(b, s.Entered > 0, `rx="13" fill="`+p.stateColour(q)+`" `+outline)
	if p.kind(q) == formats.KindAccepting {
		p.rectangle(b.x-b.width/2+3, p.middle(b.row)-b.height/2+3, b.width-6, b.height-6, `rx="10" fill="none" `+outline)
	}
	p.put("</g>")
}

// drawBox writes the first line of what was seen in bold.
func (p picture) drawBox(b *box, seen bool, style string) {
	y := p.middle(b.row)
	p.rectangle(b.x-b.width/2, y-b.height/2, b.width, b.height, style)
	for i, line := range b.lines {
		style, colour := `text-anchor="middle"`, inkColour
		if !seen {
			colour = faintColour
		} else if i == 0 {
			style += ` font-weight="bold"`
		}
		p.text(b.x, y+4+lineHeight*(float64(i)-float64(len(b.lines)-1)/2), style, colour, line)
	}
}
