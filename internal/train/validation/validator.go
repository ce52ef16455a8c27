// Package validation judges the policies of a run: which is best, when training is over, and how good the result is.
//
// A validation (play.go) only chooses, and promises nothing. What a run reports comes from a test (test.go), on
// episodes that chose nothing. All the tests of a run share one [evidence.Risk]. Steps are counted, never seconds,
// so decisions repeat.
package validation

import (
	"context"
	"errors"
	"math"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/product"
	"parmod/internal/product/plain"
	"parmod/internal/train/config"
	"parmod/internal/train/eval"
)

const (
	// Without --eval-share, training takes this many times the steps of validation, unless it is off-policy.
	trainPerEval = 4
	// Under --eval-share, validations are due while they have used less than dueShare of their allowance, and grow
	// until they have used growShare. The rest is for the test.
	dueShare, growShare = 0.45, 0.65
	// Validations are at least this share of the run apart.
	leastGap = 0.01

	// A gain is a policy better than the last gain by this share.
	gain = 0.015
	// decay is the factor by which the learning rate is cut.
	decay = 0.3
	// A policy that is not yet good is given this many times the patience.
	morePatience = 4
	// Under --eval-share a run also waits that long before it ends with a success rate not surely above this.
	reliable = 0.9

	// edgeFade is the factor on the edges of earlier validations when another comes.
	edgeFade = 0.75
)

// A Player plays episodes of a policy.
type Player interface {
	Run(context.Context, eval.Trial) ([]eval.Episode, error)
}

// An Outlook is what the episodes of training say of the policy.
type Outlook int

// The outlooks.
const (
	Bleak   Outlook = iota // none has been accepted of late
	Open                   // some have
	Hopeful                // many have
)

// Setup is what a validator needs to know of its run.
type Setup struct {
	Config    *config.Config
	Task      *product.Task
	Player    Player
	Networks  int
	OffPolicy bool // a step of training costs far more than one of validation
	Program   bool // the environment is no built-in scene, so a test does not take its word that it is deterministic
	Repairs   bool // the run is after failures that are too rare for a validation to show
}

// A Validator validates the policy as training goes on, keeps the best, and decides when to stop.
type Validator struct {
	Setup
	History
	// Actors are those of the best policy, by network.
	Actors []*formats.Actor
	// Plain, unless it is nil, checks each test.
	Plain *plain.Loop

	effort    effort
	edges     eval.EdgeTally // of the validations so far
	tests     tests
	pending   *pending
	logWeight float64                 // see [Validator.Weight]
	last      eval.RequirementTallies // of the last validation; no part of the run's state
}

// History is how the validations have gone. Times are in steps of training.
type History struct {
	Evaluations int64      `state:"Evaluations"`
	LastAt      int64      `state:"LastAt"`
	DueAt       int64      `state:"DueAt"`
	Last        eval.Score `state:"Last"`
	Best        eval.Score `state:"Best"`
	Gain        eval.Score `state:"Gain"`
	GainAt      int64      `state:"GainAt"`
	SolvedAt    int64      `state:"SolvedAt"`
	Solved      bool       `state:"Solved"` // there has been a first success
	Converged   bool       `state:"Converged"`
	Decays      int64      `state:"Decays"`
	RateScale   float32    `state:"Pace"` // the factor on the learning rate
}

// effort is what validations have cost, and how they act.
type effort struct {
	Steps       int64 `state:"steps"`
	BestSamples bool  `state:"best_samples"` // the best policy draws its actions
	LastSamples bool  `state:"last_samples"`
}

// New returns a validator at the start of a run.
func New(s Setup) *Validator {
	return &Validator{Setup: s, History: History{RateScale: 1}, Actors: make([]*formats.Actor, s.Networks)}
}

// Due reports whether, after so many steps of training, a validation is to begin or the pending one to be settled.
// A run that waits for a success under --eval-share looks half as often while none is in sight, and, within
// its allowance, twice as often once one is near.
func (v *Validator) Due(steps int64, outlook Outlook) bool {
	if v.pending != nil {
		return steps >= v.pending.until
	}
	gap := v.DueAt - v.LastAt
	if v.Config.EvalShare > 0 && v.awaitsSuccess() && outlook == Hopeful && v.affords(0, steps, 1) {
		gap /= 2
	} else if v.hopeless(outlook) {
		gap *= 2
	}
	return steps > v.LastAt && steps >= v.LastAt+gap
}

// awaitsSuccess reports whether a successful policy would end the run, or be its first.
func (v *Validator) awaitsSuccess() bool {
	return (v.Config.Until == "success" || !v.Solved) && !v.Task.Endless
}

// hopeless reports whether a validation can be expected to show no more than progress.
func (v *Validator) hopeless(outlook Outlook) bool {
	return v.Config.EvalShare > 0 && v.awaitsSuccess() && outlook == Bleak && v.Best.Successes == 0
}

// Requirements returns how each of the task's did in the last validation.
func (v *Validator) Requirements() []formats.RequirementResult {
	return v.last.Results(v.Task, v.Last.Episodes)
}

// Samples reports whether the best policy draws its actions.
func (v *Validator) Samples() bool { return v.effort.BestSamples }

// Stopped returns the goal of --until if that is met, and otherwise "".
func (v *Validator) Stopped() string {
	switch until := v.Config.Until; {
	case until == "success" && (v.confirmed() || v.certain(v.Samples()) && v.Best.Successes > 0):
		return formats.StoppedSuccess
	case until == "converged" && v.Converged:
		return formats.StoppedConverged
	}
	return ""
}

