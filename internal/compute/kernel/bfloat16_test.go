package kernel

import (
	"fmt"
	"math"
	"slices"
	"testing"
)

func needBFloat16(t *testing.T) {
	if !HasBFloat16() {
		t.Skip("this processor or set has no bfloat16 products")
	}
}

// roundedShapes has odd and even depths, one panel and several, and every height of tile.
func roundedShapes() []shape {
	all := []shape{{64, 64, 64}, {101, 256, 96}, {30, 544, 64}, {25, 32, 576}, {531, 64, 128}}
	for m := 1; m <= 7; m++ {
		all = append(all, shape{m, 32, 160}, shape{m, 160, 32})
	}
	return all
}

// rounded is by the definition: 8 significant bits, and a tie goes to the even one.
func rounded(x []float32) (y []float32) {
	for _, v := range x {
		fraction, exponent := math.Frexp(float64(v))
		y = append(y, float32(math.Ldexp(math.RoundToEven(fraction*256), exponent-8)))
	}
	return y
}

func newRoundedLayer(s shape) layer {
	l := newLayer(seeded(), s)
	l.scratch = filled(RoundedScratchSize(s.m, s.k, s.n), nan)
	return l
}

func (l *layer) multiplyRounded(act Activation) {
	RoundedForward(l.y, l.x, l.w, l.b, l.scratch, l.m, l.k, l.n, act)
	RoundedBackInput(l.dx, l.dy, l.w, l.x, l.scratch, l.m, l.k, l.n, act)
	RoundedBackWeights(l.dw, l.db, l.x, l.dy, l.scratch, l.m, l.k, l.n)
}

func (l *layer) allRounded(act Activation) []float32 {
	l.multiplyRounded(act)
	return slices.Concat(l.y, l.dx, l.dw, l.db)
}

func TestRoundedProductsAreThoseOfRoundedFactors(t *testing.T) {
	needBFloat16(t)
	for _, s := range roundedShapes() {
		l := newRoundedLayer(s)
		l.x[0], l.x[1], l.x[2] = 0, 0.5+0x1p-9, 0.5+3*0x1p-9 // a ReLU that is off, and a tie each way
		coarse := l
		coarse.x, coarse.w, coarse.dy = rounded(l.x), rounded(l.w), rounded(l.dy)
		for _, act := range activations {
			// A slope and db are no factors of a product, and come from the numbers as they are.
			want, exactX := coarse.oracle(act), coarse
			exactX.x = l.x
			copy(want[len(l.y):], exactX.oracle(act)[len(l.y):][:len(l.dx)])
			copy(want[len(want)-s.n:], l.oracle(act)[len(want)-s.n:])
			guarded(t, seeded(), func(place placer) {
				placed := l.placed(place)
				meet(t, fmt.Sprintf("%+v, activation %d", s, act), placed.allRounded(act), want)
			})
		}
	}
}

func TestRoundedProductsPassNaNOnAndDoNotAllocate(t *testing.T) {
	needBFloat16(t)
	l := newRoundedLayer(shape{33, 64, 256})
	l.x[0], l.dy[len(l.dy)-1] = nan, nan
	if n := testing.AllocsPerRun(2, func() { l.multiplyRounded(Linear) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
	if !isNaN(l.y[0]) || !isNaN(l.dx[len(l.dx)-1]) || !isNaN(l.dw[0]) || isNaN(l.y[l.n]) {
		t.Error("the NaNs are not where they belong")
	}
}
