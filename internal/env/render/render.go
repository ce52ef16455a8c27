// Package render draws the episodes of a built-in world: as an animated GIF, or as a still in SVG
// or PNG.
//
// A picture is a header with the phase and the step; a stage, which each world paints in its own
// way; and a footer with a time line and the labels hit so far. The trail and the time line take
// the colour of the phase.
package render

import (
	"bytes"
	"fmt"
	"image/color"
	"image/png"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env/scene"
	"parmod/internal/env/worlds/flatworld"
	"parmod/internal/env/worlds/grid"
	"parmod/internal/env/worlds/halfcheetah"
	"parmod/internal/env/worlds/letters"
	"parmod/internal/env/worlds/pendulum"
	"parmod/internal/env/worlds/racecar"
	"parmod/internal/env/worlds/rooms"
	"parmod/internal/env/worlds/waterworld"
	"parmod/internal/env/worlds/zones"
)

// The layout, in the units of a point.
const (
	pictureWidth = 480
	margin       = 20.0
	headerHeight = 44.0
	stagePadding = 4.0
	footerHeight = 70.0
	squareStage  = pictureWidth - 2*margin + 2*stagePadding
)

// A stage paints one kind of world.
type stage interface {
	height() float64
	stepsPerSecond() float64
	paint(c canvas, p *Picture, m moment)
}

// A Picture is some episodes, ready to be drawn.
type Picture struct {
	name         string
	propositions []string
	stage        stage
	episodes     []*episode
	lastPhase    int
}

// New returns the picture of count episodes of a trace in a scene, or of as many as there are,
// from the one with the number first on. A negative first stands for the trace's first episode.
func New(s *scene.Scene, trace []formats.TraceRow, first, count int) (*Picture, error) {
	episodes, err := pick(trace, first, count)
	if err != nil {
		return nil, err
	}
	p := &Picture{name: s.Spec().Name, propositions: s.Spec().Propositions}
	for _, rows := range episodes {
		e, err := newEpisode(s, rows)
		if err != nil {
			return nil, err
		}
		p.episodes = append(p.episodes, e)
		for _, row := range rows {
			if row.Phase != nil {
				p.lastPhase = max(p.lastPhase, *row.Phase)
			}
		}
	}
	switch w := s.World().(type) {
	case *waterworld.World:
		p.stage = waterStage{w}
	case *racecar.World:
		p.stage = raceStage{w}
	case *halfcheetah.World:
		p.stage = cheetahStage{w}
	case *grid.World:
		p.stage = gridStage{w}
	case *pendulum.World:
		p.stage = pendulumStage{}
	case *rooms.World:
		p.stage = roomsStage{w}
	case *letters.World:
		p.stage = newLettersStage(w, p.episodes)
	case *flatworld.World:
		p.stage = flatStage{w}
	case *zones.World:
		p.stage = zonesStage{w}
	default:
		return nil, fault.BadInput("there is no picture of %s", p.name)
	}
	return p, nil
}

// SVG returns a still of the first episode at the row whose "t" is step, or at its end if step is
// negative. It is some pixels wide.
func (p *Picture) SVG(pixels, step int) ([]byte, error) {
	s := newSVG(pixels, p.height())
	err := p.drawStill(s, step)
	return s.finish(), err
}

// PNG returns the same still as [Picture.SVG].
func (p *Picture) PNG(pixels, step int) ([]byte, error) {
	r := newRaster(pixels, p.height())
	if err := p.drawStill(r, step); err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err := png.Encode(&out, r.image)
	return out.Bytes(), err
}

func (p *Picture) drawStill(c canvas, step int) error {
	e := p.episodes[0]
	at := e.lastStep()
	if step >= 0 {
		if at = slices.IndexFunc(e.rows, func(row formats.TraceRow) bool { return row.T == step }); at < 0 {
			return fault.BadInput("episode %d has no step %d", e.rows[0].Episode, step).
				WithHint("its steps run from %d to %d", e.rows[0].T, e.rows[e.lastStep()].T)
		}
	}
	p.draw(c, moment{episode: e, time: float64(at)})
	return nil
}

func (p *Picture) height() float64 { return headerHeight + p.stage.height() + footerHeight }

