package render

import (
	"bytes"
	"cmp"
	"image"
	"image/color"
	"image/gif"
	"maps"
	"math"
	"slices"
)

const (
	frameDelay = 4   // hundredths of a second
	lastDelay  = 150 // at the end of an episode
	// maxFrames bounds an animation's size: a longer one is played faster.
	maxFrames = 750
	// transparent is the last index of a palette, and the number of colours before it.
	transparent = 255
)

// frames returns the moments that an animation shows.
func (p *Picture) frames() (moments []moment) {
	steps := 0
	for _, e := range p.episodes {
		steps += e.lastStep()
	}
	perStep := min(100.0/frameDelay/p.stage.stepsPerSecond(), maxFrames/float64(max(steps, 1)))
	if perStep > 1 {
		perStep = math.Round(perStep) // so that every step is shown as it was
	}
	for _, e := range p.episodes {
		for frame := 0.0; frame/perStep < float64(e.lastStep()); frame++ {
			moments = append(moments, moment{episode: e, time: frame / perStep, moving: true})
		}
		moments = append(moments, moment{episode: e, time: float64(e.lastStep()), moving: true})
	}
	return moments
}

// GIF returns an animation of the episodes in turn, some pixels wide. It moves smoothly, by drawing
// states on the straight line between those of two steps.
func (p *Picture) GIF(pixels int) ([]byte, error) {
	moments := p.frames()
	r := newRaster(pixels, p.height())
	counts := map[color.RGBA]int{}
	const samples = 12
	for i := range samples {
		p.draw(r, moments[i*(len(moments)-1)/(samples-1)])
		for pix := range slices.Chunk(r.image.Pix, 4) {
			counts[color.RGBA{pix[0], pix[1], pix[2], 255}]++
		}
	}
	reel := newReel(r.image.Rect, choosePalette(counts))
	for _, m := range moments {
		p.draw(r, m)
		delay := frameDelay
		if m.atEnd() {
			delay = lastDelay
		}
		if err := reel.add(r.image, delay); err != nil {
			return nil, err
		}
	}
	return append(reel.file, gifTrailer), nil
}

// choosePalette returns the colours of a histogram that a GIF keeps. Each in turn is the one whose
// pixels are worst served by those before it, which keeps flat areas exact and edges smooth.
func choosePalette(counts map[color.RGBA]int) (palette color.Palette) {
	colors := slices.SortedFunc(maps.Keys(counts), func(a, b color.RGBA) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a.R, b.R), cmp.Compare(a.G, b.G), cmp.Compare(a.B, b.B))
	})
	weights, harm := make([]float64, len(colors)), make([]float64, len(colors))
	for i, c := range colors {
		weights[i], harm[i] = math.Sqrt(float64(counts[c])), math.Inf(1)
	}
	for len(palette) < min(transparent, len(colors)) {
		chosen := colors[slices.Index(harm, slices.Max(harm))]
		palette = append(palette, chosen)
		for i, c := range colors {
			r, g, b := int(c.R)-int(chosen.R), int(c.G)-int(chosen.G), int(c.B)-int(chosen.B)
			harm[i] = min(harm[i], weights[i]*float64(r*r+g*g+b*b))
		}
	}
	return palette
}

// The parts of a GIF89a file around its frames.
const (
	gifHeaderSize = 13 + 3*256 // with a full table of colours
	gifLoop       = "\x21\xff\x0bNETSCAPE2.0\x03\x01\x00\x00\x00"
	gifTrailer    = 0x3b
)

// A reel joins frames into a GIF, each with only the pixels that have changed. Package gif would
// need them all in memory at once, so each is encoded as a file of its own and spliced in.
type reel struct {
	file    []byte
	colors  color.Palette
	indices map[[4]byte]uint8
	frame   *image.Paletted
	last    *image.RGBA // the picture before
}

func newReel(bounds image.Rectangle, colors color.Palette) *reel {
	padding := slices.Repeat(colors[:1], transparent-len(colors))
	frame := image.NewPaletted(bounds, slices.Concat(colors, padding, color.Palette{color.RGBA{}}))
	return &reel{colors: colors, indices: map[[4]byte]uint8{}, frame: frame, last: image.NewRGBA(bounds)}
}

func (r *reel) index(pix [4]byte) uint8 {
	index, known := r.indices[pix]
	if !known {
		index = uint8(r.colors.Index(color.RGBA{pix[0], pix[1], pix[2], 255}))
		r.indices[pix] = index
	}
	return index
}

func (r *reel) add(img *image.RGBA, delay int) error {
	for i := range r.frame.Pix {
		r.frame.Pix[i] = transparent
		if pix := [4]byte(img.Pix[4*i:]); pix != [4]byte(r.last.Pix[4*i:]) {
			r.frame.Pix[i] = r.index(pix)
		}
	}
	copy(r.last.Pix, img.Pix)
	var single bytes.Buffer
	if err := gif.EncodeAll(&single, &gif.GIF{
		Image: []*image.Paletted{r.frame}, Delay: []int{delay}, Disposal: []byte{gif.DisposalNone},
		Config: image.Config{ColorModel: r.frame.Palette, Width: img.Rect.Dx(), Height: img.Rect.Dy()},
	}); err != nil {
		return err
	}
	if header := single.Next(gifHeaderSize); r.file == nil {
		r.file = slices.Concat(header, []byte(gifLoop))
	}
	r.file = append(r.file, single.Next(single.Len()-1)...) // all but the trailer
	return nil
}
