package validation

import (
	"context"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/evidence"
	"parmod/internal/train/eval"
)

const (
	// firstEpisodes is how many episodes of a random scene must all succeed for a first success.
	firstEpisodes = 5
	// Under --eval-share a validation starts with glanceEpisodes. Without it, it goes on by batchEpisodes.
	glanceEpisodes, batchEpisodes = 2, 64
	// The last one starts with lastEpisodes, since the latest policy is often the best, and would get no other chance.
	lastEpisodes = 16
	// A flawless policy whose episodes are shorter than the best's by this share is always given as many.
	muchShorter = 0.1
)

// A validation is one look at the latest policy. It changes nothing in its validator.
type validation struct {
	*Validator
	ctx     context.Context
	actors  []*formats.Actor
	steps   int64 // of the run so far
	last    bool  // of the run
	outlook Outlook

	score, total eval.Score // of the latest policy; the second with the episodes of --confirm and of a test
	best         eval.Score // of the best so far
	samples      bool       // the latest policy does better if it draws its actions
	flawless     bool       // its first episodes all succeeded, which is a first success
	wins         bool       // it is to replace the best
	tested       bool       // it was tested for --until success
	passed       record     // that test, if it showed --min-success

	requirements eval.RequirementTallies // of the score
	played       record                  // all the episodes
	routine      int64                   // the steps of those that it has whatever its score
}

func (r *validation) run() (err error) {
	r.samples = r.effort.LastSamples
	if r.score, err = r.measure(r.samples); err != nil {
		return err
	}
	r.requirements = slices.Clone(r.played.requirements)
	if err := r.tryOtherWay(); err != nil {
		return err
	}
	// Few episodes may have flattered the best, which at the end has to show what it can do.
	if more := r.score.Episodes - r.best.Episodes; r.last && more > 0 && r.best.Successes > 0 && (!r.Config.Optimizes() || !r.feasible(&r.best)) {
		if err := r.play(&r.best, r.Actors, r.Samples(), "rematch", int(more)); err != nil {
			return err
		}
	}
	// A feasible best stands until another has more return, so one that passed by luck has to be found out.
	if r.Config.Optimizes() && r.feasible(&r.best) && r.score.Flawless() && r.score.Episodes >= batchEpisodes {
		if err := r.play(&r.best, r.Actors, r.Samples(), "rematch", 2*batchEpisodes); err != nil {
			return err
		}
	}
	// The best of many validations owes some of its score to luck, so it has to win on more episodes too.
	if r.total = r.score; r.Config.Confirm > 0 && r.Task.Spec.Random && (r.Solved || r.flawless) && r.better(&r.score, &r.best, 0) {
		if err := r.play(&r.total, r.actors, r.samples, "confirmation", r.Config.Confirm); err != nil {
			return err
		}
	}
	if r.tested = r.seeksSuccess() && !r.certain(r.samples) && r.good(&r.total, likely); r.tested {
		if err := r.confirm(); err != nil {
			return err
		}
	}
	// A policy for all tasks is an average of recent weights, and a few episodes say less than its age does.
	allTasks := r.Task.Endless && r.Config.Method == formats.MethodSkills
	r.wins = r.Evaluations == 0 || allTasks || r.passed.Episodes > 0 || r.beats(&r.total, &r.best)
	return nil
}

// seeksSuccess reports whether the run would stop for a policy that passed a test.
func (r *validation) seeksSuccess() bool { return r.Config.Until == "success" && !r.last }

// tryOtherWay also validates the other of acting greedily and by sampling, where that may help. A greedy
// policy can go round in circles, or stand still, which shows as running out of time.
func (r *validation) tryOtherWay() error {
	s := &r.score
	looped := s.Steps-s.SuccessSteps >= int64(r.Task.Spec.Horizon)
	if !r.Config.TrySampling || r.Task.Endless || s.Flawless() || !r.samples && !looped || r.hopeless(r.outlook) && !r.last {
		return nil
	}
	r.played.requirements = nil
	other, err := r.measure(!r.samples)
	if other.Successes > 0 && r.beats(&other, s) {
		r.score, r.samples, r.requirements = other, !r.samples, slices.Clone(r.played.requirements)
	}
	return err
}

