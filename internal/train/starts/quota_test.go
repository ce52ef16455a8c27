package starts

import (
	"math"
	"slices"
	"testing"

	"parmod/internal/compute/rng"
)

func TestAnEasyWayDoesNotCrowdOutAHardOne(t *testing.T) {
	const easy, hard = 1, 2
	arrivals := append([]Start{{Via: hard}, {Via: hard}}, slices.Repeat([]Start{{Via: easy}}, 100)...)
	for _, c := range []struct {
		flow []float64
		want float64 // the share of draws that go to the hard way
	}{{nil, 0}, {[]float64{0, 0.48, 0.48}, 0.5}, {[]float64{0, 0.18, 0.78}, 0.8}, {[]float64{0, 0.96, 0}, 0}} {
		var q Quota
		buffer, random, got := Buffer{Limit: 16}, rng.New(1), 0.0
		q.Admit(&buffer, arrivals, c.flow)
		for range 10_000 {
			if q.Draw(&buffer, random).Via == hard {
				got += 1e-4
			}
		}
		if len(buffer.Starts) != buffer.Limit || math.Abs(got-c.want) > 0.015 {
			t.Errorf("with a flow of %v, the hard way gets %.3f of the draws from %d starts, not %v", c.flow, got, len(buffer.Starts), c.want)
		}
	}
}
