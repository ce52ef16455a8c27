package kernel

import "unsafe"

// A convolution is a dense layer whose rows are windows: Unfold, then Forward. Its gradients are
// BackWeights on the same windows, and BackInput followed by Fold.

// Windows are squares of Size, Stride apart, over grids of Height × Width × Channels.
type Windows struct{ Height, Width, Channels, Size, Stride int }

// Unfold copies each window of each grid in x to a row of dst, as Size × Size × Channels floats.
// The rows are in the order of the grids, and then of the windows from the top left.
func Unfold(dst, x []float32, w Windows) {
	run := w.Size * w.Channels
	for at := range w.runs(len(x)) {
		copy(first(dst, run), x[at:at+run])
		dst = dst[run:]
	}
}

// Fold is the transpose of Unfold: it sets each float of dx to the sum of its places in the rows.
func Fold(dx, rows []float32, w Windows) {
	clear(dx)
	run := w.Size * w.Channels
	for at := range w.runs(len(dx)) {
		AddScaled(dx[at:at+run], rows, 1)
		rows = rows[run:]
	}
}

// runs yields where each line of each window starts, among the floats of some grids.
func (w Windows) runs(floats int) func(yield func(int) bool) {
	return func(yield func(int) bool) {
		line := w.Width * w.Channels
		for grid := 0; grid < floats; grid += w.Height * line {
			for top := 0; top+w.Size <= w.Height; top += w.Stride {
				for left := 0; left+w.Size <= w.Width; left += w.Stride {
					for y := top; y < top+w.Size; y++ {
						if !yield(grid + y*line + left*w.Channels) {
							return
						}
					}
				}
			}
		}
	}
}

// Bytes returns the memory of some floats, each of which holds four bytes in place of a number.
func Bytes(words []float32) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(words))), 4*len(words))
}

// Widen sets dst[j*n+i] = Bytes(words)[4*i+j]·scale, for j < 4 and i < n = len(words).
// In that order no byte has to leave its lane of a vector.
func Widen(dst, words []float32, scale float32) {
	n := len(words)
	dst = first(dst, 4*n)
	if vectorised && n > 0 {
		widen(&dst[0], &dst[n], &dst[2*n], &dst[3*n], &words[0], n, scale)
		return
	}
	for at, b := range Bytes(words) {
		dst[at%4*n+at/4] = float32(b) * scale
	}
}
