package learn

import (
	"fmt"
	"math"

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
	return int64(s.Buffer) * int64(2*p.Inputs+p.Actions+2) * 4
}

// NewReplay returns an empty replay. The system lends it memory only as it fills.
func NewReplay(s Setup) *Replay {
	return &Replay{setup: s, stored: Batch{
		Observations: make([]float32, s.Buffer*s.Inputs),
		Actions:      make([]float32, s.Buffer*s.Actions),
		Rewards:      make([]float32, s.Buffer),
		Next:         make([]float32, s.Buffer*s.Inputs),
		Owners:       make([]int32, s.Buffer),
	}}
}

// Warm reports whether the steps before the first update have been taken.
func (r *Replay) Warm() bool { return r.seen >= r.setup.Warmup }

// Add stores fresh transitions, and returns how many updates are now due.
func (r *Replay) Add(fresh *Batch) (updates int) {
	inputs, actions := r.setup.Inputs, r.setup.Actions
	for i := range fresh.Len() {
		if r.Warm() {
			r.owed += float64(r.setup.UpdatesPerStep)
		}
		at := r.seen % r.setup.Buffer
		copy(r.stored.Observations[at*inputs:], fresh.Observations[i*inputs:(i+1)*inputs])
		copy(r.stored.Actions[at*actions:], fresh.Actions[i*actions:(i+1)*actions])
		copy(r.stored.Next[at*inputs:], fresh.Next[i*inputs:(i+1)*inputs])
		r.stored.Rewards[at], r.stored.Owners[at] = fresh.Rewards[i], fresh.Owners[i]
		r.seen++
	}
	updates = int(r.owed)
	r.owed -= float64(updates)
	return updates
}

// Sample draws a batch, with replacement. It is valid until the next one.
func (r *Replay) Sample() *Batch {
	size := min(r.seen, r.setup.Buffer)
	for i := range flat.Resize(&r.rows, r.setup.Batch) {
		r.rows[i] = int32(r.setup.Random.IntN(size))
	}
	flat.Gather(&r.sample.Observations, r.stored.Observations, r.setup.Inputs, r.rows)
	flat.Gather(&r.sample.Actions, r.stored.Actions, r.setup.Actions, r.rows)
	flat.Gather(&r.sample.Rewards, r.stored.Rewards, 1, r.rows)
	flat.Gather(&r.sample.Next, r.stored.Next, r.setup.Inputs, r.rows)
	flat.Gather(&r.sample.Owners, r.stored.Owners, 1, r.rows)
	return &r.sample
}

// State lists the stored transitions.
func (r *Replay) State(c *state.Codec) {
	c.Int("seen", &r.seen, 0, math.MaxInt)
	state.Value(c, "owed", &r.owed)
	size := min(r.seen, r.setup.Buffer)
	state.Array(c, "observations", r.stored.Observations[:size*r.setup.Inputs])
	state.Array(c, "actions", r.stored.Actions[:size*r.setup.Actions])
	state.Array(c, "rewards", r.stored.Rewards[:size])
	state.Array(c, "next", r.stored.Next[:size*r.setup.Inputs])
	state.Array(c, "owners", r.stored.Owners[:size])
	if !c.Loading() {
		return
	}
	if !(r.owed >= 0 && r.owed < 1) {
		c.Fail(fmt.Errorf("%v updates are owed", r.owed))
	}
	c.Fail(r.stored.check(r.setup.Problem, size))
}
