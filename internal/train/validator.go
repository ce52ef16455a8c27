package train

import (
	"context"
	"math"

	"parmod/formats"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/pool"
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
	// A policy that is not yet good enough is given this many times the patience.
	morePatience = 4
	// Under --eval-share a run also waits that long before it ends with a success rate not surely above this.
	reliable = 0.9

	// Under --eval-share an evaluation starts with glanceEpisodes, and grows while the policy looks
	// worth it. One that looks good enough always gets sureEpisodes, or more for a high --min-success.
	glanceEpisodes, sureEpisodes = 2, 32
	// Evaluations are due while they have used less than dueShare of their allowance, and grow until
	// they have used growShare. The rest is for the test at the end.
	dueShare, growShare = 0.45, 0.65
)

// A validator evaluates the policy as training goes on, keeps the best, and decides when learning has
// levelled off. It counts steps, never seconds, so its decisions repeat.
type validator struct {
	*Plan
	validation
	effort    effort
	best      []*formats.Actor // by network
	current   []*formats.Actor
	aims      []int           // of the policy, by DFA state; nil unless the plan has routes
	aimed     []formats.Actor // the current actors with those folded in
	evaluator evaluator
	edges     eval.EdgeTally // of the validations so far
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

// effort is what evaluations have cost, and how they act.
type effort struct {
	Steps       int64 `state:"steps"`
	BestSamples bool  `state:"best_samples"` // the best policy draws its actions
	LastSamples bool  `state:"last_samples"`
}

func newValidator(p *Plan, workers *pool.Pool) *validator {
	return &validator{
		Plan: p, validation: validation{RateScale: 1}, best: make([]*formats.Actor, len(p.Owner)), current: p.origin.actors(len(p.Owner)),
		evaluator: p.newEvaluator(workers),
	}
}

// consider evaluates the models, draws the consequences, and says when to evaluate next. After an
// error it has changed nothing.
func (v *validator) consider(ctx context.Context, models []*learn.Model, steps int64, last bool) error {
	v.cast(models)
	e := evaluation{validator: v, ctx: ctx, steps: steps, last: last}
	if err := e.run(); err != nil {
		return err
	}
	v.Evaluations++
	v.Last, v.Best, v.LastAt, v.effort.LastSamples = e.score, e.best, steps, e.samples
	v.effort.Steps += e.spent
	v.noteEdges(e.seen)
	if e.wins {
		v.keep(e.confirmed, e.samples)
	}
	v.schedule(e.routine)

	first := !v.Solved && (e.flawless || v.good(&v.Best))
	if first {
		v.Solved, v.SolvedAt = true, steps
	}
	if first || v.better(&v.Last, &v.Gain, gain) && (e.wins || v.Last.Episodes >= v.Gain.Episodes) || v.Last.Episodes > v.Gain.Episodes && e.wins {
		v.Gain, v.GainAt, v.Converged = v.Last, steps, false
	}
	patience := v.Config.Patience
	doubtful := v.Config.EvalShare > 0 && v.Decays >= int64(v.Config.Decays) && v.atLeast(&v.Best) < reliable
	if !v.Task.Endless && (!v.good(&v.Best) || doubtful) {
		patience = max(morePatience*patience, v.GainAt)
	}
	if (v.Solved || v.Task.Endless) && steps-v.GainAt >= patience {
		if v.Converged = v.Decays >= int64(v.Config.Decays); !v.Converged {
			v.Decays, v.RateScale, v.GainAt = v.Decays+1, v.RateScale*decay, steps
		}
	}
	return nil
}

// schedule sets the next evaluation, after one whose routine part took some steps.
func (v *validator) schedule(gap int64) {
	if share := v.Config.EvalShare; share > 0 {
		// After a long evaluation the next is still not put off by more than a tenth of the run.
		gap = min(int64(float64(v.effort.Steps)/(dueShare*share))-v.LastAt, max(v.LastAt/10, int64(float64(gap)/(growShare*share))))
	} else if !v.algorithm.offPolicy {
		gap *= trainPerEval
	}
	v.DueAt = v.LastAt + max(gap, int64(leastGap*float64(v.LastAt)))
}

// affords reports whether some steps of evaluation are within a part of the allowance of a run so long.
func (v *validator) affords(spent, steps int64, part float64) bool {
	return v.Config.EvalShare == 0 || float64(spent) < part*v.Config.EvalShare*float64(steps)
}

// good reports whether a score shows, beyond luck, the success rate that the user asks for.
func (v *validator) good(s *eval.Score) bool {
	certain := !v.Task.Spec.Random && s.Episodes == 1 || s.Episodes >= int64(v.Config.EvalEpisodes)
	return s.Successes > 0 && (certain && s.Successes == s.Episodes || s.Episodes >= firstEpisodes && s.Interval()[0] >= v.Config.MinSuccess)
}

// atLeast returns the success rate that a score has surely shown. In a fixed scene one episode shows it all.
func (v *validator) atLeast(s *eval.Score) float64 {
	if !v.Task.Spec.Random && s.Episodes == 1 {
		return s.SuccessRate()
	}
	return s.Interval()[0]
}

// sure returns how many episodes can show --min-success in spite of a failure or two.
func (v *validator) sure() int {
	const z2 = 1.96 * 1.96 // n successes in n show a rate of n / (n + z2)
	return int(min(max(sureEpisodes, 2*z2*v.Config.MinSuccess/(1-v.Config.MinSuccess)), float64(v.Config.EvalEpisodes)))
}

// chosen returns the actors of the best policy or, before any evaluation, of the latest.
func (v *validator) chosen(models []*learn.Model) []*formats.Actor {
	if v.Evaluations > 0 {
		return v.best
	}
	v.cast(models)
	return v.current
}

// cast picks the actor of each network. A phase that has not begun has none, or the one that it
// would inherit.
func (v *validator) cast(models []*learn.Model) {
	if v.Evaluations == 0 && v.origin.trained() {
		return // the first to be evaluated is the policy that the run began from, so that it ends with no worse
	}
	for net, m := range models {
		if m != nil {
			v.current[net] = &m.Actor
		} else if v.inherits() && net > 0 {
			v.current[net] = v.current[net-1]
		} else if entry := models[v.firstNetwork(v.Entry)]; entry != nil && v.Config.Together > 0 && net == 0 {
			v.current[net] = &entry.Actor
		}
	}
	for net, a := range v.current {
		if a != nil && v.aims != nil {
			v.current[net] = &flat.Resize(&v.aimed, len(models))[net]
			v.current[net].CopyFrom(a)
			v.foldAims(v.current[net], net, v.aims)
		}
	}
}

// better reports whether a beats b by a margin: in success; failing that in the environment's own
// reward, if that counts; failing that in length or, with no success, in progress.
func (v *validator) better(a, b *eval.Score, margin float64) bool {
	switch lead := a.SuccessRate() - b.SuccessRate(); {
	case lead > margin/2:
		return true
	case lead < 0:
		return false
	case v.Config.EnvReward != 0:
		return math.Copysign(1, v.Config.EnvReward)*(a.MeanReturn()-b.MeanReturn()) > margin*math.Abs(b.MeanReturn())
	case v.Task.Ranks.Lasts() || v.Task.IsMachine() && a.MeanProgress() != b.MeanProgress():
		return a.MeanProgress()-b.MeanProgress() > margin*math.Abs(b.MeanProgress()) // it counts laps, and a machine's rewards
	case b.Successes > 0:
		return float64(a.SuccessSteps*b.Successes) < (1-margin)*float64(b.SuccessSteps*a.Successes)
	}
	return a.MeanProgress() > b.MeanProgress()
}

func (v *validator) keep(score eval.Score, samples bool) {
	v.Best, v.effort.BestSamples = score, samples
	for net, a := range v.current {
		if a != nil {
			if v.best[net] == nil {
				v.best[net] = new(formats.Actor)
			}
			v.best[net].CopyFrom(a)
		}
	}
}
