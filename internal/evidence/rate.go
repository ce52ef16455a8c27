// Package evidence says what independent trials show: intervals for a success rate or a median, and tests that
// may stop as soon as they are decided.
//
// Each function takes a risk: the most chance, whatever the truth, that its answer is wrong. Only [Lineages] rests on an
// approximation. The tests check each risk by exact sums or by simulation.
package evidence

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Risk is that of every interval that the tools print.
const Risk = 0.05

// A Count is the successes among some independent trials.
type Count struct{ Successes, Trials int64 }

// Of returns the count that has a success rate.
func Of(rate float64, trials int) Count {
	return Count{int64(math.Round(rate * float64(trials))), int64(trials)}
}

// Failures returns the trials that did not succeed.
func (c Count) Failures() int64 { return c.Trials - c.Successes }

// inverse counts the failures as successes.
func (c Count) inverse() Count { return Count{c.Failures(), c.Trials} }

// AtLeast returns the lower bound of Clopper and Pearson (1934) on the success rate. It holds only if the number
// of trials did not depend on how they went.
func (c Count) AtLeast(risk float64) float64 {
	if c.Successes == 0 {
		return 0
	}
	// This is the chance of so many successes or more. The library's inverse of it is wrong far out in the tail.
	return highest(func(rate float64) bool {
		return mathext.RegIncBeta(float64(c.Successes), float64(c.Failures()+1), rate) <= risk
	})
}

// highest returns the rate up to which something holds.
func highest(holds func(rate float64) bool) float64 {
	low, high := 0.0, 1.0
	for range 45 {
		if middle := (low + high) / 2; holds(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// AtMost is like [Count.AtLeast], for the upper bound.
func (c Count) AtMost(risk float64) float64 { return 1 - c.inverse().AtLeast(risk) }

// Interval returns both bounds, each with half of the risk.
func (c Count) Interval(risk float64) [2]float64 {
	return outwards(c.AtLeast(risk/2), c.AtMost(risk/2))
}

// outwards widens an interval to four decimals.
func outwards(low, high float64) [2]float64 {
	const scale, noise = 1e4, 1e-7
	return [2]float64{math.Floor(scale*low+noise) / scale, math.Abs(math.Ceil(scale*high-noise)) / scale}
}
