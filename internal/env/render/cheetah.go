package render

import (
	"image/color"
	"math"
	"strconv"

	"parmod/internal/env/worlds/halfcheetah"
)

// A cheetahStage has a map of the whole run above a close view. In an animation that view follows
// the body; in a still it takes in the run so far, with earlier poses as ghosts.
type cheetahStage struct{ *halfcheetah.World }

const (
	mapY      = headerHeight + 16
	skyY      = headerHeight + 42
	floorY    = headerHeight + 200
	closeView = 4.4  // metres across the picture
	farthest  = 1e12 // beyond this x, neighbouring metres cannot be told apart in a picture
)

func (cheetahStage) height() float64         { return 228 }
func (cheetahStage) stepsPerSecond() float64 { return 20 }

func torsoX(state []float64) float64 { return min(max(state[0], -farthest), farthest) }

// travelled returns the range of x up to a step.
func travelled(e *episode, step int) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, row := range e.rows[:step+1] {
		low, high = min(low, torsoX(row.State)), max(high, torsoX(row.State))
	}
	return low, high
}

func (w cheetahStage) paint(c canvas, p *Picture, m moment) {
	center, span := torsoX(m.state()), closeView
	if !m.moving {
		low, high := travelled(m.episode, m.step())
		center, span = (low+high)/2, max(high-low+2.4, closeView)
	}
	scale := pictureWidth / span
	view := camera{scale, point{pictureWidth/2 - scale*center, floorY}}
	w.paintGround(c, p, m, view, center-span/2, center+span/2)
	if !m.moving {
		last := math.Inf(1)
		for _, row := range m.rows[:m.step()] {
			if x := torsoX(row.State); math.Abs(x-last) > max(1.5, span/20) && math.Abs(x-torsoX(m.state())) > 1 {
				paintBody(c, view, row.State, mix(backdrop, p.phaseColor(&row), 0.55), mix(backdrop, p.phaseColor(&row), 0.4))
				last = x
			}
		}
	}
	paintBody(c, view, m.state(), ink, p.phaseColor(&m.rows[max(min(m.step(), m.lastStep()-1), 0)]))
	w.paintMap(c, p, m)
}

// paintGround draws the floor between two values of x, with its points and a scale.
func (w cheetahStage) paintGround(c canvas, p *Picture, m moment, view camera, left, right float64) {
	c.fill(ground, rectangle(point{0, floorY}, point{pictureWidth, floorY + 26}))
	for _, spot := range w.Points() {
		tint := edgeOf(p.labelColor(spot.Name))
		from, to := view.at(spot.X-spot.Radius, 0), view.at(spot.X+spot.Radius, 0)
		c.fill(faded(tint, glow(m, spot.Name)*0.7), rectangle(from, point{to.x, skyY}))
		caption(c, tint, 14, 90, point{view.at(spot.X, 0).x, skyY + 13}, spot.Name)
	}
	c.line(outline, 2, point{0, floorY + 1}, point{pictureWidth, floorY + 1})
	tick := math.Exp2(math.Ceil(math.Log2(max((right-left)/12, 1))))
	for x := math.Floor(left/tick) * tick; x <= right+tick; x += tick {
		at := view.at(x, 0)
		c.line(outline, 2, at.plus(0, 1), at.plus(0, 6))
		c.text(dimInk, 10, at.plus(0, 16), anchorMiddle, strconv.FormatFloat(x+0, 'g', -1, 64))
	}
}

func paintBody(c canvas, view camera, state []float64, trunk, legs color.NRGBA) {
	capsules := halfcheetah.Pose(state)
	const trunkParts = 2 // the torso and the head come first, and are drawn over the legs
	for i := len(capsules) - 1; i >= 0; i-- {
		part, tint := capsules[i], legs
		if i < trunkParts {
			tint = trunk
		}
		c.line(tint, 2*part.Radius*view.scale, view.at(part.X1, part.Z1), view.at(part.X2, part.Z2))
	}
}

func (w cheetahStage) paintMap(c canvas, p *Picture, m moment) {
	low, high := travelled(m.episode, m.lastStep())
	for _, spot := range w.Points() {
		low, high = min(low, spot.X), max(high, spot.X)
	}
	at := func(x float64) point {
		const inset = margin + pillHeight/2
		return point{pictureWidth/2 + (pictureWidth-2*inset)*(x-(low+high)/2)/max(high-low, 1), mapY}
	}
	c.line(outline, 2, point{margin, mapY}, point{pictureWidth - margin, mapY})
	for _, spot := range w.Points() {
		c.disc(backdrop, at(spot.X), 10)
		p.target(c, m, spot.Name, at(spot.X), 10)
		caption(c, ink, 11, 17, at(spot.X), spot.Name)
	}
	x := at(torsoX(m.state()))
	c.fill(ink, []point{x.plus(0, 11), x.plus(-6, 20), x.plus(6, 20)})
}
