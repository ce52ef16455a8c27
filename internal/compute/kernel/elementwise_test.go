package kernel

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"
)

var everyFloat = flag.Bool("every-float", false, "test tanh, exp and log on all 2³² floats")

// lengths has every size of tail, with and without whole vectors before it.
func lengths() []int {
	all := []int{63, 64, 65, 127, 200, 1001}
	for n := range 35 {
		all = append(all, n)
	}
	return all
}

// near expects want, as worked out from numbers of about the given size.
func near(want, size float64) outcome { return outcome{want, 8 * 0x1p-24 * size} }

var someStep = AdamStep{GradScale: 0.5, Beta1: 0.9, Beta2: 0.999, StepSize: 0.01, InvSqrtBias2: 3, Epsilon: 1e-3}

func TestAdam(t *testing.T) {
	r, s := seeded(), someStep
	var sum checksum
	for _, n := range lengths() {
		w, m, v, g := random(r, n), random(r, n), random(r, n), random(r, n)
		want := make([]outcome, 3*n)
		for i := range n {
			v[i] *= v[i]
			beta1, beta2, scaled := float64(s.Beta1), float64(s.Beta2), float64(g[i])*float64(s.GradScale)
			mean := beta1*float64(m[i]) + (1-beta1)*scaled
			square := beta2*float64(v[i]) + (1-beta2)*scaled*scaled
			rate := float64(s.StepSize) / (math.Sqrt(square)*float64(s.InvSqrtBias2) + float64(s.Epsilon))
			want[i], want[n+i], want[2*n+i] = near(float64(w[i])-rate*mean, 1+rate), near(mean, 1), near(square, square)
		}
		sum.add(agree(t, r, fmt.Sprint("length ", n), want, func(place placer) []float32 {
			w, m, v := place(w), place(m), place(v)
			Adam(w, m, v, place(g), &s)
			return slices.Concat(w, m, v)
		}))
	}
	sum.expect(t, 0xc735ea9f35230f52)
}

func TestAdamMomentsReachZeroWithoutDenormals(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		const n = 19
		w, m, v, g := filled(n, 1), random(seeded(), n), filled(n, 1e-29), filled(n, 0)
		for range 2500 {
			Adam(w, m, v, g, &someStep)
			for _, moment := range slices.Concat(m, v) {
				if moment != 0 && math.Abs(float64(moment)) < 0x1p-126 {
					t.Fatalf("a moment is %v", moment)
				}
			}
		}
		if !sameBits(slices.Concat(m, v), filled(2*n, 0)) {
			t.Errorf("the moments are %v and %v", m, v)
		}
	})
}

func TestAdamPassesNaNOn(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		const n = 19
		for spoilt := range n {
			w, m, v, g := filled(n, 1), filled(n, 0), filled(n, 0), filled(n, 1)
			g[spoilt] = nan
			Adam(w, m, v, g, &someStep)
			for i, x := range slices.Concat(w, m, v) {
				if isNaN(x) != (i%n == spoilt) {
					t.Fatalf("with NaN in g[%d]: w %v, m %v, v %v", spoilt, w, m, v)
				}
			}
		}
	})
}

func TestLerpAddScaledAndSumSquares(t *testing.T) {
	const factor = 0.375
	r := seeded()
	var sum checksum
	for _, n := range lengths() {
		a, b := random(r, n), random(r, n)
		want := make([]outcome, 2*n)
		for i := range n {
			x, y := float64(a[i]), float64(b[i])
			want[i], want[n+i] = near(x+factor*(y-x), 1), near(x+factor*y, 1)
		}
		want = append(want, dot(0, a, 1, a, 1, n))
		sum.add(agree(t, r, fmt.Sprint("length ", n), want, func(place placer) []float32 {
			lerped, added := place(a), place(a)
			Lerp(lerped, place(b), factor)
			AddScaled(added, place(b), factor)
			return append(slices.Concat(lerped, added), SumSquares(place(a)))
		}))
	}
	sum.expect(t, 0x448591b25cab6bc3)
}

var functions = []struct {
	name   string
	kernel func(dst, x []float32)
	exact  func(float64) float64
	ulps   float64
	bits   checksum
}{
	{"tanh", TanhTo, math.Tanh, 6, 0xf384a2ba48404bb5},
	{"exp", ExpTo, math.Exp, 2, 0xce974e54b0692b2d},
	{"log", LogTo, math.Log, 2, 0xf4fce36910a07f10},
}

// ulp returns the distance between the float32s around x.
func ulp(x float64) float64 {
	_, exponent := math.Frexp(max(math.Abs(x), 0x1p-126))
	return math.Ldexp(1, exponent-24)
}

func TestFunctionsOnEveryLength(t *testing.T) {
	r := seeded()
	for _, f := range functions {
		for _, n := range lengths() {
			x, want := random(r, n), make([]outcome, n)
			for i := range x {
				x[i] += 2
				y := f.exact(float64(x[i]))
				want[i] = outcome{y, f.ulps * ulp(y)}
			}
			agree(t, r, fmt.Sprint(f.name, " of length ", n), slices.Repeat(want, 2), func(place placer) []float32 {
				apart, inPlace := place(filled(n, nan)), place(x)
				f.kernel(apart, place(x))
				f.kernel(inPlace, inPlace)
				return slices.Concat(apart, inPlace)
			})
		}
	}
}

func TestFunctionsOverTheWholeRange(t *testing.T) {
	edges := []float32{0, 1, 0x1p-149, 0x1p-126, 8.019791, 8.019792, 88.72283, 88.72284, 103.97, 104, math.MaxFloat32, infinity, nan}
	for _, x := range edges {
		edges = append(edges, -x)
	}
	const batch = 1 << 12
	step := uint64(1<<15 - 19)
	if *everyFloat {
		step = 1
	}
	eachSet(t, func(t *testing.T) {
		for _, f := range functions {
			var sum checksum
			var worst float64
			y := make([]float32, batch)
			check := func(x []float32) {
				f.kernel(y[:len(x)], x)
				sum.add(y[:len(x)])
				for i, got := range y[:len(x)] {
					want := f.exact(float64(x[i]))
					rounded := float32(want)
					special := isNaN(rounded) || want == 0 || math.IsInf(float64(rounded), 0)
					if special && sameBits(y[i:i+1], []float32{rounded}) {
						continue
					}
					worst = max(worst, math.Abs(float64(got)-want)/ulp(want))
					if special || !(worst <= f.ulps) || f.name == "tanh" && got*got > 1 {
						t.Fatalf("%s(%v) is %v, want %v", f.name, x[i], got, want)
					}
				}
			}
			check(edges)
			x := make([]float32, batch)
			for bits := uint64(0); bits < 1<<32; {
				for i := range x {
					x[i] = math.Float32frombits(uint32(bits))
					bits += step
				}
				check(x)
			}
			t.Logf("%s is within %.2f ulp", f.name, worst)
			if vectorised && !*everyFloat {
				sum.expect(t, f.bits)
			}
		}
	})
}
