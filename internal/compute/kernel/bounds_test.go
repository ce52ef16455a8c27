//go:build linux || darwin

package kernel

import (
	"os"
	"runtime/debug"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// fenced gives f a placer that puts each slice against a page that cannot be touched, before or
// after it. Unlike guard cells, this catches a stray read whose value is never used.
func fenced(t *testing.T, after bool, f func(placer)) {
	var mapped [][]byte
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	f(func(s []float32) []float32 {
		page := os.Getpagesize()
		size := (4*len(s)/page + 1) * page
		memory, err := unix.Mmap(-1, 0, size+2*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
		must(err)
		must(unix.Mprotect(memory[page:page+size], unix.PROT_READ|unix.PROT_WRITE))
		mapped = append(mapped, memory)
		room := unsafe.Slice((*float32)(unsafe.Pointer(&memory[page])), size/4)
		if after {
			room = room[len(room)-len(s):]
		}
		return room[:copy(room, s)]
	})
	for _, memory := range mapped {
		must(unix.Munmap(memory))
	}
}

func TestNoAccessOutOfBounds(t *testing.T) {
	check := func(t *testing.T, what any, run func(placer) []float32) {
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
		defer func() {
			if fault := recover(); fault != nil {
				t.Fatalf("%+v: %v", what, fault)
			}
		}()
		var before, after []float32
		fenced(t, false, func(place placer) { before = run(place) })
		fenced(t, true, func(place placer) { after = run(place) })
		if !sameBits(before, after) {
			t.Fatalf("%+v: the results depend on alignment", what)
		}
	}
	eachSet(t, func(t *testing.T) {
		r := seeded()
		for i, s := range shapes() {
			l := newLayer(r, s)
			check(t, s, func(place placer) []float32 {
				placed := l.placed(place)
				return placed.all(activations[1+i%2])
			})
		}
		if HasBFloat16() {
			for _, s := range roundedShapes() {
				l := newRoundedLayer(s)
				check(t, s, func(place placer) []float32 {
					placed := l.placed(place)
					return placed.allRounded(ReLU)
				})
			}
		}
		for _, n := range lengths() {
			x, positive := random(r, n), filled(n, 1)
			check(t, n, func(place placer) []float32 {
				w, g := place(x), place(x)
				Adam(w, place(x), place(positive), g, &someStep)
				Lerp(w, g, 0.5)
				AddScaled(g, w, 0.5)
				Widen(place(filled(4*n, 0)), g, 1)
				TanhTo(w, g)
				ExpTo(g, w)
				LogTo(w, g)
				return append([]float32{SumSquares(w)}, w...)
			})
		}
	})
}
