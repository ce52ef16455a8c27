package render

import (
	"bytes"
	"fmt"
	"image/color"
	"image/png"
	"math"
	"slices"
	"strconv"

	"parmod/formats"
	"parmod/internal/base/fault"
)

// The layout of a plot, in the units of a point.
const (
	plotLeft, plotRight = 74.0, pictureWidth - 14.0
	plotTop, plotFoot   = 32.0, 26.0
	stripHeight         = 11.0
	panelHeight         = 62.0
	smallText           = 7.0
	mostStrips          = 24
)

var (
	waiting    = rgb(0xfcc454)
	signalInk  = rgb(0x4fd1f5)
	limitTints = []color.NRGBA{rgb(0xf78ac8), rgb(0x9fdc5c), rgb(0xc9c2ff), rgb(0xfba04c)}
)

// A Plot is one episode of any environment, over time: a strip for each requirement and each label, with deadlines,
// and a panel for each signal, with thresholds. A line through them all marks where the task broke.
type Plot struct {
	rows    []formats.TraceRow
	labels  []string
	signals []*signal
	omitted int
}

// NewPlot returns the plot of the episode of a trace that has some number, or of the first if that is negative.
// It draws the thresholds of the trace's conditions, and of some more atoms.
func NewPlot(trace []formats.TraceRow, episode int, atoms []Atom) (*Plot, error) {
	episodes, err := pick(trace, episode, 1)
	if err != nil {
		return nil, err
	}
	p, names := &Plot{rows: episodes[0]}, trace[0].Variables
	for i := 0; trace[0].Variables == nil && i < len(trace[0].State); i++ {
		names = append(names, fmt.Sprintf("s[%d]", i))
	}
	if len(names) != len(trace[0].State) {
		return nil, fault.BadInput("it names %d variables, but a state has %d", len(names), len(trace[0].State))
	}
	conditions, err := evaluate(trace[0].Conditions, names, p.rows)
	if err != nil {
		return nil, err
	}
	p.signals, p.omitted = signalsOf(p.rows, names, slices.Concat(conditions, atoms))
	for _, row := range p.rows {
		for _, name := range row.Labels {
			if len(p.labels) < mostStrips && !slices.Contains(p.labels, name) {
				p.labels = append(p.labels, name)
			}
		}
	}
	return p, nil
}

// SVG returns the plot, some pixels wide.
func (p *Plot) SVG(pixels int) []byte {
	s := newSVG(pixels, p.height())
	p.draw(s)
	return s.finish()
}

// PNG returns the same as [Plot.SVG].
func (p *Plot) PNG(pixels int) ([]byte, error) {
	r := newRaster(pixels, p.height())
	p.draw(r)
	var out bytes.Buffer
	err := png.Encode(&out, r.image)
	return out.Bytes(), err
}

func (p *Plot) last() *formats.TraceRow { return &p.rows[len(p.rows)-1] }

func (p *Plot) panelsTop() float64 {
	return plotTop + stripHeight*float64(len(p.last().Requirements)+len(p.labels))
}

func (p *Plot) height() float64 {
	return p.panelsTop() + panelHeight*float64(len(p.signals)) + plotFoot
}

// x returns the place of a row.
func (p *Plot) x(row int) float64 {
	return plotLeft + (plotRight-plotLeft)*min(float64(row)/float64(max(len(p.rows)-1, 1)), 1)
}

// verdict says how the episode went, and gives the row in which it failed, or -1.
func (p *Plot) verdict() (text string, broken int) {
	for t, row := range p.rows {
		if i := slices.IndexFunc(row.Requirements, func(r formats.RequirementRow) bool { return r.Status == "violated" }); i >= 0 {
			return fmt.Sprintf("%s broke at step %d", row.Requirements[i].Name, row.T), t
		}
	}
	end, last := len(p.rows)-1, p.last()
	lapped := p.rows[0].Accept == formats.AcceptAgain && slices.ContainsFunc(p.rows, func(row formats.TraceRow) bool { return row.Accepted })
	switch owed := slices.IndexFunc(last.Requirements, func(r formats.RequirementRow) bool { return r.Status == "owing" }); {
	case last.Terminated && (!last.Accepted || p.rows[0].Lasts() && !p.rows[0].AcceptTerminated):
		return fmt.Sprintf("the environment ended it at step %d", last.T), end
	case last.Q == nil:
		return fmt.Sprintf("%d steps", last.T), -1
	case last.Accepted || lapped && last.Phase != nil:
		return "the task is met", -1
	case owed >= 0:
		return fmt.Sprintf("%s is still owed at step %d", last.Requirements[owed].Name, last.T), end
	case last.Phase == nil:
		return fmt.Sprintf("the task broke at step %d", last.T), end
	}
	return fmt.Sprintf("time ran out at step %d", last.T), end
}

