package train

import (
	"context"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/train/eval"
)

// A Result is how a run stands, with a test of its policy.
type Result struct {
	formats.Summary
	Failures formats.Failures // in the test
	Edges    *formats.Edges   // of the test and of the validations
}

// The test has at most testEpisodes, and at least leastTestEpisodes if there is time.
const testEpisodes, leastTestEpisodes = 200, 32

// Result tests the policy on episodes that played no part in choosing it, for as long as the context
// lasts. The caller adds the times, the kernels and why the run stopped.
func (c *Coordinator) Result(ctx context.Context) (*Result, error) {
	v, tally := c.validator, eval.TallyFor(c.Task)
	trial := eval.Trial{Actors: v.chosen(c.models), Sample: v.effort.BestSamples, Seed: rng.Derive(uint64(c.Config.Seed), "summary", 0)}
	most := 1
	if c.Task.Spec.Random || trial.Sample {
		most = testEpisodes
	}
	var score eval.Score
	var edges eval.EdgeTally
	var err error
	for ; trial.First < most && err == nil; trial.First += trial.Episodes {
		interval := score.Interval()
		decided := c.Task.Endless || interval[0] >= c.Config.MinSuccess || interval[1] < c.Config.MinSuccess
		if trial.First >= leastTestEpisodes && decided && !v.affords(v.effort.Steps+score.Steps*3/2, c.Steps, 1) {
			break
		}
		trial.Episodes = min(max(4, trial.First/2), most-trial.First)
		var episodes []eval.Episode
		episodes, err = v.evaluator.Run(ctx, trial)
		score.Add(episodes)
		tally.Add(episodes)
		edges.Add(c.Task, episodes)
	}
	if ctx.Err() != nil {
		err = nil
	}
	r := &Result{Summary: formats.Summary{
		Header: formats.NewHeader(formats.SummaryFormat), Steps: c.Steps, Updates: c.Updates, Episodes: int(score.Episodes),
		EvaluationSteps: v.effort.Steps + score.Steps, SuccessInterval: [2]float64{0, 1},
	}}
	r.Edges = c.measuredEdges(edges)
	if r.Episodes > 0 {
		test := tally.Evaluation()
		r.SuccessInterval, r.Failures = test.SuccessInterval, test.FailuresByCause
		r.Laps, r.MachineReturn = test.Laps, test.MachineReturn
		r.Solved = score.Successes > 0 && score.SuccessRate() >= c.Config.MinSuccess
	} else {
		score, r.Solved = v.Best, v.good(&v.Best)
	}
	r.SuccessRate, r.MeanLength, r.MeanReturn = score.SuccessRate(), score.MeanLength(), score.MeanReturn()
	// Readers take a first success for the mark of a solved run, so one that the test does not bear out is dropped.
	if r.Solved && v.Solved {
		r.FirstSuccessSteps = new(v.SolvedAt)
	} else if r.Solved {
		r.FirstSuccessSteps = new(c.Steps)
	}
	for _, p := range c.phases {
		r.ReplayedSteps += p.evidence.Replayed
	}
	return r, err
}

// TestSteps estimates the steps that the last evaluation and the test will take.
func (c *Coordinator) TestSteps() int64 {
	last := &c.validator.Last
	return 2 * leastTestEpisodes * last.Steps / max(1, last.Episodes)
}
