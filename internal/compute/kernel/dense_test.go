package kernel

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"
)

var activations = []Activation{Linear, ReLU, Tanh}

// shapes reaches every shape of tile, every size of tail, and each way of dividing a product.
func shapes() []shape {
	all := []shape{
		{64, 64, 64}, {100, 17, 64}, {25, 220, 64}, {27, 300, 49}, {300, 29, 50}, {26, 35, 300}, {24, 520, 13},
		{530, 40, 12}, {257, 65, 1}, {256, 3, 64}, {33, 257, 6}, {9, 256, 6}, {5, 1600, 1}, {7, 6, 257}, {1, 256, 256},
	}
	for m := 1; m <= 7; m++ {
		for _, wide := range []int{15, 56, 249} {
			all = append(all, shape{m, 9, wide}, shape{m, wide, 9}, shape{9, m, wide}, shape{19, wide, m})
		}
	}
	for i := 1; i <= 33; i++ {
		all = append(all, shape{7, 11, i}, shape{7, i, 11}, shape{i, 11, 7}, shape{5, i, i%6 + 1}, shape{5, i%6 + 1, i})
	}
	r := seeded()
	for range 40 {
		all = append(all, shape{1 + r.IntN(30), 1 + r.IntN(50), 1 + r.IntN(50)})
	}
	return all
}

// dot returns start + Σ a[i·aStep]·b[i·bStep] for i < n, with the usual bound on float32's error.
func dot(start float32, a []float32, aStep int, b []float32, bStep, n int) outcome {
	sum, size := float64(start), math.Abs(float64(start))
	for i := range n {
		term := float64(a[i*aStep]) * float64(b[i*bStep])
		sum += term
		size += math.Abs(term)
	}
	return outcome{sum, float64(n+4) * 0x1p-24 * size}
}

// oracle returns what l.all should.
func (l *layer) oracle(act Activation) (want []outcome) {
	for i := range l.m {
		for j := range l.n {
			o := dot(l.b[j], l.x[i*l.k:], 1, l.w[j:], l.n, l.k)
			switch act {
			case ReLU:
				o.want = max(o.want, 0)
			case Tanh:
				o = outcome{math.Tanh(o.want), o.slack + 6*0x1p-24}
			}
			want = append(want, o)
		}
	}
	for i, x := range l.x {
		o := dot(0, l.dy[i/l.k*l.n:], 1, l.w[i%l.k*l.n:], 1, l.n)
		switch {
		case act == ReLU && x <= 0:
			o = outcome{}
		case act == Tanh:
			o.want *= 1 - float64(x)*float64(x)
		}
		want = append(want, o)
	}
	for i := range l.dw {
		want = append(want, dot(0, l.x[i/l.n:], l.k, l.dy[i%l.n:], l.n, l.m))
	}
	for j := range l.db {
		want = append(want, dot(0, []float32{1}, 0, l.dy[j:], l.n, l.m))
	}
	return want
}

func TestProducts(t *testing.T) {
	r := seeded()
	var sum checksum
	for _, s := range shapes() {
		l := newLayer(r, s)
		l.x[r.IntN(len(l.x))] = 0 // where ReLU's slope is 0, not 1
		for _, act := range activations {
			sum.add(agree(t, r, fmt.Sprintf("%+v, activation %d", s, act), l.oracle(act), func(place placer) []float32 {
				placed := l.placed(place)
				return placed.all(act)
			}))
		}
	}
	sum.expect(t, 0xaffbea41af44e2cc)
}

func TestForwardRowsStandAlone(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		r := seeded()
		for i, s := range []shape{{31, 19, 1}, {31, 64, 2}, {31, 13, 5}, {31, 23, 12}, {31, 17, 64}, {31, 270, 75}, {70, 9, 130}} {
			l, act := newLayer(r, s), activations[i%3]
			l.forward(act)
			for m := 1; m < 14; m++ {
				from := r.IntN(s.m - m)
				y := make([]float32, m*s.n)
				Forward(y, l.x[from*s.k:], l.w, l.b, m, s.k, s.n, act)
				if !sameBits(y, l.y[from*s.n:][:len(y)]) {
					t.Errorf("%+v: %d rows from row %d differ when taken alone", s, m, from)
				}
			}
		}
	})
}

