package validation

import (
	"math"

	"parmod/internal/train/eval"
)

// The risks of the bounds by which policies are chosen: one that is sure of its rate, and one that is worth a test.
const sure, likely = 0.05, 0.2

// atLeast returns a lower bound on the success rate. Only a deterministic scene has a score of one episode.
func atLeast(s *eval.Score, risk float64) float64 {
	if s.Episodes == 1 {
		return s.SuccessRate()
	}
	return s.Count().AtLeast(risk)
}

// good reports whether a score looks to reach --min-success: by its lower bound, or as a full validation without a failure.
func (v *Validator) good(s *eval.Score, risk float64) bool {
	if v.Config.Optimizes() && risk == sure {
		return v.feasible(s)
	}
	full := s.Episodes >= int64(v.Config.EvalEpisodes) && s.Flawless()
	return s.Successes > 0 && (full || (s.Episodes == 1 || s.Episodes >= firstEpisodes) && atLeast(s, risk) >= v.Config.MinSuccess)
}

// beats compares two scores on equal terms. On as many episodes the better wins and, before the first
// success, the later wins a tie. Otherwise the higher lower bound does. In a repair, the later
// wins whenever it has not failed.
func (v *Validator) beats(later, earlier *eval.Score) bool {
	if v.Config.Optimizes() {
		return v.preferred(later, earlier, 0)
	}
	if v.Repairs && later.Flawless() {
		return true
	}
	if a, b := atLeast(later, sure), atLeast(earlier, sure); later.Episodes != earlier.Episodes && a != b {
		return a > b
	}
	return v.better(later, earlier, 0) || !v.Solved && !v.Task.Endless && !v.better(earlier, later, 0)
}

// better reports whether a beats b by a margin: in success; failing that in the environment's own
// reward, if that counts; failing that in length or, with no success, in progress.
func (v *Validator) better(a, b *eval.Score, margin float64) bool {
	switch lead := a.SuccessRate() - b.SuccessRate(); {
	case v.Config.Optimizes():
		return v.preferred(a, b, margin)
	case lead > margin/2:
		return true
	case lead < 0:
		return false
	case v.Config.EnvReward != 0:
		return math.Copysign(1, v.Config.EnvReward)*(a.MeanReturn()-b.MeanReturn()) > margin*math.Abs(b.MeanReturn())
	case v.Task.Ranks.Lasts() || v.Task.IsMachine() && a.MeanProgress() != b.MeanProgress():
		return a.MeanProgress()-b.MeanProgress() > margin*math.Abs(b.MeanProgress()) // it counts laps, and a machine's rewards
	case b.Successes > 0:
		return shorter(a, b, margin)
	}
	return a.MeanProgress() > b.MeanProgress()
}

// shorter reports whether the successes of a take fewer steps than those of b, by a margin.
func shorter(a, b *eval.Score, margin float64) bool {
	return float64(a.SuccessSteps*b.Successes) < (1-margin)*float64(b.SuccessSteps*a.Successes)
}
