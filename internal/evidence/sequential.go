package evidence

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/mathext"
)

// Shows reports whether the success rate is shown to be at least some rate. It may be asked after every trial: if
// the true rate is lower, the chance that it is ever true is at most the risk. No trials show a rate of 1.
//
// This is Robbins's mixture test (1970). The likelihood ratio of q to the rate, averaged over q from the rate to 1,
// is a supermartingale unless the true rate is higher. By Ville's inequality it seldom reaches 1/risk.
func (c Count) Shows(rate, risk float64) bool {
	if rate <= 0 || rate >= 1 {
		return rate <= 0
	}
	s, f := float64(c.Successes), float64(c.Failures())
	if s <= rate*(s+f) {
		return false // no ratio is above 1, and the integral may underflow
	}
	integral := mathext.Lbeta(s+1, f+1) + math.Log(mathext.RegIncBeta(f+1, s+1, 1-rate))
	return integral-s*math.Log(rate)-(f+1)*math.Log1p(-rate) >= -math.Log(risk)
}

// Refutes is like [Count.Shows], for a success rate below some rate.
func (c Count) Refutes(rate, risk float64) bool {
	if rate >= 1 {
		return c.Failures() > 0
	}
	return c.inverse().Shows(1-rate, risk)
}

// Sequence returns the rates that are neither shown nor refuted, each with half of the risk. It is a confidence
// sequence: an interval that holds whenever the trials were stopped. It is wider than [Count.Interval].
func (c Count) Sequence(risk float64) [2]float64 {
	return outwards(c.shown(risk/2), 1-c.inverse().shown(risk/2))
}

// shown returns the highest rate that is shown.
func (c Count) shown(risk float64) float64 {
	return highest(func(rate float64) bool { return c.Shows(rate, risk) })
}

// Needed returns the fewest trials that can show a rate below 1, which they do if all succeed.
func Needed(rate, risk float64) int64 {
	return int64(sort.Search(math.MaxInt32, func(n int) bool { return Count{int64(n), int64(n)}.Shows(rate, risk) }))
}

// Hopeless reports whether the success rate looks too low to show some rate within so many trials in all. Giving a
// test up adds nothing to its risk, so this rule only weighs the cost of trials against a missed chance.
func (c Count) Hopeless(rate, risk float64, trials int64) bool {
	const missed = 0.15
	enough := int64(sort.Search(int(trials)+1, func(s int) bool { return Count{int64(s), trials}.Shows(rate, risk) }))
	return c.Failures() > trials-enough || c.AtMost(missed) < float64(enough)/float64(trials)
}

// Spend shares a risk among any number of tests. It returns the share of the test that follows some earlier ones,
// which is 1/3, 1/6, 1/10 and so on, and all that those have left, which a last test may take instead.
func Spend(risk float64, earlier int64) (share, left float64) {
	left = risk * 2 / float64(earlier+2)
	return left / float64(earlier+3), left
}

// Bound returns the highest rate that [Count.Shows], to six decimals.
func (c Count) Bound(risk float64) float64 { return math.Floor(1e6*c.shown(risk)) / 1e6 }
