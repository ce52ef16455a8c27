package render

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"image/color"
	"strings"
)

// An svg is a canvas that collects the elements of an SVG document. Text stays text.
type svg struct{ bytes.Buffer }

func newSVG(pixels int, height float64) *svg {
	s := new(svg)
	fmt.Fprintf(s, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%.0f" viewBox="0 0 %d %g"`,
		pixels, height*float64(pixels)/pictureWidth, pictureWidth, height)
	s.WriteString(` font-family="Helvetica, Arial, sans-serif" font-weight="bold" stroke-linecap="round" stroke-linejoin="round">` + "\n")
	return s
}

func (s *svg) finish() []byte { return append(s.Bytes(), "</svg>\n"...) }

// paint returns the attributes that give a "fill" or a "stroke" its colour.
func paint(what string, c color.NRGBA) string {
	attributes := fmt.Sprintf(`%s="#%02x%02x%02x"`, what, c.R, c.G, c.B)
	if c.A < 255 {
		attributes += fmt.Sprintf(` %s-opacity="%.2f"`, what, float64(c.A)/255)
	}
	return attributes
}

func pathData(points []point) string {
	var d strings.Builder
	command := 'M'
	for _, p := range points {
		fmt.Fprintf(&d, "%c%.1f %.1f", command, p.x, p.y)
		command = 'L'
	}
	return d.String()
}

func (s *svg) fill(c color.NRGBA, polygons ...[]point) {
	fmt.Fprintf(s, `<path %s fill-rule="evenodd" d="`, paint("fill", c))
	for _, polygon := range polygons {
		s.WriteString(pathData(polygon) + "Z")
	}
	s.WriteString(`"/>` + "\n")
}

func (s *svg) line(c color.NRGBA, width float64, points ...point) {
	fmt.Fprintf(s, `<path fill="none" %s stroke-width="%.1f" d="%s"/>`+"\n", paint("stroke", c), width, pathData(points))
}

func (s *svg) disc(c color.NRGBA, center point, radius float64) {
	fmt.Fprintf(s, `<circle %s cx="%.1f" cy="%.1f" r="%.1f"/>`+"\n", paint("fill", c), center.x, center.y, radius)
}

func (s *svg) ring(c color.NRGBA, width float64, center point, radius float64) {
	fmt.Fprintf(s, `<circle fill="none" %s stroke-width="%.1f" cx="%.1f" cy="%.1f" r="%.1f"/>`+"\n",
		paint("stroke", c), width, center.x, center.y, radius)
}

func (s *svg) text(c color.NRGBA, size float64, at point, anchor anchor, text string) {
	fmt.Fprintf(s, `<text %s font-size="%.1f" text-anchor="%s" x="%.1f" y="%.1f">`,
		paint("fill", c), size, [...]string{"start", "middle", "end"}[anchor], at.x, at.y+baseline*size)
	_ = xml.EscapeText(s, []byte(text)) // a buffer takes every write
	s.WriteString("</text>\n")
}
