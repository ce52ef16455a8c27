package kernel

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
)

// best runs f as a benchmark and returns the seconds that a call took in the fastest of many
// short batches, which other work on the machine disturbs much less than the mean.
func best(b *testing.B, f func()) float64 {
	const batchTime = 50 * time.Microsecond
	fastest, batch := time.Hour.Seconds(), 1
	for done := 0; done < b.N; {
		calls := min(batch, b.N-done)
		start := time.Now()
		for range calls {
			f()
		}
		took := time.Since(start)
		fastest = min(fastest, took.Seconds()/float64(calls))
		done += calls
		if took < batchTime {
			batch *= 2
		}
	}
	b.ReportMetric(fastest*1e9, "best-ns")
	return fastest
}

// reportRate reports and returns the GFLOPS of a product.
func reportRate(b *testing.B, s shape, seconds float64) float64 {
	rate := 2e-9 * float64(s.m*s.k*s.n) / seconds
	b.ReportMetric(rate, "GFLOPS")
	return rate
}

func BenchmarkPeak(b *testing.B) {
	var peak float64
	for b.Loop() {
		peak = max(peak, Peak())
	}
	b.ReportMetric(peak/1e9, "GFLOPS")
}

// BenchmarkCube has gonum and each set multiply two 256×256 matrices on one core.
func BenchmarkCube(b *testing.B) {
	const n = 256
	l := newLayer(seeded(), shape{n, n, n})
	var gonumRate float64
	b.Run("gonum", func(b *testing.B) {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
		gonumRate = reportRate(b, l.shape, best(b, func() {
			gonum.Implementation{}.Sgemm(blas.NoTrans, blas.NoTrans, n, n, n, 1, l.x, n, l.w, n, 0, l.y, n)
		}))
	})
	for _, set := range usableSets() {
		b.Run(set, func(b *testing.B) {
			with(set, func() {
				rate := reportRate(b, l.shape, best(b, func() { l.forward(Linear) }))
				if gonumRate > 0 {
					b.ReportMetric(rate/gonumRate, "x-gonum")
				}
			})
		})
	}
}

// BenchmarkLayer times the three products on the shapes, m×k×n, that PPO and SAC use.
func BenchmarkLayer(b *testing.B) {
	for _, s := range []shape{
		{256, 256, 256}, {100, 256, 256}, {256, 23, 256}, {256, 2, 256}, {256, 256, 1}, {256, 256, 4}, {256, 256, 12},
		{256, 64, 64}, {100, 64, 64}, {64, 64, 64}, {256, 3, 64}, {64, 23, 64}, {256, 220, 64},
		{256, 64, 1}, {100, 64, 2}, {64, 64, 6},
		{1, 23, 64}, {1, 64, 64}, {1, 64, 2}, {1, 256, 256}, {4, 64, 64}, {8, 64, 64}, {32, 64, 64},
	} {
		l := newLayer(seeded(), s)
		run := func(name string, f func()) {
			b.Run(fmt.Sprintf("%dx%dx%d/%s", s.m, s.k, s.n, name), func(b *testing.B) { reportRate(b, s, best(b, f)) })
		}
		// Heads are linear, and so is what feeds a first layer.
		above, below := ReLU, ReLU
		if s.n < 64 {
			above = Linear
		}
		if s.k != 64 && s.k != 256 {
			below = Linear
		}
		run("Forward", func() { l.forward(above) })
		if s.m >= 64 {
			run("BackInput", func() { l.backInput(below) })
			run("BackWeights", l.backWeights)
		}
	}
}

func BenchmarkElementwise(b *testing.B) {
	const n = 4096
	r := seeded()
	w, m, v, g, out := random(r, n), random(r, n), filled(n, 1), random(r, n), filled(n, 0)
	for _, c := range []struct {
		name string
		f    func()
	}{
		{"Adam", func() { Adam(w, m, v, g, &someStep) }},
		{"Lerp", func() { Lerp(w, g, 0.005) }},
		{"AddScaled", func() { AddScaled(w, g, 0.005) }},
		{"SumSquares", func() { out[0] = SumSquares(g) }},
		{"Tanh", func() { TanhTo(out, g) }},
		{"Exp", func() { ExpTo(out, g) }},
		{"Log", func() { LogTo(out, v) }},
	} {
		b.Run(c.name, func(b *testing.B) { b.ReportMetric(best(b, c.f)*1e9/n, "ns/float") })
	}
}
