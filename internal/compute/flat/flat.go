// Package flat moves the rows of tables that are stored flat, row after row, in buffers that are
// reused so that a steady loop allocates nothing.
package flat

import "slices"

// Resize gives a buffer a length and returns it. It allocates only to grow beyond its capacity,
// and keeps what the buffer held.
func Resize[T any, S ~[]T](buffer *S, n int) S {
	if n > cap(*buffer) {
		*buffer = slices.Grow(*buffer, n-len(*buffer))
	}
	*buffer = (*buffer)[:n]
	return *buffer
}

// Gather copies the chosen rows of src, each width wide, into a buffer, and returns it.
func Gather[T any](buffer *[]T, src []T, width int, rows []int32) []T {
	dst := Resize(buffer, len(rows)*width)
	if width == 1 {
		for i, row := range rows {
			dst[i] = src[row]
		}
		return dst
	}
	for i, row := range rows {
		copy(dst[i*width:(i+1)*width], src[int(row)*width:])
	}
	return dst
}

// Join writes rows of a and b side by side into a buffer, and returns it.
func Join(buffer *[]float32, a, b []float32, rows int) []float32 {
	dst, wa, wb := Resize(buffer, len(a)+len(b)), len(a)/rows, len(b)/rows
	for i := range rows {
		row := dst[i*(wa+wb):]
		copy(row[:wa], a[i*wa:])
		for j, x := range b[i*wb : (i+1)*wb] {
			row[wa+j] = x
		}
	}
	return dst
}

// Scatter is the reverse of Gather: it copies the rows of src to the chosen rows of dst.
func Scatter(dst, src []float32, rows []int32) {
	width := len(src) / len(rows)
	for i, row := range rows {
		for j, x := range src[i*width : (i+1)*width] {
			dst[int(row)*width+j] = x
		}
	}
}

// Groups sorts the rows of a batch by key, so that each network can take its rows at once.
// The zero value is ready.
type Groups struct {
	Key  int32
	Rows []int32 // those with the key, in order

	keys, left []int32
}

// Start begins on rows with those keys. A row with a negative key is in no group.
func (g *Groups) Start(keys []int32) {
	g.keys, g.left = keys, g.left[:0]
	for row, key := range keys {
		if key >= 0 {
			g.left = append(g.left, int32(row))
		}
	}
}

// Next moves on to the next group, and reports whether there is one.
func (g *Groups) Next() bool {
	if len(g.left) == 0 {
		return false
	}
	others := g.left[:0]
	g.Key, g.Rows = g.keys[g.left[0]], g.Rows[:0]
	for _, row := range g.left {
		if g.keys[row] == g.Key {
			g.Rows = append(g.Rows, row)
		} else {
			others = append(others, row)
		}
	}
	g.left = others
	return true
}

// ArgMax returns the index of the first largest number, or 0 if there is none.
func ArgMax(x []float32) int {
	best := 0
	for i, v := range x {
		if v > x[best] {
			best = i
		}
	}
	return best
}
