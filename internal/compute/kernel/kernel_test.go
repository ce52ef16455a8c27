package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var (
	nan      = float32(math.NaN())
	infinity = float32(math.Inf(1))
)

// with runs f with the named set in use.
func with(set string, f func()) {
	defer use(Name())
	use(set)
	f()
}

// eachSet runs a test once for every set that can run here.
func eachSet(t *testing.T, test func(t *testing.T)) {
	for _, set := range usableSets() {
		t.Run(set, func(t *testing.T) { with(set, func() { test(t) }) })
	}
}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

// random returns n floats between -1 and 1.
func random(r *rand.Rand, n int) []float32 {
	s := make([]float32, n)
	for i := range s {
		s[i] = 2*r.Float32() - 1
	}
	return s
}

func filled(n int, value float32) []float32 { return slices.Repeat([]float32{value}, n) }

func isNaN(x float32) bool { return x != x }

func sameBits(a, b []float32) bool {
	return slices.EqualFunc(a, b, func(x, y float32) bool {
		return math.Float32bits(x) == math.Float32bits(y) || isNaN(x) && isNaN(y)
	})
}

// A placer copies the arguments of a kernel to where the test wants them.
type placer func([]float32) []float32

// guarded gives f a placer that puts each slice at a random alignment between guard cells, and
// checks them afterwards. The cells are NaNs, so that using one spoils the result.
func guarded(t *testing.T, r *rand.Rand, f func(placer)) {
	t.Helper()
	const cells, mark = 16, 0x7fc0beef
	var guards [][]float32
	f(func(s []float32) []float32 {
		start := cells + r.IntN(cells)
		room := filled(start+len(s)+cells, math.Float32frombits(mark))
		guards = append(guards, room[:start], room[start+len(s):])
		copy(room[start:], s)
		return room[start:][:len(s)]
	})
	for _, cell := range slices.Concat(guards...) {
		if math.Float32bits(cell) != mark {
			t.Fatalf("%s wrote %v in a guard cell", Name(), cell)
		}
	}
}

// An outcome is what a float64 oracle expects of one float, and how far rounding may move it.
type outcome struct{ want, slack float64 }

func meet(t *testing.T, what string, got []float32, oracle []outcome) {
	t.Helper()
	for i, o := range oracle {
		if !(math.Abs(float64(got[i])-o.want) <= o.slack) {
			t.Fatalf("%s: element %d is %v, want %v ± %.2g", what, i, got[i], o.want, o.slack)
		}
	}
}

// agree runs a kernel in every set, between guard cells. All sets must meet the oracle,
// and the vector sets must give the same bits. It returns those of the fastest set.
func agree(t *testing.T, r *rand.Rand, what string, oracle []outcome, run func(placer) []float32) []float32 {
	t.Helper()
	// What is drawn from r must not depend on how many sets there are.
	alignments := rand.New(rand.NewPCG(r.Uint64(), 0))
	var fastest []float32
	for _, set := range usableSets() {
		var got []float32
		with(set, func() { guarded(t, alignments, func(place placer) { got = run(place) }) })
		meet(t, what+", "+set, got, oracle)
		if fastest == nil {
			fastest = got
		} else if set != "portable" && !sameBits(got, fastest) {
			t.Fatalf("%s: %s and %s give different bits", what, set, usableSets()[0])
		}
	}
	return fastest
}

// A layer holds the arguments of every product of a dense layer.
type layer struct {
	shape
	x, w, b, y, dx, dw, db, dy, scratch []float32
}

type shape struct{ m, k, n int }

// newLayer has random inputs, and NaNs in what the kernels must overwrite.
func newLayer(r *rand.Rand, s shape) layer {
	return layer{
		shape: s,
		x:     random(r, s.m*s.k), w: random(r, s.k*s.n), b: random(r, s.n), dy: random(r, s.m*s.n),
		y: filled(s.m*s.n, nan), dx: filled(s.m*s.k, nan), dw: filled(s.k*s.n, nan), db: filled(s.n, nan),
		scratch: filled(ScratchSize(s.k, s.n), nan),
	}
}

func (l layer) placed(place placer) layer {
	for _, s := range []*[]float32{&l.x, &l.w, &l.b, &l.y, &l.dx, &l.dw, &l.db, &l.dy, &l.scratch} {
		*s = place(*s)
	}
	return l
}

func (l *layer) forward(act Activation) { Forward(l.y, l.x, l.w, l.b, l.m, l.k, l.n, act) }
func (l *layer) backWeights()           { BackWeights(l.dw, l.db, l.x, l.dy, l.scratch, l.m, l.k, l.n) }

func (l *layer) backInput(act Activation) {
	x := l.x
	if act == Linear {
		x = nil
	}
	BackInput(l.dx, l.dy, l.w, x, l.scratch, l.m, l.k, l.n, act)
}

// all runs the three products, and returns their results.
func (l *layer) all(act Activation) []float32 {
	l.forward(act)
	l.backInput(act)
	l.backWeights()
	return slices.Concat(l.y, l.dx, l.dw, l.db)
}

// A checksum stands for all the bits of many results.
type checksum uint64

func (c *checksum) add(results []float32) {
	for _, v := range results {
		if isNaN(v) {
			v = nan
		}
		*c = (*c ^ checksum(math.Float32bits(v))) * 1099511628211
	}
}

// expect holds the vector sets of all architectures to the same bits, which no one machine can
// compare. After a change to an order of operations, take the new value from any of them.
func (c checksum) expect(t *testing.T, want checksum) {
	t.Helper()
	if fastest := usableSets()[0]; fastest != "portable" && c != want {
		t.Errorf("%s: the results have checksum %#x, and those of other vector sets %#x", fastest, c, want)
	}
}
