package learn

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
)

// A Replay remembers the latest transitions for an off-policy learner, and paces its updates. It keeps
// single steps, each linked to the next of its episode. Returns and bonuses are worked out as they are drawn.
type Replay struct {
	setup  Setup
	stored Batch   // in a ring. Follows has how many rows further on the next step lies, or 0.
	seen   int     // transitions ever added
	owed   float64 // updates

	firsts, lasts []int32 // the rows of a sample
	sample        Batch
}

// RowBytes returns the memory that a replay takes for one transition.
func RowBytes(p Problem) int {
	const clue = 10
	return 4 * (2*p.Inputs + p.Space.Size() + 4 + clue)
}

// NewReplay returns an empty replay. The system lends it memory only as it fills.
func NewReplay(s Setup) *Replay {
	r := &Replay{setup: s, stored: Batch{
		Observations: make([]float32, s.Buffer*s.Inputs),
		Actions:      make([]float32, s.Buffer*s.Space.Size()),
		Rewards:      make([]float32, s.Buffer),
		Next:         make([]float32, s.Buffer*s.Inputs),
		Owners:       make([]int32, s.Buffer),
	}}
	if s.NStep > 1 {
		r.stored.Follows, r.stored.Discounts = make([]int32, s.Buffer), make([]float32, s.Buffer)
	}
	if s.Clues {
		r.stored.Clues = make([]Clue, s.Buffer)
	}
	return r
}

// Warm reports whether the steps before the first update have been taken.
func (r *Replay) Warm() bool { return r.seen >= r.setup.Warmup }

// Add stores fresh transitions, and returns how many updates are now due.
func (r *Replay) Add(fresh *Batch) (updates int) {
	stored, inputs, actions := &r.stored, r.setup.Inputs, r.setup.Space.Size()
	for i := range fresh.Len() {
		if r.Warm() {
			r.owed += float64(r.setup.UpdatesPerStep)
		}
		at := r.seen % r.setup.Buffer
		copy(stored.Observations[at*inputs:], fresh.Observations[i*inputs:(i+1)*inputs])
		copy(stored.Actions[at*actions:], fresh.Actions[i*actions:(i+1)*actions])
		copy(stored.Next[at*inputs:], fresh.Next[i*inputs:(i+1)*inputs])
		stored.Rewards[at], stored.Owners[at] = fresh.Rewards[i], fresh.Owners[i]
		if stored.Clues != nil {
			stored.Clues[at] = fresh.Clues[i]
		}
		if stored.Follows != nil {
			stored.Follows[at], stored.Discounts[at] = max(0, fresh.Follows[i]-int32(i)), r.setup.Gamma
			if fresh.Discounts != nil {
				stored.Discounts[at] = fresh.Discounts[i]
			}
		}
		r.seen++
	}
	updates = int(r.owed)
	r.owed -= float64(updates)
	return updates
}

// Sample draws a batch, with replacement. Each row is joined to the NStep - 1 that follow it, as far as
// there are any. It is valid until the next one.
func (r *Replay) Sample() *Batch {
	s, stored, sample := &r.setup, &r.stored, &r.sample
	firsts, lasts := flat.Resize(&r.firsts, s.Batch), flat.Resize(&r.lasts, s.Batch)
	rewards, discounts := flat.Resize(&sample.Rewards, s.Batch), flat.Resize(&sample.Discounts, s.Batch)
	for i := range firsts {
		at := s.Random.IntN(min(r.seen, s.Buffer))
		firsts[i] = int32(at)
		rewards[i], discounts[i] = r.worth(at)
		for n := 1; n < s.NStep && stored.Follows[at] > 0; n++ {
			at = (at + int(stored.Follows[at])) % s.Buffer
			reward, discount := r.worth(at)
			rewards[i] += discounts[i] * reward
			discounts[i] *= discount
		}
		lasts[i] = int32(at)
	}
	flat.Gather(&sample.Observations, stored.Observations, s.Inputs, firsts)
	flat.Gather(&sample.Actions, stored.Actions, s.Space.Size(), firsts)
	flat.Gather(&sample.Next, stored.Next, s.Inputs, lasts)
	flat.Gather(&sample.Owners, stored.Owners, 1, lasts)
	return sample
}

// worth returns the reward and the discount of a stored step, as they now are.
func (r *Replay) worth(row int) (reward, discount float32) {
	if reward, discount = r.stored.Rewards[row], r.setup.Gamma; r.stored.Discounts != nil {
		discount = r.stored.Discounts[row]
	}
	if r.stored.Clues == nil {
		return reward, discount
	}
	bonus, patience := r.setup.Bonus(&r.stored.Clues[row])
	return reward + bonus, Lengthen(discount, patience)
}

// State lists the stored transitions. The rows of an older checkpoint have been joined and paid already, and
// so have neither links nor clues.
func (r *Replay) State(c *state.Codec) {
	c.Int("seen", &r.seen, 0, math.MaxInt)
	state.Value(c, "owed", &r.owed)
	stored, size := &r.stored, min(r.seen, r.setup.Buffer)
	state.Array(c, "observations", stored.Observations[:size*r.setup.Inputs])
	state.Array(c, "actions", stored.Actions[:size*r.setup.Space.Size()])
	state.Array(c, "rewards", stored.Rewards[:size])
	state.Array(c, "next", stored.Next[:size*r.setup.Inputs])
	state.Array(c, "owners", stored.Owners[:size])
	if stored.Follows != nil {
		state.Array(c, "discounts", stored.Discounts[:size])
		c.Optional("links", func(c *state.Codec) { state.Array(c, "rows", stored.Follows[:size]) })
	}
	if stored.Clues != nil {
		c.Optional("clues", func(c *state.Codec) { state.Records(c, "rows", stored.Clues[:size]) })
	}
	if !c.Loading() {
		return
	}
	if !(r.owed >= 0 && r.owed < 1) {
		c.Fail(fmt.Errorf("%v updates are owed", r.owed))
	}
	if slices.ContainsFunc(stored.Follows, func(ahead int32) bool { return ahead < 0 }) {
		c.Fail(errors.New("a transition is followed by an earlier one"))
	}
	unlinked := *stored
	unlinked.Follows = nil
	c.Fail(unlinked.check(r.setup.Problem, size))
}
