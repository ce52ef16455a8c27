package formats

import (
	"errors"
	"fmt"
	"slices"
)

// The limits of a policy's pictures.
const (
	MaxPictureBytes = 1 << 16 // of all that one state has
	MaxFrames       = 16
)

// A Picture is a run of state variables that an actor takes in by convolutions. They are bytes, in the
// row-major order of Planes × Height × Width × Depth. So channels come last if Planes is 1, and first if
// Depth is.
//
// The convolutions see each byte divided by 255. Their channels are the depths of each plane of each
// frame, oldest frame first. Frames from before a reset are zeros. Zeros are also added below and on the
// right, as few as leave no pixel out.
type Picture struct {
	Variable int `json:"variable"` // the first
	Planes   int `json:"planes"`
	Height   int `json:"height"`
	Width    int `json:"width"`
	Depth    int `json:"depth"`
	Frames   int `json:"frames"` // the latest pictures that are seen at once
	// The windows of the first have an even size, and do not overlap.
	Convolutions []Convolution `json:"convolutions"`
}

// A Convolution has square windows, and is followed by ReLU. Its weights are a row-major array of
// Size × Size × channels × Filters, and then the biases.
type Convolution struct {
	Size    int `json:"size"`
	Stride  int `json:"stride"`
	Filters int `json:"filters"`
}

// Size returns how many state variables the picture has.
func (p *Picture) Size() int { return p.Planes * p.Height * p.Width * p.Depth }

// Grid returns the shape of what convolution l takes in: for the first, the frames with their added
// zeros. After the last comes the shape of the features.
func (p *Picture) Grid(l int) (height, width, channels int) {
	height, width, channels = p.Height, p.Width, p.Frames*p.Planes*p.Depth
	for _, c := range p.Convolutions {
		height, width = c.windows(height), c.windows(width)
	}
	for _, c := range slices.Backward(p.Convolutions[l:]) {
		height, width = (height-1)*c.Stride+c.Size, (width-1)*c.Stride+c.Size
	}
	if l > 0 {
		channels = p.Convolutions[l-1].Filters
	}
	return height, width, channels
}

// windows returns how many it takes to cover a side.
func (c Convolution) windows(side int) int { return (max(side-c.Size, 0)+c.Stride-1)/c.Stride + 1 }

// Features returns how many numbers the convolutions make of the picture.
func (p *Picture) Features() int {
	height, width, channels := p.Grid(len(p.Convolutions))
	return height * width * channels
}

func (p *Picture) weights() (count int) {
	for l, c := range p.Convolutions {
		_, _, channels := p.Grid(l)
		count += (c.Size*c.Size*channels + 1) * c.Filters
	}
	return count
}

// Validate checks that the convolutions suit the picture, and that neither is too large.
func (p *Picture) Validate() error {
	const mostLayers, largestWindow, mostNumbers = 8, 16, 1 << 23
	size := 1
	for _, n := range []int{p.Planes, p.Height, p.Width, p.Depth} {
		if n < 1 || n > MaxPictureBytes/size {
			return fmt.Errorf("a picture cannot be %d × %d × %d × %d", p.Planes, p.Height, p.Width, p.Depth)
		}
		size *= n
	}
	if p.Frames < 1 || p.Frames > MaxFrames || len(p.Convolutions) < 1 || len(p.Convolutions) > mostLayers {
		return fmt.Errorf("a picture cannot have %d frames and %d convolutions", p.Frames, len(p.Convolutions))
	}
	for l, c := range p.Convolutions {
		if c.Stride < 1 || c.Stride > c.Size || c.Size > largestWindow || c.Filters < 1 || c.Filters > MaxLayerSize ||
			l == 0 && (c.Size != c.Stride || c.Size%2 != 0) {
			return fmt.Errorf("convolution %d cannot have a size of %d, a stride of %d and %d filters", l, c.Size, c.Stride, c.Filters)
		}
	}
	if height, width, _ := p.Grid(0); height > 2*p.Height || width > 2*p.Width {
		return fmt.Errorf("%d convolutions are too many for a picture of %d by %d", len(p.Convolutions), p.Height, p.Width)
	}
	for l, c := range p.Convolutions {
		_, _, channels := p.Grid(l)
		if height, width, _ := p.Grid(l + 1); height*width*max(c.Size*c.Size*channels, c.Filters) > mostNumbers {
			return fmt.Errorf("convolution %d is too large for a picture of %d by %d", l, p.Height, p.Width)
		}
	}
	return nil
}

// validatePictures checks that the pictures lie one after another in the state.
func (o *Observation) validatePictures() error {
	end, total := 0, 0
	for _, p := range o.Pictures {
		if err := p.Validate(); err != nil {
			return err
		}
		if total += p.Size(); o.View != ViewEncoded || p.Variable < end || p.Variable > len(o.Scale)-p.Size() || total > MaxPictureBytes {
			return errors.New("the pictures do not fit the view, or the state")
		}
		end = p.Variable + p.Size()
	}
	return nil
}
