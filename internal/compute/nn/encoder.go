package nn

import (
	"parmod/formats"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
)

// Brightness is what a byte of a picture is multiplied by.
const Brightness = 1.0 / 255

// chunkFloats bounds the windows that are unfolded at once, so that they stay in the level 2 cache.
const chunkFloats = 1 << 15

// Words returns how many floats of a row hold the bytes of some pictures. Those are no numbers, and
// may only be copied.
func Words(pictures ...formats.Picture) (words int) {
	for i := range pictures {
		height, width, channels := pictures[i].Grid(0)
		words += height * width * channels / 4
	}
	return words
}

// Places returns where each variable of each frame of a picture goes among the bytes of its words.
// The other bytes are 0. The order is that in which [kernel.Widen] gives the first convolution its windows.
func Places(p *formats.Picture) []int32 {
	_, width, channels := p.Grid(0)
	size, words := p.Convolutions[0].Size, Words(*p)
	places := make([]int32, p.Frames*p.Size())
	for i := range places {
		pixel := i / p.Depth
		plane, y, x := pixel/p.Width/p.Height, pixel/p.Width%p.Height, pixel%p.Width
		window := y/size*(width/size) + x/size
		at := ((window*size+y%size)*size+x%size)*channels + plane*p.Depth + i%p.Depth
		places[i] = int32(at%words*4 + at/words)
	}
	return places
}

// An encoder is the part of a [Pass] that takes one picture through its convolutions.
type encoder struct {
	layers []convolution
	chunk  int // rows at a time
	pixels columns

	windows, dWindows, dy, gradient, scratch []float32
}

// A convolution is a dense layer that is applied to each window of a grid.
type convolution struct {
	kernel.Windows
	matrix, biases place
	count          int       // of the windows in a grid
	outputs        []float32 // of every row
}

// columns are the same run of floats in each row of a table.
type columns struct {
	table             []float32
	stride, at, width int
}

func (c columns) row(i int) []float32 { return c.table[i*c.stride+c.at:][:c.width] }

// then returns the columns that follow.
func (c columns) then(width int) columns { return columns{c.table, c.stride, c.at + c.width, width} }

// of returns the outputs of some rows.
func (c *convolution) of(from, to int) []float32 {
	size := c.count * c.biases.columns
	return c.outputs[from*size : to*size]
}

// prepare lays the encoder out for picture i of a shape.
func (e *encoder) prepare(s *Shape, i, rows int) {
	p, largest := &s.Pictures[i], 0
	for l := range flat.Resize(&e.layers, len(p.Convolutions)) {
		c := &e.layers[l]
		c.Size, c.Stride = p.Convolutions[l].Size, p.Convolutions[l].Stride
		c.Height, c.Width, c.Channels = p.Grid(l)
		c.matrix, c.biases = s.convolutionPlaces(i, l)
		height, width, filters := p.Grid(l + 1)
		c.count = height * width
		flat.Resize(&c.outputs, rows*c.count*filters)
		largest = max(largest, c.count*c.matrix.rows)
	}
	e.chunk = max(1, chunkFloats/largest)
}

// unfold returns the windows that convolution l takes from some rows.
func (e *encoder) unfold(l, from, to int) []float32 {
	c := &e.layers[l]
	size := c.count * c.matrix.rows
	windows := flat.Resize(&e.windows, (to-from)*size)
	if l > 0 {
		kernel.Unfold(windows, e.layers[l-1].of(from, to), c.Windows)
		return windows
	}
	for row := from; row < to; row++ {
		kernel.Widen(windows[(row-from)*size:], e.pixels.row(row), Brightness)
	}
	return windows
}

func (e *encoder) forward(features columns, weights []float32, pixels columns, rows int) {
	e.pixels = pixels
	for from := 0; from < rows; from += e.chunk {
		to := min(from+e.chunk, rows)
		for l := range e.layers {
			c := &e.layers[l]
			kernel.Forward(c.of(from, to), e.unfold(l, from, to), c.matrix.in(weights), c.biases.in(weights),
				(to-from)*c.count, c.matrix.rows, c.matrix.columns, kernel.ReLU)
		}
		for row := from; row < to; row++ {
			copy(features.row(row), e.layers[len(e.layers)-1].of(row, row+1))
		}
	}
}

// backward writes the gradient of the convolutions, given that of the last one's sums.
func (e *encoder) backward(gradient, weights []float32, dSums columns, rows int) {
	clear(gradient[e.layers[0].matrix.at:e.layers[len(e.layers)-1].biases.end()])
	for from := 0; from < rows; from += e.chunk {
		to := min(from+e.chunk, rows)
		e.dy = e.dy[:0]
		for row := from; row < to; row++ {
			e.dy = append(e.dy, dSums.row(row)...)
		}
		for l := len(e.layers) - 1; l >= 0; l-- {
			c := &e.layers[l]
			m, k, n := (to-from)*c.count, c.matrix.rows, c.matrix.columns
			windows, part, scratch := e.unfold(l, from, to), flat.Resize(&e.gradient, (k+1)*n), flat.Resize(&e.scratch, kernel.ScratchSize(k, n))
			kernel.BackWeights(part, part[k*n:], windows, e.dy, scratch, m, k, n)
			kernel.AddScaled(gradient[c.matrix.at:c.biases.end()], part, 1)
			if l > 0 {
				// A window holds copies of the outputs below, so their ReLU's slope can be applied before the fold.
				kernel.BackInput(flat.Resize(&e.dWindows, m*k), e.dy, c.matrix.in(weights), windows, scratch, m, k, n, kernel.ReLU)
				kernel.Fold(flat.Resize(&e.dy, len(e.layers[l-1].of(from, to))), e.dWindows, c.Windows)
			}
		}
	}
}

// encode writes the features of the pictures in x to the start of each row of the first dense layer's inputs.
func (p *Pass) encode(inputs, x []float32) {
	s := &p.shape
	features, pixels := columns{table: inputs, stride: s.Sizes[0]}, columns{table: x, stride: s.Width()}
	for i := range flat.Resize(&p.encoders, len(s.Pictures)) {
		features, pixels = features.then(s.Pictures[i].Features()), pixels.then(Words(s.Pictures[i]))
		p.encoders[i].prepare(s, i, p.rows)
		p.encoders[i].forward(features, p.weights, pixels, p.rows)
	}
}

// backwardToPictures goes on from dy, the gradient of the first dense layer's sums.
func (p *Pass) backwardToPictures(gradient, dy []float32) {
	dSums := columns{table: p.through(0, dy), stride: p.shape.Sizes[0]}
	for i := range p.encoders {
		dSums = dSums.then(p.shape.Pictures[i].Features())
		p.encoders[i].backward(gradient, p.weights, dSums, p.rows)
	}
}
