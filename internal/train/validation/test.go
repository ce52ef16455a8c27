package validation

import (
	"context"
	"sort"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/evidence"
	"parmod/internal/product"
	"parmod/internal/train/eval"
)

const (
	// TestEpisodes is the size of a full test. Under --eval-share, one may stop from leastTestEpisodes on.
	TestEpisodes, leastTestEpisodes = 200, 32
	// A test for --until success may take this many times the episodes that a flawless policy needs.
	leeway = 8
	// pastShare is the most that the edges of all validations count for, as a share of the test's.
	pastShare = 0.1
)

// tests is what is kept of the tests for --until success.
type tests struct {
	Made   int64  // each has spent a share of the risk
	Faults int64  // of the environment, in them and in the validations
	passed record // the last one, if the best policy passed it
}

// A record sums up some episodes.
type record struct {
	eval.Totals
	edges        eval.EdgeTally
	requirements eval.RequirementTallies
}

func (r *record) add(task *product.Task, episodes []eval.Episode) {
	r.Add(episodes)
	r.edges.Add(task, episodes)
	r.requirements.Add(episodes)
}

// certain reports whether one episode says all about a policy.
func (v *Validator) certain(sample bool) bool { return !v.Task.Spec.Random && !sample && !v.Program }

// test plays fresh episodes until there are some number. Each batch is shown to see, which returns how many more
// episodes could decide the test at the soonest, or 0 once it is decided.
func (v *Validator) test(ctx context.Context, trial eval.Trial, most int, see func([]eval.Episode) (soonest int)) error {
	const fewest = 4
	trial.Seed, trial.Check = rng.Derive(uint64(v.Config.Seed), "summary", int(v.tests.Made)), eval.NewCheck(v.Plain)
	for soonest := most; trial.First < most && soonest > 0; trial.First += trial.Episodes {
		batch := min(max(min(trial.First, 16), trial.First/4), soonest)
		trial.Episodes = min(max(fewest, batch), 4*batchEpisodes, most-trial.First)
		episodes, err := v.Player.Run(ctx, trial)
		if err != nil {
			return err
		}
		soonest = see(episodes)
	}
	return nil
}

// shows reports whether a test for --until success has passed, at the risk of its lower bound. No sample shows a rate
// of 1, which is therefore taken to ask for a full test without a failure.
func (v *Validator) shows(s *eval.Score, risk float64) bool {
	if v.Config.MinSuccess == 1 {
		return s.Flawless() && s.Episodes >= TestEpisodes
	}
	least := int64(leastTestEpisodes)
	if v.Config.EvalShare == 0 {
		least = TestEpisodes
	}
	return s.Episodes >= least && s.Successes > 0 && s.Count().Shows(v.Config.MinSuccess, risk)
}

// confirm tests the latest policy until it has shown --min-success, or is not likely to.
func (r *validation) confirm() error {
	goal, most := r.Config.MinSuccess, int64(TestEpisodes)
	risk, _ := evidence.Spend(evidence.Risk, r.tests.Made)
	if goal < 1 {
		// A longer run can afford to show a rate that is nearer to the goal.
		affordable := int64(r.Config.EvalShare*float64(r.steps)) * r.total.Episodes / max(r.total.Steps, r.total.Episodes)
		most = max(most, leeway*evidence.Needed(goal, risk/2), affordable)
	}
	var test record
	return r.test(r.ctx, eval.Trial{Actors: r.actors, Sample: r.samples}, int(most), func(episodes []eval.Episode) int {
		test.add(r.Task, episodes)
		r.played.add(r.Task, episodes)
		r.total.Add(episodes)
		switch {
		case r.shows(&test.Score, risk/2):
			r.passed = test
			return 0
		case goal == 1 && !test.Flawless() || goal < 1 && test.Count().Hopeless(goal, risk/2, most):
			return 0
		}
		return sort.Search(int(most), func(n int) bool {
			return r.shows(&eval.Score{Episodes: test.Episodes + int64(n), Successes: test.Successes + int64(n)}, risk/2)
		})
	})
}

