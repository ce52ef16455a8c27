package train

import (
	"context"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/train/eval"
)

// An evaluation is one look at the latest policy. It changes nothing in its validator.
type evaluation struct {
	*validator
	ctx   context.Context
	steps int64 // of the run so far
	last  bool  // of the run

	score, confirmed eval.Score // of the latest policy; the second with the episodes of --confirm
	best             eval.Score // of the best so far
	samples          bool       // the latest policy does better if it draws its actions
	wins             bool       // it is to replace the best
	flawless         bool       // its first episodes all succeeded, which is a first success

	seen eval.EdgeTally // by all its episodes

	spent, routine int64 // steps: all, and those of the first episodes
}

func (e *evaluation) run() (err error) {
	e.best, e.samples = e.Best, e.effort.LastSamples
	if e.score, err = e.measure(e.samples); err != nil {
		return err
	}
	if err := e.tryOtherWay(); err != nil {
		return err
	}
	// Few episodes may have flattered the best, which at the end has to show what it can do.
	if more := e.score.Episodes - e.best.Episodes; e.last && more > 0 && e.best.Successes > 0 {
		if err := e.play(&e.best, e.validator.best, e.effort.BestSamples, "rematch", int(more)); err != nil {
			return err
		}
	}
	// The best of many evaluations owes some of its score to luck, so it has to win on more episodes too.
	if e.confirmed = e.score; e.Config.Confirm > 0 && e.Task.Spec.Random && (e.Solved || e.flawless) && e.better(&e.score, &e.best, 0) {
		if err := e.play(&e.confirmed, e.current, e.samples, "confirmation", e.Config.Confirm); err != nil {
			return err
		}
	}
	// A policy for all tasks is an average of recent weights, and a few episodes say less than its age does.
	e.wins = e.Evaluations == 0 || e.AllTasks() || e.beats(&e.confirmed, &e.best)
	return nil
}

// tryOtherWay also evaluates the other of acting greedily and by sampling, where that may help. A greedy
// policy that sees only part of the state can go round in circles, which shows as running out of time.
func (e *evaluation) tryOtherWay() error {
	s := &e.score
	looped := s.Steps-s.SuccessSteps >= int64(e.Task.Spec.Horizon)
	if !e.Config.TrySampling || e.Problem.Space.IsBox() || e.Task.Endless || s.Successes == s.Episodes || !e.samples && !looped {
		return nil
	}
	other, err := e.measure(!e.samples)
	if other.Successes > 0 && e.beats(&other, s) {
		e.score, e.samples = other, !e.samples
	}
	return err
}

// beats compares two scores on equal terms. On as many episodes the better wins and, before the first
// success, the later wins a tie. Otherwise each counts only for the rate that it has surely shown.
func (e *evaluation) beats(later, earlier *eval.Score) bool {
	if a, b := e.atLeast(later), e.atLeast(earlier); later.Episodes != earlier.Episodes && a != b {
		return a > b
	}
	return e.better(later, earlier, 0) || !e.Solved && !e.Task.Endless && !e.better(earlier, later, 0)
}

// measure plays the latest policy for as many episodes as it is worth.
func (e *evaluation) measure(sample bool) (score eval.Score, err error) {
	random := e.Task.Spec.Random || sample
	for n := e.firstCount(random); n > 0 && err == nil; n = e.moreCount(&score) {
		first := score.Episodes == 0
		if err = e.play(&score, e.current, sample, "validation", n); first {
			e.routine += score.Steps
		}
		e.flawless = e.flawless || score.Successes == score.Episodes && (!random || score.Episodes >= firstEpisodes)
		if !random {
			break
		}
	}
	return score, err
}

func (e *evaluation) firstCount(random bool) int {
	switch {
	case !random:
		return 1
	case e.Config.EvalShare > 0 && e.Task.Endless:
		return firstEpisodes
	case e.Config.EvalShare > 0:
		return glanceEpisodes
	case e.Solved || e.Task.Endless:
		return e.Config.EvalEpisodes
	}
	return firstEpisodes
}

// moreCount returns how many episodes to add to a score.
func (e *evaluation) moreCount(s *eval.Score) int {
	n, left := int(s.Episodes), e.Config.EvalEpisodes-int(s.Episodes)
	switch {
	case s.Successes == 0:
		return 0
	case e.Config.EvalShare == 0 && (s.Successes == s.Episodes || e.last):
		return left
	case e.Config.EvalShare == 0:
		return 0
	}
	// It goes on while, with one more success, it would be as good as the best.
	hope := float64(s.Successes+1) / float64(n)
	// Showing that the task is solved may overdraw the allowance, but only a flawless policy may do so again.
	likely := s.Successes == s.Episodes || min(s.SuccessRate(), 2*hope-1) >= e.Config.MinSuccess && e.affords(e.effort.Steps, e.steps, 1)
	urgent := likely && n < e.sure() && !e.good(s) && (!e.good(&e.best) || e.last)
	// So may a flawless one that is much better than the best, or the first success would stand for good.
	urgent = urgent || e.good(&e.best) && s.Successes == s.Episodes && s.Episodes < e.best.Episodes && e.muchShorter(s, &e.best)
	if hope < e.best.SuccessRate() || !urgent && !e.affords(e.effort.Steps+e.spent+s.Steps/2, e.steps, growShare) {
		return 0
	}
	return min(max(min(n, sureEpisodes/2), n/3, 2*glanceEpisodes+2), left)
}

// muchShorter reports whether the successes of a score take clearly fewer steps than another's.
func (e *evaluation) muchShorter(a, b *eval.Score) bool {
	const factor = 0.9
	return e.Config.EnvReward == 0 && float64(a.SuccessSteps*b.Successes) < factor*float64(b.SuccessSteps*a.Successes)
}

// play adds to a score some episodes that have not been played before.
func (e *evaluation) play(score *eval.Score, actors []*formats.Actor, sample bool, purpose string, n int) error {
	seed, before := rng.Derive(uint64(e.Config.Seed), purpose, int(e.Evaluations)), score.Steps
	episodes, err := e.evaluator.Run(e.ctx, eval.Trial{Actors: actors, Episodes: n, First: int(score.Episodes), Seed: seed, Sample: sample})
	score.Add(episodes)
	e.seen.Add(e.Task, episodes)
	e.spent += score.Steps - before
	return err
}
