package nn_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/learn/learntest"
)

// statistics returns the centers and the factors that a normalizer of n inputs writes.
func statistics(normalizer *nn.Normalizer, n int) (centers, factors []float32) {
	s := nn.Shape{Sizes: []int{n, 1}, Normalized: n}
	weights := make([]float32, s.Count())
	normalizer.Apply(weights)
	return s.Tensors(weights).Center.Float32s(), s.Tensors(weights).Factor.Float32s()
}

func TestNormalizerMatchesGonumOnFiniteReadings(t *testing.T) {
	const rows, n, width = 500, 3, 5
	x := learntest.Normal(rows*width, rng.New(1))
	var columns [n][]float64
	for row := range slices.Chunk(x, width) {
		row[0], row[1] = 1000+3*row[0], row[1]/2
		if row[3] > 1 {
			row[2] = float32(math.Copysign(1e30, float64(row[4])))
		}
		for i := range n {
			if math.Abs(float64(row[i])) < 1e29 {
				columns[i] = append(columns[i], float64(row[i]))
			}
		}
	}
	normalizer := nn.NewNormalizer(n)
	normalizer.Add(x[:7*width], width)
	normalizer.Add(x[7*width:], width)
	centers, factors := statistics(normalizer, n)
	for i, column := range columns {
		mean, std := stat.PopMeanStdDev(column, nil)
		learntest.Close(t, "a center and a factor", []float32{centers[i], factors[i]}, []float32{float32(mean), float32(1 / std)}, 1e-6)
	}
}

func TestNormalizerDoesNotMagnifyAStillInput(t *testing.T) {
	normalizer := nn.NewNormalizer(4)
	centers, factors := statistics(normalizer, 4)
	learntest.Close(t, "the statistics of no rows", slices.Concat(centers, factors), []float32{0, 0, 0, 0, 1, 1, 1, 1}, 0)
	normalizer.Add([]float32{8, -1e-15, -1e-4, -4e3, 8.000001, 1e-15, 1e-4, 4e3}, 4)
	_, factors = statistics(normalizer, 4)
	learntest.Close(t, "the factors of inputs that only round", factors[:2], []float32{0.125, 1}, 1e-5)
	learntest.Close(t, "small and large units, once scaled", []float32{1e-4 * factors[2], 4e3 * factors[3]}, []float32{1, 1}, 1e-5)
}

func TestNormalizerForgetsOldRows(t *testing.T) {
	normalizer := nn.NewNormalizer(1)
	normalizer.Add(make([]float32, 500_000), 1)
	normalizer.Add(slices.Repeat([]float32{1}, 500_000), 1)
	centers, _ := statistics(normalizer, 1)
	learntest.Close(t, "the center", centers, []float32{1}, 0.01)
}
