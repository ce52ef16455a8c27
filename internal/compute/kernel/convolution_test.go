package kernel

import (
	"slices"
	"testing"
)

func TestWidenGivesEachByteItsPlace(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		r := seeded()
		for _, n := range lengths() {
			words, want := make([]float32, n), make([]float32, 4*n)
			for i := range want {
				b := byte(r.IntN(256))
				Bytes(words)[i%n*4+i/n], want[i] = b, float32(b)*0.3
			}
			guarded(t, r, func(place placer) {
				got := place(filled(4*n, -1))
				if Widen(got, place(words), 0.3); !slices.Equal(got, want) {
					t.Fatalf("%d words give %v, not %v", n, got, want)
				}
			})
		}
	})
}

func TestUnfoldAndFold(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		w := Windows{Height: 3, Width: 3, Channels: 1, Size: 2, Stride: 1}
		grid, rows := []float32{1, 2, 3, 4, 5, 6, 7, 8, 9}, make([]float32, 16)
		if Unfold(rows, grid, w); !slices.Equal(rows, []float32{1, 2, 4, 5, 2, 3, 5, 6, 4, 5, 7, 8, 5, 6, 8, 9}) {
			t.Errorf("the windows are %v", rows)
		}
		if Fold(grid, rows, w); !slices.Equal(grid, []float32{1, 4, 3, 8, 20, 12, 7, 16, 9}) {
			t.Errorf("the sums are %v", grid)
		}
	})
}