func (p *Picture) draw(c canvas, m moment) {
	top := p.height() - footerHeight
	c.fill(backdrop, rectangle(point{}, point{pictureWidth, p.height()}))
	p.stage.paint(c, p, m)
	p.header(c, m)
	p.timeLine(c, m, top+16)
	p.hitList(c, m, top+45)
}

func (p *Picture) header(c canvas, m moment) {
	const y, size = headerHeight / 2, 14
	row, title := m.row(), p.name
	if len(p.episodes) > 1 || row.Episode != 0 {
		title += fmt.Sprintf(" #%d", row.Episode)
	}
	c.text(ink, size, point{margin, y}, anchorLeft, title)
	c.text(dimInk, size, point{pictureWidth - margin, y}, anchorRight, fmt.Sprintf("step %d", row.T))
	if status, tint := p.status(m); status != "" {
		pill(c, tint, point{pictureWidth / 2, y}, status)
	}
}

func (p *Picture) status(m moment) (string, color.NRGBA) {
	switch row := m.row(); {
	case row.Terminated && (!row.Accepted || !m.rows[0].AcceptTerminated):
		return "crashed", bad
	case row.Accepted && m.rows[0].Accept == formats.AcceptEnd:
		return "task holds", good
	case m.rows[0].Accept == formats.AcceptAgain && row.Phase != nil:
		laps := 0
		for _, earlier := range m.rows {
			if earlier.Accepted && earlier.T <= row.T {
				laps++
			}
		}
		return fmt.Sprintf("phase %d, laps %d", *row.Phase, laps), p.phaseColor(row)
	case row.Accepted:
		return "task done", good
	case row.Phase != nil:
		return fmt.Sprintf("phase %d", *row.Phase), p.phaseColor(row)
	case row.Q != nil:
		return fmt.Sprintf("DFA state %d", *row.Q), dimInk
	}
	return "", phaseColor(0)
}

func (p *Picture) timeLine(c canvas, m moment, y float64) {
	at := func(time float64) point {
		return point{margin + 3 + (pictureWidth-2*margin-6)*time/float64(max(m.lastStep(), 1)), y}
	}
	c.line(ground, 6, point{margin + 3, y}, point{pictureWidth - margin - 3, y})
	for _, s := range m.stretches() {
		c.line(p.phaseColor(&m.rows[s.from]), 6, at(float64(s.from)), at(min(float64(s.to), m.time)))
	}
	for _, h := range latest(m.hitsSoFar(), 200) {
		c.disc(backdrop, at(float64(h.step)), 7)
		ball(c, p.labelColor(h.name), at(float64(h.step)), 4.5)
	}
}

// hitList names the latest hits, as many as fit.
func (p *Picture) hitList(c canvas, m moment, y float64) {
	const gap, moreWidth = 5, 40
	hits, room := m.hitsSoFar(), pictureWidth-2*margin+gap
	first := len(hits)
	for ; first > 0; first-- {
		room -= pillWidth(hits[first-1].name) + gap
		if room < 0 || first > 1 && room < moreWidth {
			break
		}
	}
	x := margin
	if first > 0 {
		c.text(dimInk, pillText, point{x, y}, anchorLeft, fmt.Sprintf("+%d", first))
		x += moreWidth
	}
	for _, h := range hits[first:] {
		pill(c, p.labelColor(h.name), point{x + pillWidth(h.name)/2, y}, h.name)
		x += pillWidth(h.name) + gap
	}
}

func latest(hits []hit, count int) []hit { return hits[max(len(hits)-count, 0):] }

func (p *Picture) phaseColor(row *formats.TraceRow) color.NRGBA {
	if row.Phase == nil {
		return phaseColor(0)
	}
	return phaseColor(float64(max(*row.Phase, 0)) / float64(max(p.lastPhase, 1)))
}

func (p *Picture) labelColor(name string) color.NRGBA {
	if c, ok := namedColor(strings.ToLower(name)); ok {
		return c
	}
	i := slices.Index(p.propositions, name)
	if i < 0 {
		return dimInk
	}
	const distinct = 8 // the first colours go once round the wheel: a few propositions spread over it
	return spareColors[i*max(distinct/len(p.propositions), 1)%len(spareColors)]
}
