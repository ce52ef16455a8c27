package render

import "parmod/internal/env/worlds/zones"

type zonesStage struct{ *zones.World }

func (zonesStage) height() float64         { return squareStage }
func (zonesStage) stepsPerSecond() float64 { return 50 }

func (w zonesStage) paint(c canvas, p *Picture, m moment) {
	edge := w.Edge()
	view := fit([2]float64{-edge, -edge}, [2]float64{edge, edge}, w.height())
	box := rectangle(view.at(-edge, -edge), view.at(edge, edge))
	c.fill(ground, box)
	for i, center := range w.Places(nil, m.stateAt(0))[1:] {
		name, disc := w.Colors[i/zones.Copies], discOutline([2]float64{real(center), imag(center)}, zones.Radius, edge, view)
		tint := edgeOf(p.labelColor(name))
		c.fill(faded(tint, glow(m, name)), disc)
		c.line(tint, 1.5, closed(disc)...)
		caption(c, mix(tint, ink, 0.4), 12, 1.8*zones.Radius*view.scale, view.at(real(center), imag(center)), name)
	}
	c.line(outline, 2, closed(box)...)
	p.follow(c, m, view, 7)
}