// confirmed reports whether the best policy has passed a test for the --min-success that is now in force.
func (v *Validator) confirmed() bool {
	risk, _ := evidence.Spend(evidence.Risk, v.tests.Made-1)
	return v.tests.passed.Episodes > 0 && v.shows(&v.tests.passed.Score, risk/2)
}

// A Result is how a run stands, with a test of its policy.
type Result struct {
	formats.Summary
	Failures formats.Failures // in the test
	Edges    *formats.Edges   // of the test and of the validations
}

// Result tests the policy that a run ends with after some steps, for as long as the context lasts. A test that it has
// passed already is not made again. The caller adds what it knows of training and of time.
func (v *Validator) Result(ctx context.Context, actors []*formats.Actor, steps int64) (_ *Result, err error) {
	v.pause()
	r := &Result{Summary: formats.Summary{
		Header: formats.NewHeader(formats.SummaryFormat), Steps: steps, EvaluationSteps: v.effort.Steps, Faults: v.tests.Faults,
	}}
	test := v.tests.passed
	if v.confirmed() {
		risk, _ := evidence.Spend(evidence.Risk, v.tests.Made-1)
		r.SuccessInterval = test.Count().Sequence(risk)
	} else {
		test, r.SuccessInterval, err = v.finalTest(ctx, actors, steps)
		r.EvaluationSteps, r.Faults = r.EvaluationSteps+test.Steps, r.Faults+test.Faulted
	}
	score := test.Score
	if r.Episodes = int(score.Episodes); r.Episodes > 0 {
		e := test.Evaluation(v.Task)
		r.Failures, r.Laps, r.MachineReturn = e.FailuresByCause, e.Laps, e.MachineReturn
		r.Requirements = test.requirements.Results(v.Task, score.Episodes)
		r.Solved = score.Successes > 0 && score.SuccessRate() >= v.Config.MinSuccess
	} else {
		score, r.Solved = v.Best, v.good(&v.Best, sure) && (v.Plain == nil || v.Plain.Cause == "")
	}
	r.SuccessRate, r.MeanLength, r.MeanReturn = score.SuccessRate(), score.MeanLength(), score.MeanReturn()
	// Readers take a first success for the mark of a solved run, so one that the test does not bear out is dropped.
	if r.Solved && v.Solved {
		r.FirstSuccessSteps = new(v.SolvedAt)
	} else if r.Solved {
		r.FirstSuccessSteps = new(steps)
	}
	var edges eval.EdgeTally
	weight := 1.0
	if edges.Merge(&test.edges, 1); r.Episodes > 0 {
		weight = min(1, pastShare*edges.Episodes()/v.edges.Episodes())
	}
	edges.Merge(&v.edges, weight)
	r.Edges = edges.Document(v.Task.Ranks)
	return r, err
}

// finalTest takes all the risk that is left. It is a full test if the run can afford one. If not, it stops once its
// interval lies on one side of --min-success, and so needs the wider interval that allows for stopping.
func (v *Validator) finalTest(ctx context.Context, actors []*formats.Actor, steps int64) (test record, interval [2]float64, err error) {
	_, risk := evidence.Spend(evidence.Risk, v.tests.Made)
	goal, most := v.Config.MinSuccess, TestEpisodes
	if v.certain(v.Samples()) {
		most = 1
	}
	full := most == 1 || v.affords(TestEpisodes*v.Best.Steps/max(1, v.Best.Episodes), steps, 1)
	err = v.test(ctx, eval.Trial{Actors: actors, Sample: v.Samples()}, most, func(episodes []eval.Episode) int {
		test.add(v.Task, episodes)
		decided := v.Task.Endless || test.Count().Shows(goal, risk/2) || test.Count().Refutes(goal, risk/2)
		if !full && decided && test.Episodes >= leastTestEpisodes && !v.affords(test.Steps*3/2, steps, 1) {
			return 0
		}
		return most
	})
	if ctx.Err() != nil {
		err = nil
	}
	if full && test.Episodes == int64(most) {
		return test, test.Count().Interval(risk), err
	}
	return test, test.Count().Sequence(risk), err
}

// TestSteps estimates the steps that the last validation and the test will take.
func (v *Validator) TestSteps() int64 {
	return 2 * leastTestEpisodes * v.Last.Steps / max(1, v.Last.Episodes)
}
