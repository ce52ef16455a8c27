package render

import (
	"math"

	"parmod/internal/env/worlds/flatworld"
)

type flatStage struct{ *flatworld.World }

func (flatStage) height() float64         { return squareStage }
func (flatStage) stepsPerSecond() float64 { return 20 }

func (w flatStage) paint(c canvas, p *Picture, m moment) {
	const edge = flatworld.Edge
	view := fit([2]float64{-edge, -edge}, [2]float64{edge, edge}, w.height())
	box := rectangle(view.at(-edge, -edge), view.at(edge, edge))
	c.fill(ground, box)
	for _, disc := range w.Discs {
		name, region := w.Colors[disc.Color], discOutline(disc.Center, disc.Radius, edge, view)
		tint := edgeOf(p.labelColor(name))
		c.fill(faded(tint, glow(m, name)), region)
		c.line(tint, 1.5, closed(region)...)
	}
	c.line(outline, 2, closed(box)...)
	for _, disc := range w.Discs {
		if name := w.Colors[disc.Color]; max(math.Abs(disc.Center[0]), math.Abs(disc.Center[1])) < edge && disc.Radius > 0 {
			tint := mix(edgeOf(p.labelColor(name)), ink, 0.4)
			caption(c, tint, 12, 1.8*disc.Radius*view.scale, view.at(disc.Center[0], disc.Center[1]), name)
		}
	}
	p.follow(c, m, view, 7)
}

// discOutline returns that of the part of a disc which is in a square round the origin.
func discOutline(center [2]float64, radius, edge float64, view camera) []point {
	confine := func(x float64) float64 { return min(max(x, -edge), edge) }
	corners := make([]point, 72)
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(corners)))
		corners[i] = view.at(confine(center[0]+radius*cos), confine(center[1]+radius*sin))
	}
	return corners
}
