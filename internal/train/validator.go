package train

import (
	"math"

	"parmod/formats"
	"parmod/internal/compute/pool"
	"parmod/internal/compute/rng"
	"parmod/internal/learn"
	"parmod/internal/train/eval"
)

const (
	// firstEpisodes is how many episodes of a random scene must all succeed for a first success.
	firstEpisodes = 5
	// Evaluations are spaced so that training takes this many times their steps, and so that each
	// gap is at least this share of the run so far. An off-policy step costs far more, and counts for more.
	trainPerEval, leastGap = 4, 0.01
	// A gain is a policy better than the last gain by this share.
	gain = 0.015
	// decay is the factor by which the learning rate is cut.
	decay = 0.3
)

// A validator evaluates the policy as training goes on, keeps the best, and decides when learning has
// levelled off. It counts steps, never seconds, so its decisions repeat.
type validator struct {
	*Plan
	validation
	best      []*formats.Actor // by network
	current   []*formats.Actor
	evaluator *eval.Evaluator
}

type validation struct {
	Evaluations int64      `state:"Evaluations"`
	LastAt      int64      `state:"LastAt"` // the steps at the last evaluation, and at the next
	DueAt       int64      `state:"DueAt"`
	Last        eval.Score `state:"Last"`
	Best        eval.Score `state:"Best"`
	Gain        eval.Score `state:"Gain"`
	GainAt      int64      `state:"GainAt"`
	SolvedAt    int64      `state:"SolvedAt"`
	Solved      bool       `state:"Solved"`
	Converged   bool       `state:"Converged"`
	Decays      int64      `state:"Decays"`
	RateScale   float32    `state:"Pace"`
}

func newValidator(p *Plan, workers *pool.Pool) *validator {
	return &validator{
		Plan: p, validation: validation{RateScale: 1}, best: make([]*formats.Actor, len(p.Owner)), current: make([]*formats.Actor, len(p.Owner)),
		evaluator: eval.New(p.Task, p.Observer, p.Network, p.Source, workers),
	}
}

// consider evaluates the models, draws the consequences, and says when to evaluate next.
func (j *validator) consider(models []*learn.Model, steps int64) error {
	j.cast(models)
	if err := j.evaluate(); err != nil {
		return err
	}
	gap := j.Last.Steps
	if !j.algorithm.offPolicy {
		gap *= trainPerEval
	}
	j.LastAt, j.DueAt = steps, steps+max(gap, int64(leastGap*float64(steps)))

	larger := j.Last.Episodes > j.Best.Episodes
	if err := j.updateBest(larger); err != nil {
		return err
	}
	if !j.Solved && j.Last.Successes == j.Last.Episodes {
		j.Solved, j.SolvedAt, larger = true, steps, true
	}
	if larger || j.better(&j.Last, &j.Gain, gain) {
		j.Gain, j.GainAt, j.Converged = j.Last, steps, false
	}
	if (j.Solved || j.Task.Endless) && steps-j.GainAt >= j.Config.Patience {
		if j.Converged = j.Decays >= int64(j.Config.Decays); !j.Converged {
			j.Decays, j.RateScale, j.GainAt = j.Decays+1, j.RateScale*decay, steps
		}
	}
	return nil
}

// updateBest keeps the policy just evaluated if it beats the best. Before the first success a few
// episodes say little of a random scene, so the latest policy wins ties; after it, a larger
// evaluation always replaces a smaller.
func (j *validator) updateBest(larger bool) error {
	score := j.Last
	wins := func() bool {
		return larger || j.better(&score, &j.Best, 0) || !j.Solved && !j.better(&j.Best, &score, 0)
	}
	// The best of many evaluations owes some of its score to luck, so it has to win on more episodes too.
	if j.Config.Confirm > 0 && j.Solved && j.Task.Spec.Random && wins() {
		if err := j.play(&score, "confirmation", j.Config.Confirm); err != nil {
			return err
		}
	}
	if wins() {
		j.keep(score)
	}
	return nil
}

// cast picks the actor of each network. A phase that has not begun has none, or the one that it
// would inherit.
func (j *validator) cast(models []*learn.Model) {
	for net, m := range models {
		if m != nil {
			j.current[net] = &m.Actor
		} else if j.Config.Inherit && net > 0 {
			j.current[net] = j.current[net-1]
		}
	}
}

func (j *validator) evaluate() error {
	episodes := 1
	if j.Task.Spec.Random {
		if episodes = firstEpisodes; j.Solved || j.Task.Endless {
			episodes = j.Config.EvalEpisodes
		}
	}
	var score eval.Score
	if err := j.play(&score, "validation", episodes); err != nil {
		return err
	}
	j.Last = score
	j.Evaluations++
	return nil
}

// play adds to a score some episodes that have not been played before.
func (j *validator) play(score *eval.Score, purpose string, n int) error {
	seed := rng.Derive(uint64(j.Config.Seed), purpose, int(j.Evaluations))
	episodes, err := j.evaluator.Run(eval.Trial{Actors: j.current, Episodes: n, Seed: seed})
	score.Add(episodes)
	return err
}

// better reports whether a beats b by a margin: in success; failing that in the environment's own
// reward, if that counts; failing that in length or, with no success, in progress.
func (j *validator) better(a, b *eval.Score, margin float64) bool {
	switch lead := a.SuccessRate() - b.SuccessRate(); {
	case lead > margin/2:
		return true
	case lead < 0:
		return false
	case j.Config.EnvReward != 0:
		return math.Copysign(1, j.Config.EnvReward)*(a.MeanReturn()-b.MeanReturn()) > margin*math.Abs(b.MeanReturn())
	case b.Successes > 0:
		return float64(a.SuccessSteps*b.Successes) < (1-margin)*float64(b.SuccessSteps*a.Successes)
	}
	return a.MeanProgress() > b.MeanProgress()
}

func (j *validator) keep(score eval.Score) {
	j.Best = score
	for net, a := range j.current {
		if a != nil {
			if j.best[net] == nil {
				j.best[net] = new(formats.Actor)
			}
			j.best[net].CopyFrom(a)
		}
	}
}
