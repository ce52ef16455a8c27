package report

import (
	"bytes"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"parmod/formats"
)

// The layout of a figure, in points.
const (
	panelWidth, panelHeight = 240, 165
	gap                     = 10
	legendRow, swatch       = 15, 22
)

// A Figure is the learning curves of a report: a panel for each task and cost, below one legend.
type Figure struct {
	*Report
	Costs  []Axis
	Gain   Axis
	Linear bool // the axes of the costs are, and not logarithmic
}

// SVG returns the figure as an SVG document.
func (f Figure) SVG() ([]byte, error) { return f.svg(f.Tasks) }

func (f Figure) svg(tasks []*Task) ([]byte, error) {
	data, err := f.render(tasks, func(w, h vg.Length) vg.CanvasWriterTo { return vgsvg.New(w, h) })
	// Few machines have the font that the text was measured in, but Arial has the same widths.
	return bytes.ReplaceAll(data, []byte("font-family:Liberation Sans;font-variant:normal;font-weight:normal;font-style:normal"),
		[]byte("font-family:Arial,Liberation Sans,sans-serif")), err
}

// PNG returns the figure as a PNG image.
func (f Figure) PNG() ([]byte, error) {
	return f.render(f.Tasks, func(w, h vg.Length) vg.CanvasWriterTo {
		return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(w, h), vgimg.UseDPI(144))}
	})
}

func (f Figure) render(tasks []*Task, newCanvas func(w, h vg.Length) vg.CanvasWriterTo) ([]byte, error) {
	var panels []*plot.Plot
	for _, t := range tasks {
		for _, cost := range f.Costs {
			panels = append(panels, f.panel(t, cost))
		}
	}
	columns := min(len(panels), 3)
	if len(f.Costs) == 2 || len(panels) == 4 {
		columns = 2
	}
	tiles := draw.Tiles{Cols: columns, Rows: (len(panels) + columns - 1) / columns, PadX: gap, PadY: gap, PadLeft: gap / 2, PadRight: gap, PadBottom: gap / 2}
	labels := labelsOf(tasks)
	for _, g := range f.groups() {
		if g.isController() && f.Gain.Name == "progress" { // which is a figure of training
			labels = slices.DeleteFunc(labels, func(label string) bool { return label == g.Label })
		}
	}
	width := max(vg.Length(columns*panelWidth), 1.5*panelWidth, entryWidth(labels)+2*gap)
	places := legendPlaces(labels, width)
	tiles.PadTop = places[len(places)-1].Y + legendRow

	canvas := newCanvas(width, tiles.PadTop+vg.Length(tiles.Rows*panelHeight))
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	for i, label := range labels {
		x, y := places[i].X, page.Max.Y-places[i].Y
		page.StrokeLine2(f.pen(label), x, y, x+swatch, y)
		page.FillText(legendStyle(), vg.Point{X: x + swatch + gap/2, Y: y}, printable(label))
	}
	for i, panel := range panels {
		panel.Draw(tiles.At(page, i%columns, i/columns))
	}
	var out bytes.Buffer
	_, err := canvas.WriteTo(&out)
	return out.Bytes(), err
}

func labelsOf(tasks []*Task) (labels []string) {
	for _, t := range tasks {
		for _, g := range t.Groups {
			if !slices.Contains(labels, g.Label) {
				labels = append(labels, g.Label)
			}
		}
	}
	return labels
}

// legendPlaces sets the entries of a legend in as many columns as fit, measured from the top left.
func legendPlaces(labels []string, width vg.Length) (places []vg.Point) {
	column := entryWidth(labels) + gap
	columns := max(1, int((width-gap)/column))
	for i := range labels {
		places = append(places, vg.Point{X: gap + vg.Length(i%columns)*column, Y: vg.Length(gap + i/columns*legendRow)})
	}
	return places
}

// entryWidth returns the width of a legend's widest entry.
func entryWidth(labels []string) (width vg.Length) {
	for _, label := range labels {
		width = max(width, swatch+gap/2+legendStyle().Width(printable(label)))
	}
	return width
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func legendStyle() text.Style {
	return text.Style{Color: color.Black, Font: sans(9), YAlign: text.YCenter, Handler: plot.DefaultTextHandler}
}

// palette is Okabe and Ito's, which colour-blind readers can tell apart, without its yellow.
var palette = []color.NRGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
	{0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x00, 0x00, 0x00, 0xff},
}

