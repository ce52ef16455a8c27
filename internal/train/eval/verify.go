package eval

import (
	"context"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/evidence"
	"parmod/internal/product"
)

// Verify plays the episodes of [Evaluator.Test] until a success rate is shown or refuted, each at some risk, or
// until they run out. It decides after every episode, and drops those that were played beyond that.
func (e *Evaluator) Verify(trial Trial, rate, risk float64) (*formats.Verification, error) {
	const least, most = 16, 256 // episodes at a time
	v, tally, total := &formats.Verification{Verdict: formats.VerdictUndecided}, NewTally(e.task), trial.Episodes
	certain := !e.task.Spec.Random && !trial.Sample // so that one episode stands for all
	var count evidence.Count
	trial.Seed = rng.Derive(trial.Seed, "test", 0)
	for trial.First = 0; trial.First < total && v.Verdict == formats.VerdictUndecided; trial.First += trial.Episodes {
		trial.Episodes = min(max(trial.First, least), most, total-trial.First)
		episodes, err := e.Run(context.Background(), trial)
		if err != nil {
			return nil, err
		}
		n := 0
		for ; n < len(episodes) && v.Verdict == formats.VerdictUndecided; n++ {
			if count.Trials++; episodes[n].Outcome == product.Accepted {
				count.Successes++
			}
			if count.Shows(rate, risk) || certain && count.Successes > 0 {
				v.Verdict = formats.VerdictHolds
			} else if count.Refutes(rate, risk) || certain {
				v.Verdict = formats.VerdictFails
			}
		}
		if tally.Add(episodes[:n]); trial.Watch != nil {
			trial.Watch(episodes[:n])
		}
	}
	v.Evaluation = *tally.Evaluation()
	bounds := func(successRate float64) (bound float64, interval [2]float64) {
		if certain {
			return successRate, [2]float64{successRate, successRate}
		}
		c := evidence.Of(successRate, v.Episodes)
		return c.Bound(risk), c.Sequence(risk)
	}
	v.SuccessBound, v.SuccessInterval = bounds(v.SuccessRate)
	for i, r := range v.Requirements {
		bound, interval := bounds(r.SuccessRate)
		v.Requirements[i].SuccessBound, v.Requirements[i].SuccessInterval = &bound, &interval
	}
	return v, nil
}