func (p *Plot) draw(c canvas) {
	bottom := p.height() - plotFoot
	c.fill(backdrop, rectangle(point{}, point{pictureWidth, p.height()}))
	for i, s := range p.signals {
		p.panel(c, s, p.panelsTop()+panelHeight*float64(i))
	}
	for i := range p.last().Requirements {
		p.requirement(c, i, plotTop+stripHeight*float64(i), bottom)
	}
	for i, name := range p.labels {
		p.strip(c, name, p.panelsTop()-stripHeight*float64(len(p.labels)-i), func(row *formats.TraceRow) color.NRGBA {
			if slices.Contains(row.Labels, name) {
				return dimInk
			}
			return ground
		})
	}
	text, broken := p.verdict()
	tint := ink
	if broken >= 0 {
		tint = bad
		c.line(bad, 1, point{p.x(broken), plotTop - 4}, point{p.x(broken), bottom})
	}
	c.text(tint, 11, point{plotLeft, plotTop / 2}, anchorLeft, text)
	if p.omitted > 0 {
		c.text(dimInk, smallText, point{plotRight, bottom + 18}, anchorRight, fmt.Sprintf("%d more signals are not shown", p.omitted))
	}
	for _, t := range ticks(0, float64(len(p.rows)-1), 8) {
		if row := int(t); float64(row) == t {
			c.text(dimInk, smallText, point{p.x(row), bottom + 7}, anchorMiddle, strconv.Itoa(p.rows[row].T))
		}
	}
	c.text(dimInk, smallText, point{(plotLeft + plotRight) / 2, bottom + 18}, anchorMiddle, "step")
}

// strip draws a band whose colour may change from row to row.
func (p *Plot) strip(c canvas, name string, top float64, tint func(*formats.TraceRow) color.NRGBA) {
	const room = plotLeft - 8
	c.text(ink, min(smallText, smallText*room/textWidth(smallText, name)), point{plotLeft - 4, top + stripHeight/2 - 1}, anchorRight, name)
	for from, t := 0, 1; t <= len(p.rows); t++ {
		if t == len(p.rows) || tint(&p.rows[t]) != tint(&p.rows[from]) {
			c.fill(tint(&p.rows[from]), rectangle(point{p.x(from), top + 1}, point{max(p.x(t), p.x(from)+2), top + stripHeight - 3}))
			from = t
		}
	}
}

// requirement draws a strip, and each deadline. One that was missed is shaded through all the panels.
func (p *Plot) requirement(c canvas, i int, top, bottom float64) {
	standing := func(row *formats.TraceRow) formats.RequirementRow {
		if i < len(row.Requirements) {
			return row.Requirements[i]
		}
		return formats.RequirementRow{}
	}
	p.strip(c, standing(p.last()).Name, top, func(row *formats.TraceRow) color.NRGBA {
		if r := standing(row); r.Status == "violated" {
			return bad
		} else if r.Status == "owing" || r.Left != nil {
			return waiting
		}
		return mix(good, ground, 0.55)
	})
	for t, due := 0, -1; t < len(p.rows); t++ {
		r := standing(&p.rows[t])
		if r.Left == nil || *r.Left <= 0 || t+*r.Left == due {
			continue
		}
		if due = t + *r.Left; due >= len(p.rows) {
			continue
		}
		c.line(waiting, 0.8, point{p.x(t), top + 1}, point{p.x(due), top + 1}, point{p.x(due), top + stripHeight - 2})
		if r.Status != "violated" && standing(&p.rows[due]).Status == "violated" {
			c.fill(faded(waiting, 0.13), rectangle(point{p.x(t), p.panelsTop()}, point{p.x(due), bottom}))
			if _, broken := p.verdict(); broken == due {
				c.text(waiting, smallText+1, point{plotRight, plotTop / 2}, anchorRight, fmt.Sprintf("due since step %d", p.rows[t].T))
			}
		}
	}
}

func (p *Plot) panel(c canvas, s *signal, top float64) {
	const heading, padding = 13, 3
	all := slices.Clone(s.values)
	for _, limit := range s.thresholds {
		all = slices.Concat(all, slices.Concat(limit.curves...))
	}
	low, high := extent(all)
	if low > high {
		low, high = 0, 0
	}
	if high-low <= 1e-9*math.Abs(high) {
		low, high = low-1, high+1
	}
	y := func(value float64) float64 {
		return top + panelHeight - padding - (panelHeight-heading-2*padding)*min(max((value-low)/(high-low), 0), 1)
	}
	curve := func(tint color.NRGBA, width float64, values []float64) {
		var points []point
		for t, value := range values {
			if !math.IsNaN(value) {
				points = append(points, point{p.x(t), y(value)})
			}
		}
		if len(points) > 0 {
			c.line(tint, width, append(points, points[len(points)-1])...)
		}
	}
	c.fill(ground, rectangle(point{plotLeft, top + heading}, point{plotRight, top + panelHeight}))
	for _, value := range ticks(low, high, 4) {
		c.line(faded(outline, 0.5), 0.4, point{plotLeft, y(value)}, point{plotRight, y(value)})
		c.text(dimInk, smallText, point{plotLeft - 4, y(value)}, anchorRight, strconv.FormatFloat(value, 'g', 6, 64))
	}
	c.text(signalInk, smallText+1, point{plotLeft, top + heading - 5}, anchorLeft, s.name)
	x := plotRight - 4
	for i, limit := range slices.Backward(s.thresholds) {
		tint := limitTints[i%len(limitTints)]
		for _, values := range limit.curves {
			curve(tint, 0.7, values)
		}
		c.text(tint, smallText, point{x, top + heading - 5}, anchorRight, limit.name)
		x -= textWidth(smallText, limit.name) + 12
	}
	curve(signalInk, 1.2, s.values)
}

// ticks returns at most about so many round numbers within a range.
func ticks(low, high float64, most int) (values []float64) {
	if !(high > low) {
		return []float64{low}
	}
	least := (high - low) / float64(most)
	step := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if factor*step >= least {
			step *= factor
			break
		}
	}
	for i := math.Ceil(low / step); i*step <= high && len(values) <= most; i++ {
		values = append(values, i*step+0)
	}
	return values
}