// pen returns the line of a label, which is the same in every panel of a report.
func (r *Report) pen(label string) draw.LineStyle {
	i, dashes := slices.Index(labelsOf(r.Tasks), label), [][]vg.Length{nil, {5, 2}, {1.5, 1.5}}
	return draw.LineStyle{Color: palette[i%len(palette)], Width: 1.5, Dashes: dashes[i/len(palette)%len(dashes)]}
}

func (f Figure) panel(t *Task, cost Axis) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.Title.TextStyle.Font, p.Title.Padding = printable(t.Name), sans(10), 3
	p.X.Label.Text, p.Y.Label.Text = cost.title, f.Gain.title
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font, axis.Tick.Length, axis.Padding = sans(9), sans(8), 4, 3
	}
	faint := draw.LineStyle{Color: color.Gray{Y: 0xe6}, Width: 0.5}
	p.Add(&plotter.Grid{Vertical: faint, Horizontal: faint})

	var lines []plot.Plotter
	for _, g := range t.Groups {
		points, pen := g.curve(cost, f.Gain, f.Linear), f.pen(g.Label)
		if g.isController() && f.Gain.Name != "progress" {
			s := g.Runs[0].Summary
			level := f.Gain.of(&formats.Metrics{SuccessRate: s.SuccessRate, MeanReturn: s.MeanReturn})
			lines = append(lines, &plotter.Function{F: func(float64) float64 { return level }, Samples: 2, LineStyle: pen})
			p.Y.Min, p.Y.Max = min(p.Y.Min, level), max(p.Y.Max, level)
		}
		if points == nil {
			continue
		}
		tint := pen.Color.(color.NRGBA)
		tint.A = 0x24
		band := corners(points, func(p point) float64 { return p.high })
		slices.Reverse(band)
		band = append(band, corners(points, func(p point) float64 { return p.low })...)
		p.Add(&plotter.Polygon{XYs: []plotter.XYs{band}, Color: tint})
		line := corners(points, func(p point) float64 { return p.median })
		end := &plotter.Scatter{XYs: line[len(line)-1:], GlyphStyle: draw.GlyphStyle{Color: pen.Color, Radius: 2.2, Shape: draw.CircleGlyph{}}}
		lines = append([]plot.Plotter{&plotter.Line{XYs: line, LineStyle: pen}, end}, lines...) // the first group is on top
	}
	p.Add(lines...)

	const leastRatio = 3        // of the ends of the axis, so that it has a tick
	if math.IsInf(p.X.Max, 0) { // there is no curve
		p.X.Max = leastRatio
	}
	if p.X.Min = min(p.X.Min, p.X.Max/leastRatio); f.Linear {
		p.X.Min, p.X.Tick.Marker = 0, plot.TickerFunc(linearTicks)
	} else {
		p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
	}
	switch f.Gain.Name {
	case "progress":
		// A task that lasts, or a reward machine, can gain more than 100 or less than 0.
		if p.Y.Min, p.Y.Max = min(p.Y.Min, 0), max(p.Y.Max, 100); p.Y.Min == 0 && p.Y.Max == 100 {
			p.Y.Tick.Marker = quarters(100)
		}
	case "success":
		p.Y.Min, p.Y.Max, p.Y.Tick.Marker = 0, 1, quarters(1)
	}
	return p
}

func quarters(whole float64) (ticks plot.ConstantTicks) {
	for i := range 5 {
		y := whole * float64(i) / 4
		ticks = append(ticks, plot.Tick{Value: y, Label: figure(y)})
	}
	return ticks
}

func linearTicks(from, to float64) []plot.Tick {
	ticks := plot.DefaultTicks{}.Ticks(from, to)
	for i, tick := range ticks {
		if !tick.IsMinor() {
			ticks[i].Label = figure(tick.Value)
		}
	}
	return ticks
}

// logTicks labels the powers of ten and, where there is room, twice and five times each.
func logTicks(from, to float64) (ticks []plot.Tick) {
	for power := math.Floor(math.Log10(from)); math.Pow(10, power) <= to; power++ {
		for _, digit := range []float64{1, 2, 5} {
			tick := plot.Tick{Value: digit * math.Pow(10, power)}
			if digit == 1 || to/from < 200 {
				tick.Label = figure(tick.Value)
			}
			if tick.Value >= from && tick.Value <= to {
				ticks = append(ticks, tick)
			}
		}
	}
	return ticks
}
