package render

import (
	"image/color"
	"math"
	"slices"

	"parmod/internal/env/worlds/letters"
)

// A lettersStage keeps the map as the agent first saw it, and moves the agent over that.
type lettersStage struct {
	*letters.World
	// walks has each episode with the agent's row and column for states. These do not wrap round.
	walks map[*episode]*episode
}

func newLettersStage(w *letters.World, episodes []*episode) lettersStage {
	s := lettersStage{w, map[*episode]*episode{}}
	for _, e := range episodes {
		walk := &episode{rows: slices.Clone(e.rows), hits: e.hits}
		row, column := w.Size/2, w.Size/2
		for i := range walk.rows {
			if i > 0 {
				move := s.moveBetween(e.rows[i-1].State, e.rows[i].State, e.rows[i].Action)
				row, column = row+move[0], column+move[1]
			}
			walk.rows[i].State = []float64{float64(row), float64(column)}
		}
		s.walks[e] = walk
	}
	return s
}

// moveBetween returns the move that leads from one state to the next. Under noise it may not be the action's.
func (w lettersStage) moveBetween(from, to, action []float64) (move [2]int) {
	for a, candidate := range letters.Moves {
		state, tried := slices.Clone(from), []float64{float64(a)}
		if w.Step(state, tried); slices.Equal(state, to) && (move == [2]int{} || slices.Equal(action, tried)) {
			move = candidate
		}
	}
	return move
}

func (lettersStage) height() float64           { return squareStage }
func (w lettersStage) stepsPerSecond() float64 { return max(4, float64(w.Size)/2) }

func (w lettersStage) paint(c canvas, p *Picture, m moment) {
	size := float64(w.Size)
	view := fit([2]float64{0, -size}, [2]float64{size, 0}, w.height())
	for cell := range w.Size * w.Size {
		x, y := float64(cell%w.Size), -float64(cell/w.Size)
		tile := rectangle(view.at(x+0.02, y-0.02), view.at(x+0.98, y-0.98))
		c.fill(ground, tile)
		if letter := w.LetterAt(m.rows[0].State, cell); letter >= 0 {
			name := letters.Name(letter)
			tint := edgeOf(p.labelColor(name))
			c.fill(faded(tint, 0.1+glow(m, name)/2), tile)
			height, at := 0.3*view.scale, view.at(x+0.2, y-0.22) // in a corner, clear of the trail
			if height < 9 {
				height, at = 0.8*view.scale, view.at(x+0.5, y-0.5)
			}
			c.text(mix(tint, ink, 0.4), height, at, anchorMiddle, name)
		}
	}
	wrap := func(x float64) float64 { return x - size*math.Floor(x/size) }
	place := func(state []float64) point { return view.at(wrap(state[1]+0.5), -wrap(state[0]+0.5)) }
	m.episode = w.walks[m.episode]
	p.trail(torus{c, view.at(0, 0), view.at(size, -size)}, m, place)
	p.agent(c, m, place(m.state()), min(max(0.24*view.scale, 3), 12))
	p.hitMarks(c, m, place)
}

// A torus is a square of a canvas, where a line leaves by one side and comes in by the other if that is shorter.
type torus struct {
	canvas
	low, high point
}

func (t torus) line(c color.NRGBA, width float64, points ...point) {
	side, run := t.high.x-t.low.x, points[:1:1]
	inside := func(p point) point { return point{min(max(p.x, t.low.x), t.high.x), min(max(p.y, t.low.y), t.high.y)} }
	for _, to := range points[1:] {
		from := run[len(run)-1]
		if dx, dy := side*math.Round((to.x-from.x)/side), side*math.Round((to.y-from.y)/side); dx != 0 || dy != 0 {
			t.canvas.line(c, width, append(run, inside(to.plus(-dx, -dy)))...)
			run = []point{inside(from.plus(dx, dy))}
		}
		run = append(run, to)
	}
	t.canvas.line(c, width, run...)
}
