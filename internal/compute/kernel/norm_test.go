package kernel

import (
	"fmt"
	"math"
	"slices"
	"testing"
)

func TestRMSNormAndItsGradient(t *testing.T) {
	const rows = 3
	r := seeded()
	for _, n := range []int{1, 7, 16, 33, 128, 200} {
		x, d := random(r, rows*n), random(r, rows*n)
		clear(x[:n])
		want := make([]outcome, 2*rows*n)
		for row := range rows {
			squares, products := 0.0, 0.0
			for i := row * n; i < (row+1)*n; i++ {
				squares, products = squares+float64(x[i])*float64(x[i]), products+float64(x[i])*float64(d[i])
			}
			factor := 1 / math.Sqrt(squares/float64(n)+1e-6)
			for i := row * n; i < (row+1)*n; i++ {
				y := factor * float64(x[i])
				want[i] = outcome{y, 1e-5}
				want[rows*n+i] = outcome{factor * (float64(d[i]) - y*factor*products/float64(n)), 1e-5 * factor}
			}
		}
		agree(t, r, fmt.Sprint("width ", n), want, func(place placer) []float32 {
			y, dy, factors := place(x), place(d), place(make([]float32, rows))
			RMSNorm(y, factors, n)
			BackRMSNorm(dy, y, factors, n)
			return slices.Concat(y, dy)
		})
	}
}
