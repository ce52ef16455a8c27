package nn

import (
	"math"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/scalar"
)

// prepare writes the rows of x as the first dense layer takes them, but for the pictures' features.
func (s *Shape) prepare(dst, weights, x []float32) []float32 {
	n, in, width, words, features := s.Normalized, s.Sizes[0], s.Width(), Words(s.Pictures...), s.features()
	centers, factors := s.statistics(weights)
	for row := range len(dst) / in {
		from, to := x[row*width+words:][:in-features], dst[row*in+features:][:in-features]
		for i, center := range centers {
			to[i] = scalar.Clamp((from[i]-center)*factors[i], -formats.NormalizedBound, formats.NormalizedBound)
		}
		copy(to[n:], from[n:])
	}
	return dst
}

const (
	// normalizerWindow is about how many of the latest rows the statistics describe.
	normalizerWindow = 100_000
	// An input is still if its deviation is below leastDeviation of its size, or of 1e-6. What is left is rounding.
	leastDeviation = 1e-6
	// hugeReading is the size from which an input is taken for infinite, and left out of the statistics.
	hugeReading = 1e20
)

// A Normalizer keeps the running mean and deviation of a network's first inputs. They reach the
// network as its first weights, which have no gradient, so a copy of the weights acts alike.
type Normalizer struct {
	count, mean, variance []float64
}

// NewNormalizer returns a normalizer of n inputs that has seen nothing.
func NewNormalizer(n int) *Normalizer {
	return &Normalizer{count: make([]float64, n), mean: make([]float64, n), variance: make([]float64, n)}
}

// Add counts in some rows of a width, by Welford's method.
func (n *Normalizer) Add(rows []float32, width int) {
	for at := 0; at < len(rows) && len(n.mean) > 0; at += width {
		for i, x := range rows[at : at+len(n.mean)] {
			if x > hugeReading || x < -hugeReading {
				continue
			}
			if n.count[i] < normalizerWindow {
				n.count[i]++
			}
			share, d := 1/n.count[i], float64(x)-n.mean[i]
			n.mean[i] += float64(share * d) // the conversions forbid a fused multiply-add
			n.variance[i] = (1 - share) * (n.variance[i] + float64(share*d*d))
		}
	}
}

// Apply writes the statistics to the weights of some networks. Each input is scaled by itself, so units play no part.
func (n *Normalizer) Apply(networks ...[]float32) {
	for _, weights := range networks {
		centers, factors := (&Shape{Normalized: len(n.mean)}).statistics(weights)
		for i, mean := range n.mean {
			deviation := math.Sqrt(n.variance[i])
			if deviation < leastDeviation*max(math.Abs(mean), 1e-6) {
				deviation = max(math.Abs(mean), 1)
			}
			centers[i], factors[i] = float32(mean), float32(1/deviation)
		}
	}
}

// Recall takes up the statistics in the weights of a network, as if it had seen the rows that they describe.
func (n *Normalizer) Recall(weights []float32) {
	centers, factors := (&Shape{Normalized: len(n.mean)}).statistics(weights)
	for i, factor := range factors {
		if factor > 0 {
			n.count[i], n.mean[i], n.variance[i] = normalizerWindow, float64(centers[i]), 1/(float64(factor)*float64(factor))
		}
	}
}

// State lists the statistics. A normalizer of no inputs has no fields.
func (n *Normalizer) State(c *state.Codec) {
	if len(n.mean) > 0 {
		state.Array(c, "count", n.count)
		state.Array(c, "mean", n.mean)
		state.Array(c, "variance", n.variance)
	}
}