// measure plays the latest policy for as many episodes as it is worth.
func (r *validation) measure(sample bool) (s eval.Score, err error) {
	random, share, most := r.Task.Spec.Random || sample, r.Config.EvalShare > 0, r.Config.EvalEpisodes
	routine := firstEpisodes
	switch {
	case !random:
		routine, most = 1, 1
	case r.Config.Optimizes():
		routine, most = glanceEpisodes, math.MaxInt // it has a limit of its own
	case share && r.last && r.outlook != Bleak:
		routine = min(lastEpisodes, most)
	case share && !r.Task.Endless:
		routine = glanceEpisodes
	case !share && (r.Solved || r.Task.Endless):
		routine = most
	}
	for n := min(routine, batchEpisodes); n > 0; n = min(r.more(&s, routine), most-int(s.Episodes)) {
		if err := r.play(&s, r.actors, sample, "validation", n); err != nil {
			return s, err
		}
		if s.Episodes == int64(n) {
			r.routine += s.Steps * int64(routine) / s.Episodes
		}
		r.flawless = r.flawless || s.Flawless() && (!random || s.Episodes >= firstEpisodes)
	}
	return s, nil
}

// more returns how many episodes to add to a score, which is 0 once they could change nothing.
func (r *validation) more(s *eval.Score, routine int) int {
	if r.Config.Optimizes() {
		return r.moreToOptimize(s)
	}
	n, most := int(s.Episodes), int64(r.Config.EvalEpisodes+r.Config.Confirm)
	atBest := eval.Score{Episodes: most, Successes: most - s.Count().Failures()}
	mayWin := atLeast(&atBest, sure) >= atLeast(&r.best, sure) || r.Task.Endless
	mayStop := r.seeksSuccess() && (s.Flawless() || r.good(&atBest, likely))
	switch {
	case !mayWin && !mayStop || n >= routine && s.Successes == 0:
		return 0
	case r.seeksSuccess() && r.Config.EvalShare > 0 && r.good(s, likely):
		return 0 // the test takes over
	case r.Config.EvalShare == 0 && (n < routine || r.flawless || r.last):
		return batchEpisodes
	case r.Config.EvalShare > 0 && r.worthMore(s):
		return max(min(n, 16), n/3, 2*glanceEpisodes+2)
	}
	return 0
}

// worthMore reports whether a validation under --eval-share is to grow. It does within the allowance while, with one
// more success, it would be as good as the best. It may overdraw that to show that the task is solved.
func (r *validation) worthMore(s *eval.Score) bool {
	goal, hope := r.Config.MinSuccess, float64(s.Successes+1)/float64(s.Episodes)
	if hope < r.best.SuccessRate() {
		return false
	}
	if r.affords(r.played.Steps+s.Steps/2, r.steps, growShare) {
		return true
	}
	if r.good(&r.best, sure) && !r.seeksSuccess() && !r.last {
		// Without this, the first success would stand for good.
		return s.Flawless() && s.Episodes < r.best.Episodes && r.Config.EnvReward == 0 && shorter(s, &r.best, muchShorter)
	}
	// Only a flawless policy may overdraw an allowance that is spent.
	promising := s.Flawless() || min(s.SuccessRate(), 2*hope-1) >= goal && r.affords(0, r.steps, 1)
	return promising && !r.good(s, sure) && s.Episodes < max(leastTestEpisodes, 2*evidence.Needed(goal, sure))
}

// play adds to a score some episodes that have not been played before.
func (r *validation) play(score *eval.Score, actors []*formats.Actor, sample bool, purpose string, n int) error {
	seed := rng.Derive(uint64(r.Config.Seed), purpose, int(r.Evaluations))
	episodes, err := r.Player.Run(r.ctx, eval.Trial{Actors: actors, Episodes: n, First: int(score.Episodes), Seed: seed, Sample: sample})
	score.Add(episodes)
	r.played.add(r.Task, episodes)
	return err
}