func TestProductsPassNaNOn(t *testing.T) {
	// only checks that the NaNs of a matrix are exactly where they should be.
	only := func(t *testing.T, what string, matrix []float32, cols int, spoilt func(i, j int) bool) {
		t.Helper()
		for at, v := range matrix {
			if isNaN(v) != spoilt(at/cols, at%cols) {
				t.Fatalf("%s: element (%d, %d) is %v", what, at/cols, at%cols, v)
			}
		}
	}
	eachSet(t, func(t *testing.T) {
		for _, s := range []shape{{7, 9, 2}, {7, 3, 41}, {7, 21, 41}} {
			for _, act := range activations {
				what := fmt.Sprintf("%+v, activation %d", s, act)
				l := newLayer(seeded(), s)
				l.x[2*s.k+1], l.w[1], l.x[0] = nan, nan, 0 // 0 times NaN is NaN too
				l.forward(act)
				only(t, what+", y", l.y, s.n, func(i, j int) bool { return i == 2 || j == 1 })

				l = newLayer(seeded(), s)
				l.dy[2*s.n+1], l.x[2*s.k] = nan, 0
				l.all(act)
				only(t, what+", dx", l.dx, s.k, func(i, j int) bool { return i == 2 && (act != ReLU || l.x[i*s.k+j] > 0) })
				only(t, what+", dw and db", slices.Concat(l.dw, l.db), s.n, func(_, j int) bool { return j == 1 })
			}
		}
	})
}

func TestForwardOfNoRows(t *testing.T) {
	y := filled(3, 7)
	Forward(y, nil, filled(6, 1), filled(3, 1), 0, 2, 3, ReLU)
	if !sameBits(y, filled(3, 7)) {
		t.Errorf("y became %v", y)
	}
}

func TestShortSlicesPanic(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		for short := range 9 {
			n := 0
			l := newLayer(seeded(), shape{7, 9, 11}).placed(func(s []float32) []float32 {
				if n++; n-1 == short {
					return s[:len(s)-1]
				}
				return s
			})
			func() {
				defer func() {
					if recover() == nil {
						t.Errorf("slice %d was too short, and nothing panicked", short)
					}
				}()
				l.all(ReLU)
			}()
		}
	})
}

func TestNothingAllocates(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		for _, s := range []shape{{1, 3, 64}, {20, 64, 2}, {20, 256, 6}, {20, 2, 64}, {130, 70, 130}} {
			l := newLayer(seeded(), s)
			allocations := testing.AllocsPerRun(2, func() {
				l.forward(Tanh)
				l.backInput(Tanh)
				l.backWeights()
				var w, m, v, g [20]float32 // these must stay on the stack
				Adam(w[:], m[:], v[:], g[:], &AdamStep{Epsilon: 1})
				Lerp(w[:], m[:], SumSquares(g[:]))
				AddScaled(w[:], m[:], 1)
				TanhTo(w[:], w[:])
				ExpTo(w[:], w[:])
				LogTo(w[:], w[:])
			})
			if allocations != 0 {
				t.Errorf("%+v: %v allocations", s, allocations)
			}
		}
	})
}

func TestManyGoroutines(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		var running sync.WaitGroup
		for i := range 4 {
			l := newLayer(seeded(), shape{30 + i, 100, 70})
			want := l.all(Tanh)
			running.Go(func() {
				for range 3 {
					if !sameBits(l.all(Tanh), want) {
						t.Error("results changed while other goroutines ran")
					}
				}
			})
		}
		running.Wait()
	})
}
