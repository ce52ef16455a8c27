package learn

import (
	"fmt"
	"math"
	"math/bits"

	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
)

// A Replay remembers the latest transitions for an off-policy learner, and paces its updates.
type Replay struct {
	setup  Setup
	stored Batch
	seen   int     // transitions ever added
	owed   float64 // updates
	rows   []int32
	sample Batch
}

// ReplayBytes returns the memory that a full replay takes.
func ReplayBytes(p Problem, s *Settings) int64 {
	return int64(s.Buffer) * int64(2*p.Inputs+p.Space.Size()+2) * 4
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
		r.stored.Discounts = make([]float32, s.Buffer)
	}
	return r
}

// Warm reports whether the steps before the first update have been taken.
func (r *Replay) Warm() bool { return r.seen >= r.setup.Warmup }

// Add stores fresh transitions, and returns how many updates are now due. Each is joined to the
// NStep - 1 that follow it, as far as the batch has them.
func (r *Replay) Add(fresh *Batch) (updates int) {
	inputs, actions := r.setup.Inputs, r.setup.Space.Size()
	for i := range fresh.Len() {
		if r.Warm() {
			r.owed += float64(r.setup.UpdatesPerStep)
		}
		at := r.seen % r.setup.Buffer
		copy(r.stored.Observations[at*inputs:], fresh.Observations[i*inputs:(i+1)*inputs])
		copy(r.stored.Actions[at*actions:], fresh.Actions[i*actions:(i+1)*actions])
		last, reward, discount := i, fresh.Rewards[i], r.setup.Gamma
		if fresh.Discounts != nil {
			discount = fresh.Discounts[i]
		}
		for n := 1; n < r.setup.NStep && fresh.Follows[last] != None; n++ {
			last = int(fresh.Follows[last])
			reward, discount = reward+discount*fresh.Rewards[last], discount*r.setup.Gamma
		}
		copy(r.stored.Next[at*inputs:], fresh.Next[last*inputs:(last+1)*inputs])
		r.stored.Rewards[at], r.stored.Owners[at] = reward, fresh.Owners[last]
		if r.stored.Discounts != nil {
			r.stored.Discounts[at] = discount
		}
		r.seen++
	}
	updates = int(r.owed)
	r.owed -= float64(updates)
	return updates
}

// Sample draws a batch, with replacement. It is valid until the next one.
func (r *Replay) Sample() *Batch {
	for i := range flat.Resize(&r.rows, r.setup.Batch) {
		r.rows[i] = int32(r.draw())
	}
	flat.Gather(&r.sample.Observations, r.stored.Observations, r.setup.Inputs, r.rows)
	flat.Gather(&r.sample.Actions, r.stored.Actions, r.setup.Space.Size(), r.rows)
	flat.Gather(&r.sample.Rewards, r.stored.Rewards, 1, r.rows)
	flat.Gather(&r.sample.Next, r.stored.Next, r.setup.Inputs, r.rows)
	flat.Gather(&r.sample.Owners, r.stored.Owners, 1, r.rows)
	if r.stored.Discounts != nil {
		flat.Gather(&r.sample.Discounts, r.stored.Discounts, 1, r.rows)
	}
	return &r.sample
}

// draw picks a row. Under Recent it first picks a window: that many of the latest transitions, twice as
// many, and so on up to all. What the policy does now is then put right soon, and the rest is not forgotten.
func (r *Replay) draw() int {
	size, least, random := min(r.seen, r.setup.Buffer), r.setup.Recent, r.setup.Random
	if least == 0 || size <= least {
		return random.IntN(size)
	}
	window := min(size, least<<random.IntN(1+bits.Len(uint((size-1)/least))))
	return (r.seen - 1 - random.IntN(window)) % r.setup.Buffer
}

// State lists the stored transitions.
func (r *Replay) State(c *state.Codec) {
	c.Int("seen", &r.seen, 0, math.MaxInt)
	state.Value(c, "owed", &r.owed)
	size := min(r.seen, r.setup.Buffer)
	state.Array(c, "observations", r.stored.Observations[:size*r.setup.Inputs])
	state.Array(c, "actions", r.stored.Actions[:size*r.setup.Space.Size()])
	state.Array(c, "rewards", r.stored.Rewards[:size])
	state.Array(c, "next", r.stored.Next[:size*r.setup.Inputs])
	state.Array(c, "owners", r.stored.Owners[:size])
	if r.stored.Discounts != nil {
		state.Array(c, "discounts", r.stored.Discounts[:size])
	}
	if !c.Loading() {
		return
	}
	if !(r.owed >= 0 && r.owed < 1) {
		c.Fail(fmt.Errorf("%v updates are owed", r.owed))
	}
	c.Fail(r.stored.check(r.setup.Problem, size))
}
