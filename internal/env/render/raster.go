package render

import (
	"image"
	"image/color"
	"math"
	"sync"

	"git.sr.ht/~sbinet/gg"
	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/gobold"
	"golang.org/x/image/font/opentype"
)

// baseline is how far below its middle a text stands, as a share of its size.
const baseline = 0.35

var typeface = sync.OnceValue(func() *opentype.Font {
	f, err := opentype.Parse(gobold.TTF)
	if err != nil {
		panic(err) // the font is compiled in
	}
	return f
})

func newFace(size float64) font.Face {
	face, err := opentype.NewFace(typeface(), &opentype.FaceOptions{Size: size, DPI: 72})
	if err != nil {
		panic(err) // no options are refused
	}
	return face
}

func textWidth(size float64, s string) float64 {
	return float64(font.MeasureString(newFace(size), s)) / 64
}

// A raster is a canvas of pixels.
type raster struct {
	image *image.RGBA
	pen   *gg.Context
	zoom  float64 // pixels to a unit of the picture
}

func newRaster(pixels int, height float64) *raster {
	zoom := float64(pixels) / pictureWidth
	img := image.NewRGBA(image.Rect(0, 0, pixels, int(height*zoom)))
	pen := gg.NewContextForRGBA(img)
	pen.SetFillRuleEvenOdd()
	return &raster{img, pen, zoom}
}

func (r *raster) trace(points []point) {
	r.pen.NewSubPath()
	for _, p := range points {
		r.pen.LineTo(p.x*r.zoom, p.y*r.zoom)
	}
}

func (r *raster) stroke(c color.NRGBA, width float64) {
	r.pen.SetColor(c)
	r.pen.SetLineWidth(width * r.zoom)
	r.pen.Stroke()
}

func (r *raster) fill(c color.NRGBA, polygons ...[]point) {
	for _, polygon := range polygons {
		r.trace(polygon)
		r.pen.ClosePath()
	}
	r.pen.SetColor(c)
	r.pen.Fill()
}

func (r *raster) line(c color.NRGBA, width float64, points ...point) {
	// gg leaves out a line that is too short to have a direction.
	tiny := func(a, b point) bool { return math.Hypot(a.x-b.x, a.y-b.y)*r.zoom < 0.25 }
	kept := []point{points[0]}
	for _, p := range points[1:] {
		if !tiny(kept[len(kept)-1], p) {
			kept = append(kept, p)
		}
	}
	if len(kept) == 1 {
		r.disc(c, kept[0], width/2)
		return
	}
	r.trace(kept)
	r.stroke(c, width)
}

func (r *raster) disc(c color.NRGBA, center point, radius float64) {
	r.fill(c, r.circle(center, radius))
}

func (r *raster) ring(c color.NRGBA, width float64, center point, radius float64) {
	r.fill(c, r.circle(center, radius+width/2), r.circle(center, max(radius-width/2, 0)))
}

// circle returns a polygon that is within a tenth of a pixel of a circle.
func (r *raster) circle(center point, radius float64) []point {
	radius = min(radius, 20*pictureWidth)
	corners := make([]point, 8+int(7*math.Sqrt(radius*r.zoom)))
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(corners)))
		corners[i] = center.plus(radius*cos, radius*sin)
	}
	return corners
}

func (r *raster) text(c color.NRGBA, size float64, at point, anchor anchor, s string) {
	at = at.plus(-textWidth(size, s)*float64(anchor)/2, baseline*size)
	drawer := font.Drawer{Dst: r.image, Src: image.NewUniform(c), Face: newFace(size * r.zoom)}
	drawer.Dot = gg.Point{X: at.x * r.zoom, Y: math.Round(at.y * r.zoom)}.Fixed()
	drawer.DrawString(s)
}
