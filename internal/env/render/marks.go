package render

import (
	"image/color"
	"math"
	"strconv"
)

// These are the marks that the stages share.

const pillHeight, pillText = 22.0, 12.0

// shortened cuts a name that would crowd out the others.
func shortened(name string) string {
	const longest = 24
	if chars := []rune(name); len(chars) > longest {
		return string(chars[:longest-1]) + "…"
	}
	return name
}

func pillWidth(s string) float64 { return max(textWidth(pillText, shortened(s))+16, pillHeight) }

// pill writes a word on a rounded patch of colour.
func pill(c canvas, tint color.NRGBA, center point, s string) {
	half := (pillWidth(s) - pillHeight) / 2
	left, right := center.plus(-half, 0), center.plus(half, 0)
	if isDark(tint) {
		c.line(edgeOf(tint), pillHeight+2, left, right)
	}
	c.line(tint, pillHeight, left, right)
	c.text(inkOn(tint), pillText, center, anchorMiddle, shortened(s))
}

// caption writes a name as large as fits a width, up to a size.
func caption(c canvas, tint color.NRGBA, size, width float64, center point, name string) {
	name = shortened(name)
	c.text(tint, size*min(1, width/textWidth(size, name)), center, anchorMiddle, name)
}

func ball(c canvas, tint color.NRGBA, center point, radius float64) {
	c.disc(tint, center, radius)
	if isDark(tint) {
		c.ring(edgeOf(tint), 1.2, center, radius)
	}
}

// target draws a circle in which a proposition holds, lit if it holds now.
func (p *Picture) target(c canvas, m moment, name string, center point, radius float64) {
	tint := edgeOf(p.labelColor(name))
	c.disc(faded(tint, glow(m, name)), center, radius)
	c.ring(tint, 1.5, center, radius)
}

// glow is the opacity of a region: faint before its proposition is hit, and bright while it holds.
func glow(m moment, name string) float64 {
	if m.holds(name) {
		return 0.6
	}
	for _, h := range m.hitsSoFar() {
		if h.name == name {
			return 0.3
		}
	}
	return 0.1
}

// agent draws the one who acts, as a ring with a core in the colour of the phase.
func (p *Picture) agent(c canvas, m moment, center point, radius float64) {
	_, tint := p.status(m)
	c.disc(faded(ink, 0.14), center, radius*1.6)
	c.disc(ink, center, radius)
	c.disc(backdrop, center, radius*0.72)
	c.disc(tint, center, radius*0.5)
}

// trail draws the way that the agent has come, where place finds the agent in a state. In an
// animation the way is faint but for its last steps.
func (p *Picture) trail(c canvas, m moment, place func(state []float64) point) {
	const width, longest = 2.5, 1000 // older steps would only fill the stage
	opacity := 0.9
	if m.live() {
		opacity = 0.35
	}
	c.ring(faded(p.phaseColor(&m.rows[0]), opacity), 2, place(m.rows[0].State), 4)
	for _, s := range m.stretches() {
		var points []point
		for step := max(s.from, m.step()-longest); step < s.to; step++ {
			points = append(points, place(m.rows[step].State))
		}
		if len(points) > 0 {
			points = append(points, place(m.stateAt(min(float64(s.to), m.time))))
			c.line(faded(p.phaseColor(&m.rows[s.from]), opacity), width, points...)
		}
	}
	if !m.live() {
		return
	}
	const parts, seconds = 24, 0.6
	length := min(seconds*p.stage.stepsPerSecond(), m.time)
	for i := range parts {
		from, to := m.time-length*float64(parts-i)/parts, m.time-length*float64(parts-i-1)/parts
		from, to, share := max(from, 0), max(to, 0), float64(i+1)/parts
		tint := mix(ground, p.phaseColor(&m.rows[int(from)]), opacity+(1-opacity)*share)
		c.line(tint, width+2*share, place(m.stateAt(from)), place(m.stateAt(to)))
	}
}

// hitMarks shows where labels were hit: by a ripple in an animation, and by numbers in a still.
func (p *Picture) hitMarks(c canvas, m moment, place func(state []float64) point) {
	const mostNumbers, rippleSeconds = 30, 0.6
	hits := m.hitsSoFar()
	for i, h := range latest(hits, mostNumbers) {
		tint, at := p.labelColor(h.name), place(m.rows[h.step].State)
		age := (m.time - float64(h.step)) / (rippleSeconds * p.stage.stepsPerSecond())
		switch {
		case m.live() && age < 1:
			c.ring(faded(edgeOf(tint), 1-age), 3, at, 14+26*math.Sqrt(age))
		case !m.live() && len(hits) <= mostNumbers:
			c.disc(backdrop, at, 10)
			ball(c, tint, at, 8.5)
			c.text(inkOn(tint), 10.5, at, anchorMiddle, strconv.Itoa(i+1))
		}
	}
}
