package render

import (
	"math"
	"slices"
	"strings"

	"parmod/internal/env/worlds/grid"
	"parmod/internal/env/worlds/pendulum"
	"parmod/internal/env/worlds/racecar"
	"parmod/internal/env/worlds/waterworld"
)

// follow draws the trail, the agent and the hits in a world whose state starts with x and y.
func (p *Picture) follow(c canvas, m moment, view camera, radius float64) {
	place := func(state []float64) point { return view.at(state[0], state[1]) }
	p.trail(c, m, place)
	p.agent(c, m, place(m.state()), radius)
	p.hitMarks(c, m, place)
}

// stageFor returns the height of a stage that suits a world of some shape.
func stageFor(width, height float64) float64 {
	return math.Round((pictureWidth-2*margin)*min(max(height/width, 0.25), 1)) + 2*stagePadding
}

type waterStage struct{ *waterworld.World }

func (waterStage) height() float64         { return squareStage }
func (waterStage) stepsPerSecond() float64 { return 5 }

func (w waterStage) paint(c canvas, p *Picture, m moment) {
	// The walls stop the centres of the bodies, so the box is drawn wider by their radius.
	radius := max(0.55*waterworld.Touch, w.Size/150)
	view := fit([2]float64{-radius, -radius}, [2]float64{w.Size + radius, w.Size + radius}, w.height())
	box := rectangle(view.at(-radius, -radius), view.at(w.Size+radius, w.Size+radius))
	c.fill(ground, box)
	c.line(outline, 2, closed(box)...)
	state := m.state()
	for i, b := range w.Balls {
		name, body := w.Colors[b.Color], state[(1+i)*waterworld.BodySize:]
		tint, at := p.labelColor(name), view.at(body[0], body[1])
		if !m.live() {
			tint = mix(tint, ground, 0.55) // the numbered hits stand out
		}
		ball(c, tint, at, radius*view.scale)
		if _, plain := namedColor(strings.ToLower(name)); !plain {
			caption(c, dimInk, 9, 60, at.plus(0, radius*view.scale+6), name)
		}
	}
	p.follow(c, m, view, max(radius*view.scale, 6))
}

type raceStage struct{ *racecar.World }

func (w raceStage) height() float64 {
	return stageFor(w.Track.High[0]-w.Track.Low[0], w.Track.High[1]-w.Track.Low[1])
}

func (raceStage) stepsPerSecond() float64 { return 12.5 }

func (w raceStage) paint(c canvas, p *Picture, m moment) {
	view := fit(w.Track.Low, w.Track.High, w.height())
	walls := make([][]point, len(w.Track.Walls))
	for i, wall := range w.Track.Walls {
		for _, corner := range wall {
			walls[i] = append(walls[i], view.at(corner[0], corner[1]))
		}
	}
	c.fill(ground, walls...)
	for _, wall := range walls {
		c.line(outline, 3, closed(wall)...)
	}
	for _, goal := range w.Goals {
		at, radius := view.at(goal.Pos[0], goal.Pos[1]), goal.Radius*view.scale
		p.target(c, m, goal.Name, at, radius)
		// The name goes on the side away from the middle, since the quick way round is on the inside.
		sin, cos := math.Sincos(math.Atan2(at.y-headerHeight-w.height()/2, at.x-pictureWidth/2))
		width := min(textWidth(12, goal.Name), 90)
		caption(c, edgeOf(p.labelColor(goal.Name)), 12, 90, at.plus(cos*(radius+6+width/2), sin*(radius+12)), goal.Name)
	}
	p.follow(c, m, view, 9)
}

type gridStage struct{ *grid.World }

func (w gridStage) height() float64         { return stageFor(float64(w.Width), float64(w.Height)) }
func (w gridStage) stepsPerSecond() float64 { return max(6, float64(w.Width+w.Height)/4) }

func (w gridStage) paint(c canvas, p *Picture, m moment) {
	view := fit([2]float64{-0.5, -0.5}, [2]float64{float64(w.Width) - 0.5, float64(w.Height) - 0.5}, w.height())
	var walls [][]point
	for i, cell := range w.Cells {
		if cell.Solid {
			continue
		}
		x, y := float64(i%w.Width), float64(i/w.Width)
		tile := rectangle(view.at(x-0.48, y-0.48), view.at(x+0.48, y+0.48))
		c.fill(ground, tile)
		for bit, name := range w.Propositions {
			if cell.Labels.Has(bit) {
				tint := edgeOf(p.labelColor(name))
				c.fill(faded(tint, 0.1+glow(m, name)/2), tile)
				size, at := min(0.25*view.scale, 14), view.at(x, y-0.34)
				if size < 5 { // too small to read, so the name takes the whole cell
					size, at = view.scale, view.at(x, y)
				}
				caption(c, mix(tint, ink, 0.4), size, 0.9*view.scale, at, name)
			}
		}
		for action, move := range grid.Moves {
			if dx, dy := float64(move[0])/2, float64(move[1])/2; cell.Next[action] == i {
				walls = append(walls, []point{view.at(x+dx-dy, y+dy-dx), view.at(x+dx+dy, y+dy+dx)})
			}
		}
	}
	for _, wall := range walls {
		c.line(mix(outline, dimInk, 0.4), min(3, view.scale/6), wall...)
	}
	p.follow(c, m, view, min(max(0.24*view.scale, 3), 12))
}

type pendulumStage struct{}

func (pendulumStage) height() float64         { return 340 }
func (pendulumStage) stepsPerSecond() float64 { return 1 / pendulum.TimeStep }

func (s pendulumStage) paint(c canvas, p *Picture, m moment) {
	const reach = 1 + pendulum.Radius + 0.02
	view := fit([2]float64{-reach, -reach}, [2]float64{reach, reach}, s.height())
	pivot := view.at(0, 0)
	tip := func(state []float64) point {
		sin, cos := math.Sincos(math.Atan2(state[1], state[0]))
		return view.at(-sin, cos)
	}
	c.disc(ground, pivot, view.scale)
	for _, mark := range pendulum.Marks {
		at := tip([]float64{mark.Cos, mark.Sin})
		p.target(c, m, mark.Name, at, pendulum.Radius*view.scale)
		caption(c, p.labelColor(mark.Name), 12, 60, at.plus(math.Copysign(pendulum.Radius*view.scale+24, 0.5-mark.Sin), 0), mark.Name)
	}
	// The rods of the last steps fan out behind the present one.
	const fan = 10
	for age, row := range slices.Backward(m.rows[max(m.step()-fan+1, 0) : m.step()+1]) {
		c.line(faded(p.phaseColor(&row), 0.03*float64(age+1)), 3, pivot, tip(row.State))
	}
	c.line(ink, 7, pivot, tip(m.state()))
	c.disc(dimInk, pivot, 9)
	c.disc(backdrop, pivot, 4)
	p.agent(c, m, tip(m.state()), 13)
}
