package nn_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/learn/learntest"
)

// mixedLevels has outputs of three logits, two logits and two means.
var mixedLevels = []int{0, 3, 0, 2}

func softmax(logits []float32) distuv.Categorical {
	var weights []float64
	for _, x := range logits {
		weights = append(weights, math.Exp(float64(x)))
	}
	return distuv.NewCategorical(weights, nil)
}

type marginal interface {
	LogProb(float64) float64
	Entropy() float64
	Mean() float64
}

// marginals returns the distribution of each number of an action of mixedLevels.
func marginals(outputs, logStd []float32) []marginal {
	normal := func(i int) marginal {
		return distuv.Normal{Mu: float64(outputs[5+i]), Sigma: math.Exp(float64(logStd[i]))}
	}
	return []marginal{normal(0), softmax(outputs[:3]), normal(1), softmax(outputs[3:5])}
}

func TestFactoredIsTheSumOfItsParts(t *testing.T) {
	const rows = 5
	random, d := rng.New(1), nn.NewFactored(mixedLevels)
	outputs, logStd := learntest.Normal(rows*7, random), []float32{-0.5, 0.3}
	actions, drawn, again, want := make([]float32, rows*4), make([]float32, rows), make([]float32, rows), make([]float32, rows)
	d.Sample(actions, drawn, outputs, logStd, random)
	entropy, wantEntropy := d.LogProb(again, outputs, logStd, actions), float32(0)
	for row := range rows {
		for i, m := range marginals(outputs[row*7:], logStd) {
			want[row] += float32(m.LogProb(float64(actions[row*4+i])))
			wantEntropy += float32(m.Entropy()) / rows
		}
	}
	learntest.Close(t, "the log probabilities of a draw", drawn, want, 1e-5)
	learntest.Close(t, "the log probabilities and the entropy", append(again, entropy), append(want, wantEntropy), 1e-5)
}

func TestFactoredDrawsEachNumberByItself(t *testing.T) {
	const rows = 20_000
	outputs, logStd := []float32{0.2, -1, 1, 0.7, 0, -2, 3}, []float32{-0.5, -1}
	d, actions := nn.NewFactored(mixedLevels), make([]float32, rows*4)
	d.Sample(actions, make([]float32, rows), slices.Repeat(outputs, rows), logStd, rng.New(1))
	var columns [4][]float64
	for i, a := range actions {
		columns[i%4] = append(columns[i%4], float64(a))
	}
	for i, m := range marginals(outputs, logStd) {
		mean, correlation := stat.Mean(columns[i], nil), stat.Correlation(columns[i], columns[(i+2)%4], nil)
		if !(math.Abs(mean-m.Mean()) < 0.03 && math.Abs(correlation) < 0.03) {
			t.Errorf("number %d has the mean %v for %v, and a correlation of %v with the other of its kind", i, mean, m.Mean(), correlation)
		}
	}
	d.Greedy(actions[:8], append(outputs, 0, 1, 0, 0, 1, 4, 5))
	learntest.Close(t, "the greedy actions", actions[:8], []float32{-2, 2, 3, 0, 4, 1, 5, 1}, 0)
}
