package validation

import (
	"math"

	"parmod/internal/train/eval"
)

// This file has --optimize return: the most return, among the policies that are shown to reach --min-success.
//
// Training maximises the task's reward plus a weight times the environment's. That weight is the inverse of a Lagrange
// multiplier, and moves by dual ascent on its logarithm: up while fewer episodes fail than are allowed to, and down while more do.

const (
	// allowed is the share of the failures that --min-success permits which training aims at. A policy that failed
	// as often as it may could never be shown to pass.
	allowed = 0.3
	// dualRate is the fall in the logarithm of the weight for a failure, and dualStep the most that one validation moves it.
	dualRate, dualStep = 0.2, 0.5
	// The weight stays within these factors of where it starts.
	leastWeight, mostWeight = 0.1, 1000
	// A validation is given up after this many times the episodes that a flawless policy needs.
	optimizingLeeway = 2.5
	// None is made long once evaluation has taken this many times its allowance.
	overdraft = 3
)

// Weight returns that of the environment's reward, in the units of [product.Rewards.Priced]. It is 0 unless the run optimises.
func (v *Validator) Weight() float32 {
	if !v.Config.Optimizes() {
		return 0
	}
	return float32(math.Exp(v.logWeight))
}

// goal is --min-success, except that no sample shows a rate of 1.
func (v *Validator) goal() float64 { return min(v.Config.MinSuccess, 1-1.0/TestEpisodes) }

// reweigh takes a step of dual ascent. A policy that is still learning its task fails at any weight, so the weight
// does not fall until one has been feasible, or the patience has run out since the first success.
func (v *Validator) reweigh(s *eval.Score) {
	if !v.Config.Optimizes() || !v.Solved {
		return
	}
	slack := float64(allowed*(1-v.goal())*float64(s.Episodes)) - float64(s.Count().Failures())
	if v.exact(s) {
		slack = 2*s.SuccessRate() - 1
	}
	if slack < 0 && !v.feasible(&v.Best) && v.LastAt-v.SolvedAt < v.Config.Patience {
		return
	}
	v.logWeight += min(max(float64(dualRate*slack), -dualStep), dualStep)
	v.logWeight = min(max(v.logWeight, math.Log(leastWeight)), math.Log(mostWeight))
}

// exact reports whether a score is of a scene in which all episodes are alike.
func (v *Validator) exact(s *eval.Score) bool { return s.Episodes == 1 && !v.Task.Spec.Random }

// feasible reports whether a score shows --min-success.
func (v *Validator) feasible(s *eval.Score) bool {
	return s.Successes > 0 && atLeast(s, sure) >= v.goal() && (s.Flawless() || v.Config.MinSuccess < 1)
}

// richer reports whether a has more return than b, by a margin.
func richer(a, b *eval.Score, margin float64) bool {
	return a.MeanReturn()-b.MeanReturn() > margin*math.Abs(b.MeanReturn())
}

// preferred reports whether a is the better answer by a margin: by its return if both are feasible, and otherwise by its successes.
func (v *Validator) preferred(a, b *eval.Score, margin float64) bool {
	switch {
	case v.feasible(a) && v.feasible(b):
		return richer(a, b, margin)
	case v.feasible(a) || v.feasible(b):
		return v.feasible(a)
	case a.Successes+b.Successes == 0:
		return a.MeanProgress() >= b.MeanProgress()
	}
	return atLeast(a, sure) > atLeast(b, sure)
}

// moreToOptimize is [validation.more] under --optimize. A policy plays on while it may still be shown to be feasible and
// to have more return than the best. It may overdraw the allowance for that, unless that is spent already.
func (r *validation) moreToOptimize(s *eval.Score) int {
	const batch = 16
	failures, n := s.Count().Failures(), s.Episodes
	flawless := int64(math.Ceil(math.Log(sure) / math.Log(r.goal())))
	most := max(int64(optimizingLeeway*float64(flawless)), int64(r.Config.EvalEpisodes))
	atBest := eval.Score{Episodes: most, Successes: most - failures}
	hopeful := r.feasible(&atBest) && s.Count().AtMost(likely) > 1-(1-r.goal())/2
	inCredit := r.affords(0, r.steps, overdraft) || r.last
	switch {
	case !hopeful || n >= most || !inCredit && n >= batch/2:
		return 0
	case r.feasible(s) && n >= int64(r.Config.EvalEpisodes):
		return 0
	case r.feasible(&r.best) && !richer(s, &r.best, 0) && n >= 4*batch:
		return 0
	}
	return int(min(max(min(n+2, batch), n/8), most-n))
}
