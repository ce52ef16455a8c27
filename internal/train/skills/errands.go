package skills

import (
	"errors"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/learn/goal"
	"parmod/internal/product"
)

// patience is the mean time for which a goal is pursued, as a multiple of how far the discount looks ahead.
const patience = 3

// Errands give a batch of training episodes their goals, and act for those. If the policy is bound to a task, the
// goals are those of its plans. Otherwise each lane pursues one random goal after another.
type Errands struct {
	*Pilot
	lanes    *product.Lanes
	settings *learn.Settings
	reach    []float64 // a typical distance to each proposition
	errands  []errand  // by lane
}

type errand struct {
	learn.Errand
	Whim whim `json:"whim"`
	Left int  `json:"left"` // the steps for which its choice has yet to be kept
}

// NewErrands returns those of some lanes.
func NewErrands(s *Sight, lanes *product.Lanes, settings *learn.Settings, reach []float64) *Errands {
	return &Errands{Pilot: NewPilot(s), lanes: lanes, settings: settings, reach: reach, errands: make([]errand, len(lanes.Q))}
}

// Begin writes the row of a lane whose episode has just begun.
func (e *Errands) Begin(row []float32, lane int) {
	e.see(row, e.lanes.Reading(lane))
	e.errands[lane] = errand{Errand: learn.Errand{Goal: goal.NoGoal, Before: uint64(e.lanes.Frame.Labels[lane]), First: true}}
}

// Act writes each lane's action. Without an actor, all follow whims.
func (e *Errands) Act(actions, rows []float32, a *formats.Actor, random rng.Stream) {
	if a != nil {
		e.Know(a.LabelSets)
	}
	for lane := range e.errands {
		r := &e.errands[lane]
		if r.Left == 0 {
			r.Choice, r.Left = e.choose(r, product.Row(rows, len(e.errands), lane), e.lanes.Q[lane], a, random), 1+e.Hold
		}
		move(product.Row(actions, len(e.errands), lane), e.Skills, r.Choice)
	}
}

// choose returns the best choice for an errand's goal, or follows a whim.
func (e *Errands) choose(r *errand, row []float32, q int, a *formats.Actor, random rng.Stream) int {
	longest := longestWhim(e.lanes.Horizon / (1 + e.Hold))
	if a != nil {
		goals := []formats.Goal{r.Goal}
		if len(e.Plans) > 0 {
			goals = e.Plans[q]
		} else if r.Goal == goal.NoGoal || !r.Goal.Within(len(a.LabelSets)) {
			goals[0] = goal.NewAny(a.LabelSets).Draw(random)
		}
		picked, choice := e.pick(e.logits(a, row, goals), row, goals, slices.Index(goals, r.Goal))
		if r.Goal = goals[picked]; r.Whim.Left == 0 && random.Float32()*float32(longest+3)/4 >= e.settings.Explore {
			return choice
		}
	}
	_, mask := e.split(row)
	return r.Whim.follow(e.choices, mask, longest, random)
}

// Save follows a lane's step. Once its choice has been kept for long enough, or has changed the labels, it is added to a
// batch after an earlier row, and the lane's own row moves on. It returns the last row, and counts a goal that has ended.
func (e *Errands) Save(b *learn.Batch, lane int, after int32, row, action []float32, random rng.Stream) (last int32, attempts, successes int64) {
	r, f, over, owner := &e.errands[lane], e.lanes.Frame, e.lanes.Outcome(lane) != product.Running, int32(0)
	if r.After, r.Left = uint64(f.Labels[lane]), r.Left-1; r.Left > 0 && r.After == r.Before && !over {
		return after, 0, 0
	}
	if f.Terminated[lane] && !f.Truncated[lane] {
		owner = learn.None
	}
	r.Nearness = e.nearness(lane, r.Goal.Reach)
	e.see(flat.Resize(&e.row, len(row)), e.lanes.Reading(lane))
	last, b.Errands = b.Add(after, row, action, 0, 0, e.row, owner), append(b.Errands, r.Errand)
	copy(row, e.row)
	if r.Before, r.First, r.Left = r.After, false, 0; len(e.Plans) > 0 || r.Goal == goal.NoGoal {
		return last, 0, 0
	}
	set := slices.Index(e.Sets, f.Labels[lane])
	switch reached := set >= 0 && set == r.Goal.Reach; {
	case reached && r.Goal.Next == formats.NoLabels:
		r.Goal, attempts, successes = goal.NoGoal, 1, 1
	// A goal may be out of reach, so it is given up after some time.
	case over || set >= 0 && env.Labels(r.Goal.Avoid).Has(set) || patience*random.Float32() < 1-e.settings.Gamma:
		r.Goal, attempts = goal.NoGoal, 1
	case reached:
		r.Goal = goal.Then(r.Goal)
	}
	return last, attempts, successes
}

// nearness is 1 where a label set holds, and falls by a factor of e with each typical distance by which a margin is on the wrong side.
func (e *Errands) nearness(lane, set int) float32 {
	if set < 0 || set >= len(e.Sets) {
		return 0
	}
	distance, margins := 0.0, e.lanes.Reading(lane).Margins
	for p := range (e.Sets[set] ^ e.lanes.Frame.Labels[lane]).All {
		if math.Abs(margins[p]) == 1 { // it is only true or false
			return 0
		}
		distance += math.Abs(margins[p]) / e.reach[p]
	}
	return float32(math.Exp(-distance))
}

// State lists the errands that are under way.
func (e *Errands) State(c *state.Codec) {
	c.Packed("lanes", &e.errands)
	if len(e.errands) != len(e.lanes.Q) || slices.ContainsFunc(e.errands, func(r errand) bool {
		return min(r.Choice, r.Whim.Choice, r.Left, r.Whim.Left) < 0 || max(r.Choice, r.Whim.Choice) >= e.choices
	}) {
		c.Fail(errors.New("a live episode takes an unknown choice"))
	}
}
