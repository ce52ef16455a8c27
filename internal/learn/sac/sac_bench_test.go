package sac

import (
	"slices"
	"testing"
	"time"

	"parmod/internal/compute/kernel"
	"parmod/internal/compute/nn"
	"parmod/internal/env/space"
	"parmod/internal/learn"
	"parmod/internal/learn/learntest"
)

// operations returns the floating-point operations in the matrix products of one update in which
// no episode ends. All else that an update does counts as nothing.
func operations(s learn.Setup) float64 {
	// A pass forward and a gradient of the weights each take all the matrices. A gradient on its
	// way down takes all but the first.
	matrices := func(shape nn.Shape) (all, upper int) {
		for l, out := range shape.Sizes[1:] {
			all += shape.Sizes[l] * out
		}
		return all, all - shape.Sizes[0]*shape.Sizes[1]
	}
	actor, actorDown := matrices(s.Shape(0, 2*s.Space.Size()))
	critic, criticDown := matrices(learn.CriticShape(s))
	targets := actor + 2*critic
	fits := 2 * (2*critic + criticDown)
	judging := 2*critic + criticDown + s.Space.Size()*s.Hidden[0] // a row goes down one critic only
	return float64(2 * s.Batch * (targets + fits + judging + 2*actor + actorDown))
}

// BenchmarkUpdate times whole updates on one core, from drawing the batch to moving the targets,
// and gives the median's and the fastest one's share of the core's float32 multiply-add peak.
func BenchmarkUpdate(b *testing.B) {
	for _, c := range []struct {
		name                          string
		inputs, actions, width, batch int
		bfloat16                      bool
	}{
		{"default-hopper", 12, 3, 128, 64, false},
		{"pendulum-256", 3, 1, 256, 256, false},
		{"pendulum-256-bfloat16", 3, 1, 256, 256, true},
		{"halfcheetah-256", 18, 6, 256, 256, false},
		{"pendulum-64", 3, 1, 64, 100, false},
		{"pendulum-64-bfloat16", 3, 1, 64, 100, true},
	} {
		b.Run(c.name, func(b *testing.B) {
			if c.bfloat16 && !kernel.HasBFloat16() {
				b.Skip("this processor has no bfloat16 products")
			}
			s := learntest.Setup(0, 1)
			s.Space = space.Box(make([]float64, c.actions), make([]float64, c.actions))
			s.Inputs, s.Hidden, s.Batch = c.inputs, []int{c.width, c.width}, c.batch
			s.Activation, s.Buffer, s.Tau, s.BFloat16 = "relu", 10_000, 0.005, c.bfloat16
			l := New(s).(*Learner)
			l.rate = 3e-4
			l.Replay.Add(learntest.Batch(s, s.Buffer))
			models, peak := []*learn.Model{l.Model()}, kernel.Peak()
			var seconds []float64
			for b.Loop() {
				start := time.Now()
				l.update(l.Replay.Sample(), models)
				seconds = append(seconds, time.Since(start).Seconds())
			}
			slices.Sort(seconds)
			rate := operations(s) / seconds[len(seconds)/2]
			b.ReportMetric(rate/1e9, "GFLOPS")
			if peak = max(peak, kernel.Peak()); peak > 0 {
				b.ReportMetric(100*rate/peak, "%peak")
				b.ReportMetric(100*operations(s)/seconds[0]/peak, "best-%peak")
			}
		})
	}
}
