package evidence

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// Lineages returns the probability that multilevel splitting has estimated, and an interval. Each weight is what the
// descendants of one sampled episode add to it. Those are all but independent, so their spread gives the variance
// (Chan and Lai, 2013). The interval is Student's on the logarithm, for as many lineages as carry the weight.
//
// Unlike the rest of the package, this is an approximation.
func Lineages(weights []float64, risk float64) (estimate float64, interval [2]float64) {
	estimate = floats.Sum(weights)
	squares := 0.0
	for _, w := range weights {
		squares += float64((w / estimate) * (w / estimate))
	}
	freedom := 1/squares - 1
	if !(freedom >= 1) {
		return estimate, [2]float64{0, 1}
	}
	factor := math.Exp(distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(1-risk/2) / math.Sqrt(freedom))
	return estimate, [2]float64{estimate / factor, min(estimate*factor, 1)}
}
