package render

import (
	"image/color"
	"math"
	"slices"

	"golang.org/x/image/colornames"
)

// A point is a place in a picture, with y down. A picture is [pictureWidth] wide, whatever the number
// of pixels.
type point struct{ x, y float64 }

func (p point) plus(dx, dy float64) point { return point{p.x + dx, p.y + dy} }

// An anchor says which part of a text is at its point.
type anchor int

const (
	anchorLeft anchor = iota
	anchorMiddle
	anchorRight
)

// A canvas is what pictures are drawn on: pixels, or an SVG document.
type canvas interface {
	// fill paints what lies inside an odd number of the polygons.
	fill(c color.NRGBA, polygons ...[]point)
	// line joins the points, with round ends and corners.
	line(c color.NRGBA, width float64, points ...point)
	disc(c color.NRGBA, center point, radius float64)
	ring(c color.NRGBA, width float64, center point, radius float64)
	// text writes one line, whose middle height is at the point.
	text(c color.NRGBA, size float64, at point, anchor anchor, s string)
}

func rectangle(a, b point) []point { return []point{a, {b.x, a.y}, b, {a.x, b.y}} }

func closed(polygon []point) []point { return slices.Concat(polygon, polygon[:1]) }

// A camera maps the plane of a world, with y up, into the picture.
type camera struct {
	scale  float64
	origin point
}

// fit returns the camera that centres a box of the world in the stage.
func fit(low, high [2]float64, stageHeight float64) camera {
	scale := min((pictureWidth-2*margin)/(high[0]-low[0]), (stageHeight-2*stagePadding)/(high[1]-low[1]))
	return camera{scale, point{
		pictureWidth/2 - scale*(low[0]+high[0])/2,
		headerHeight + stageHeight/2 + scale*(low[1]+high[1])/2,
	}}
}

func (v camera) at(x, y float64) point {
	const far = 10 * pictureWidth // a rasteriser takes its time over what is further off
	return point{min(max(v.origin.x+v.scale*x, -far), far), min(max(v.origin.y-v.scale*y, -far), far)}
}

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{uint8(hex >> 16), uint8(hex >> 8), uint8(hex), 255}
}

var (
	backdrop = rgb(0x0f1626)
	ground   = rgb(0x1b263d)
	outline  = rgb(0x44557a)
	dimInk   = rgb(0x93a3c4)
	ink      = rgb(0xf1f5fd)
	good     = rgb(0x4ade80)
	bad      = rgb(0xfb5f6d)
)

// namedColors are for propositions whose names suggest one, in tones that suit the backdrop.
var namedColors = map[string]color.NRGBA{
	"red": rgb(0xf4515f), "green": rgb(0x3ecf7a), "blue": rgb(0x4b93ff), "yellow": rgb(0xfad84a),
	"purple": rgb(0xa974f7), "orange": rgb(0xfb923c), "black": rgb(0x05070c), "white": rgb(0xf1f5fd),
	"grey": rgb(0x8791a3), "gray": rgb(0x8791a3), "magenta": rgb(0xe060e6), "aqua": rgb(0x5ee6e0),
	"plant": rgb(0x3ecf7a), "coffee": rgb(0xd9a066), "lava": rgb(0xf4515f),
}

// namedColor returns the colour that a name suggests, if any.
func namedColor(name string) (color.NRGBA, bool) {
	if c, ok := namedColors[name]; ok {
		return c, true
	}
	c, ok := colornames.Map[name]
	return color.NRGBA(c), ok
}

var spareColors = []color.NRGBA{
	rgb(0xf9717d), rgb(0xfba04c), rgb(0xf7d654), rgb(0x9fdc5c), rgb(0x3fd6b0), rgb(0x4fc3f7), rgb(0x8c9bff), rgb(0xd58af7),
	rgb(0xf78ac8), rgb(0xd9b38c), rgb(0xe8f0a0), rgb(0x5fb878), rgb(0xa8ece4), rgb(0x5f8fd9), rgb(0xc9c2ff), rgb(0xc46a8e),
	rgb(0xb8c0cc),
}

// phaseColor runs from cool to warm as share runs from 0 to 1.
func phaseColor(share float64) color.NRGBA {
	stops := []color.NRGBA{rgb(0x4fd1f5), rgb(0xa78bfa), rgb(0xf783c0), rgb(0xfcc454)}
	i, part := math.Modf(min(share, 0.999) * float64(len(stops)-1))
	return mix(stops[int(i)], stops[int(i)+1], part)
}

// mix returns a with a share of b.
func mix(a, b color.NRGBA, share float64) color.NRGBA {
	part := func(a, b uint8) uint8 { return uint8(math.Round(float64(a) + share*(float64(b)-float64(a)))) }
	return color.NRGBA{part(a.R, b.R), part(a.G, b.G), part(a.B, b.B), part(a.A, b.A)}
}

func faded(c color.NRGBA, opacity float64) color.NRGBA {
	c.A = uint8(math.Round(float64(c.A) * opacity))
	return c
}

func isDark(c color.NRGBA) bool { return 299*int(c.R)+587*int(c.G)+114*int(c.B) < 100_000 }

// inkOn returns a colour of text that can be read on c.
func inkOn(c color.NRGBA) color.NRGBA {
	if isDark(c) {
		return ink
	}
	return backdrop
}

// edgeOf returns c, or a lighter colour where c would be lost on the backdrop.
func edgeOf(c color.NRGBA) color.NRGBA {
	if isDark(c) {
		return mix(c, dimInk, 0.8)
	}
	return c
}
