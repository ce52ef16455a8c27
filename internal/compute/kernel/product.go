package kernel

import "unsafe"

const (
	panelDepth = 256
	panelSize  = 16 * panelDepth // floats in a panel of b: half of a level 1 cache
	cacheLine  = 16              // in floats
	// panelRoom holds any panel, aligned. The deepest of AVX-512 is twice the usual size.
	panelRoom = 2*panelSize + cacheLine
	// minPackedRows is how many rows must use a panel to repay its copying.
	minPackedRows = 4 * tileHeight
)

// A product is c[rows×cols] = finish(start + a[rows×depth]·b[depth×cols]), as in tiles.
// Each element is one chain of multiply-adds in order of depth, however the work is divided.
type product struct {
	c, a, b, bias, x  []float32
	rows, cols, depth int
	aRow, aStep       int  // a's element (i, p) is a[i*aRow+p*aStep]
	transposed        bool // b is stored as cols×depth; only for multiplyInPanels
	paired            bool // a and b hold pairs of bfloat16 numbers
	start, finish     int
}

// finishWithSlope has the sums multiplied by act'(x).
func (p *product) finishWithSlope(x []float32, act Activation) {
	switch act {
	case ReLU:
		p.x, p.finish = x, timesReLUSlope
	case Tanh:
		p.x, p.finish = x, timesTanhSlope
	}
}

// worthPacking reports whether b is too large for the level 1 cache, and is used many times.
// One that is only two tiles wide streams well enough as it lies.
func (p *product) worthPacking() bool {
	return p.rows >= minPackedRows && p.depth*p.cols > panelSize*3/2 && p.cols > 4*lanes
}

// multiply computes the product from b as it lies.
func (p *product) multiply() {
	p.block(p.b, p.cols, 0, p.cols, 0, p.depth)
}

// multiplyOnStack is a function of its own so that only large products pay for its frame.
//
//go:noinline
func (p *product) multiplyOnStack() {
	var room [panelRoom]float32
	p.multiplyInPanels(room[:])
}

// multiplyInPanels copies one panel of b at a time to room, where it stays in the level 1 cache
// while all of a goes by.
func (p *product) multiplyInPanels(room []float32) {
	panel := room[-uintptr(unsafe.Pointer(&room[0]))/4%cacheLine:]
	pair := 2 * lanes
	deepest := panelDepth
	if p.aStep > 1 {
		deepest /= 2 // each step takes another cache line of a, so leave room for those
	}
	for from := 0; from < p.depth; from += deepest {
		depth := min(deepest, p.depth-from)
		width := max(pair, panelSize/depth&-pair)
		for j := 0; j < p.cols; {
			cols := min(width, p.cols-j)
			switch {
			case p.transposed:
				transpose(panel, p.b[j*p.depth+from:], cols, depth, cols, p.depth)
				p.block(panel, cols, j, cols, from, depth)
			case cols >= pair:
				cols &= -pair
				copyBlock(&panel[0], &p.b[from*p.cols+j], depth, cols, p.cols)
				p.block(panel, cols, j, cols, from, depth)
			default:
				p.block(p.b[from*p.cols+j:], p.cols, j, cols, from, depth)
			}
			j += cols
		}
	}
}

// block adds to the columns of c from left on what a range of depth contributes.
// b starts at that corner, with its rows bStep apart.
func (p *product) block(b []float32, bStep, left, cols, from, depth int) {
	start, finish := p.start, p.finish
	if from > 0 {
		start = fromC
	}
	if from+depth < p.depth {
		finish = asIs
	}
	for i := 0; i < p.rows; {
		height, rows := tileHeight, (p.rows-i)/tileHeight*tileHeight
		if rows == 0 {
			height, rows = p.rows-i, p.rows-i
		}
		width := 2
		for 2*width*height <= flatTile {
			width *= 2
		}
		for j := 0; j < cols; {
			for width > 1 && width*lanes > cols-j {
				width /= 2
			}
			span := (cols - j) & -(width * lanes)
			if width == 1 {
				span = min(lanes, cols-j)
			}
			corner := i*p.cols + left + j
			c, a, bias, x := &p.c[corner], &p.a[i*p.aRow+from*p.aStep], optional(p.bias, left+j), optional(p.x, corner)
			if p.paired { // a call through a variable would move the arguments to the heap
				pairTiles(c, a, &b[j], bias, x, height, width, rows, span, p.cols, p.aRow, p.aStep, bStep, depth*bStep, start, finish)
			} else {
				tiles(c, a, &b[j], bias, x, height, width, rows, span, p.cols, p.aRow, p.aStep, bStep, depth*bStep, start, finish)
			}
			j += span
		}
		i += rows
	}
}

// optional returns &s[i], or nil if there is no s.
func optional(s []float32, i int) *float32 {
	if s == nil {
		return nil
	}
	return &s[i]
}