// Validate plays the latest policy, and draws the consequences. The last validation of a run is the more thorough.
// After an error it has changed nothing. No other may be pending.
func (v *Validator) Validate(ctx context.Context, actors []*formats.Actor, steps int64, outlook Outlook, last bool) error {
	r := validation{Validator: v, ctx: ctx, actors: actors, steps: steps, outlook: outlook, last: last, best: v.Best}
	if err := r.run(); err != nil {
		return err
	}
	v.conclude(&r, steps)
	return nil
}

// conclude draws the consequences of a validation, when the run has had so many steps.
func (v *Validator) conclude(r *validation, steps int64) {
	v.Evaluations++
	v.Last, v.Best, v.LastAt, v.effort.LastSamples = r.score, r.best, r.steps, r.samples
	v.effort.Steps += r.played.Steps
	v.tests.Faults += r.played.Faulted
	r.played.edges.Merge(&v.edges, edgeFade)
	v.edges = r.played.edges
	if r.tested {
		v.tests.Made++
	}
	if r.wins {
		copyActors(v.Actors, r.actors)
		v.Best, v.effort.BestSamples, v.tests.passed = r.total, r.samples, r.passed
	}
	v.schedule(r.routine)
	v.followProgress(r.flawless || r.passed.Episodes > 0 || v.good(&v.Best, sure), r.wins, steps)
	v.reweigh(&r.score)
	v.last = r.requirements
}

func copyActors(dst, actors []*formats.Actor) {
	for net, a := range actors {
		if a != nil {
			if dst[net] == nil {
				dst[net] = new(formats.Actor)
			}
			dst[net].CopyFrom(a)
		}
	}
}

// schedule sets the next validation, after one whose first episodes took some steps.
func (v *Validator) schedule(gap int64) {
	if share := v.Config.EvalShare; share > 0 {
		// After a long validation the next is still not put off by more than a tenth of the run.
		due := min(int64(float64(v.effort.Steps)/(dueShare*share))-v.LastAt, max(v.LastAt/10, int64(float64(gap)/(growShare*share))))
		gap = max(due, int64(float64(gap)/(2*share))) // an allowance that was saved is not spent all at once
	} else if !v.OffPolicy {
		gap *= trainPerEval
	}
	v.DueAt = v.LastAt + max(gap, int64(leastGap*float64(v.LastAt)))
}

// affords reports whether some more steps of evaluation are within a part of the allowance of a run so long.
func (v *Validator) affords(more, steps int64, part float64) bool {
	return v.Config.EvalShare == 0 || float64(v.effort.Steps+more) < part*v.Config.EvalShare*float64(steps)
}

// followProgress notes a first success or a gain. After --patience steps without one, it cuts the learning rate or,
// once it has done so --decays times, finds that the run has converged.
func (v *Validator) followProgress(succeeded, won bool, steps int64) {
	first := succeeded && !v.Solved
	if first {
		v.Solved, v.SolvedAt = true, steps
	}
	if first || v.better(&v.Last, &v.Gain, gain) && (won || v.Last.Episodes >= v.Gain.Episodes) || won && v.Last.Episodes > v.Gain.Episodes && !v.Config.Optimizes() {
		v.Gain, v.GainAt, v.Converged = v.Last, v.LastAt, false
	}
	if v.stalled(v.LastAt) {
		if v.Converged = v.lastWait(); !v.Converged {
			v.Decays, v.RateScale, v.GainAt = v.Decays+1, v.RateScale*decay, v.LastAt
		}
	}
}

// lastWait reports whether the learning rate has had all its cuts.
func (v *Validator) lastWait() bool { return v.Decays >= int64(v.Config.Decays) }

// stalled reports whether the patience for a gain has run out by some step.
func (v *Validator) stalled(steps int64) bool {
	patience := v.Config.Patience
	if !v.Task.Endless && (!v.good(&v.Best, sure) || v.lastWait() && v.Config.EvalShare > 0 && atLeast(&v.Best, sure) < reliable) {
		patience = max(morePatience*patience, v.GainAt)
	}
	return (v.Solved || v.Task.Endless) && steps-v.GainAt >= patience
}

// State lists all but the actors for a checkpoint.
func (v *Validator) State(codec *state.Codec) {
	codec.Struct("verdict", &v.History)
	codec.Optional("validation", func(codec *state.Codec) { codec.Struct("effort", &v.effort) })
	codec.Optional("edges", func(codec *state.Codec) { v.edges.State(codec, v.Task.Ranks) })
	codec.Optional("tests", func(codec *state.Codec) {
		state.Value(codec, "made", &v.tests.Made)
		state.Value(codec, "faults", &v.tests.Faults)
		codec.Struct("passed", &v.tests.passed.Totals)
		v.tests.passed.edges.State(codec, v.Task.Ranks)
	})
	if v.Task.Requirements != nil && v.tests.passed.Episodes > 0 {
		state.Records(codec, "requirements", flat.Resize((*[]eval.RequirementTally)(&v.tests.passed.requirements), len(v.Task.Requirements.Requirements)))
	}
	if v.Config.Optimizes() {
		if state.Value(codec, "log_weight", &v.logWeight); !(math.Abs(v.logWeight) <= math.Log(mostWeight)) {
			codec.Fail(errors.New("its weight of the return is out of range"))
		}
	}
	const most = 1 << 53
	possible := func(s eval.Score) bool { return 0 <= s.Successes && s.Successes <= s.Episodes && s.Episodes <= most }
	if min(v.Evaluations, v.tests.Made) < 0 || max(v.Evaluations, v.tests.Made) > most || !possible(v.Best) || !possible(v.tests.passed.Score) {
		codec.Fail(errors.New("its validations have counts that no run could have made"))
	}
}
