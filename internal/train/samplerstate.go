package train

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"parmod/internal/base/state"
	"parmod/internal/learn"
)

// state lists the random stream and the live episodes. Without snapshots those start afresh.
func (s *sampler) state(c *state.Codec) {
	c.Random("random", s.random)
	c.Retire("explorer")
	if s.Config.CycleSteps > 0 {
		c.Part("rollout", s.rolloutState)
	}
	if !s.Snapshots {
		return
	}
	if c.Bool("live", &s.live); !s.live {
		return
	}
	snapshots := make([][]byte, len(s.all))
	if c.Saving() {
		c.Fail(s.lanes.Snapshot(snapshots, s.all))
	}
	for lane := range s.all {
		c.Int("q", &s.lanes.Q[lane], 0, len(s.Network)-1)
		c.Int("t", &s.lanes.T[lane], 0, math.MaxInt)
		state.Slice(c, "snapshot", &snapshots[lane])
		if q := s.lanes.Q[lane]; s.Task.Rank[q] < 0 {
			c.Fail(fmt.Errorf("a live episode is in DFA state %d, where episodes end", q))
		} else if row := int(s.rows[lane]); s.taken > 0 && row != learn.None && (row < 0 || !s.mine(q) || row >= s.batch(q).Len()) {
			c.Fail(fmt.Errorf("a live episode goes on from row %d, which is not its own", row))
		}
	}
	state.Array(c, "observations", s.observations)
	if s.Options != nil {
		c.Part("options", s.optionsState)
	}
	if s.errands != nil {
		c.Part("errands", s.errands.State)
	}
	if s.pursuit != nil {
		c.Part("attempts", s.pursuit.State)
	}
	if s.party != nil {
		c.Optional("party", s.party.State)
	}
	c.Optional("episodes", func(c *state.Codec) { c.Ints("began", s.began, learn.None, math.MaxInt) })
	if c.Loading() {
		c.Fail(s.lanes.Restore(s.all, snapshots, nil))
	}
}

// rolloutState lists the experience of a rollout that is under way.
func (s *sampler) rolloutState(c *state.Codec) {
	c.Int("taken", &s.taken, 0, s.Config.Rollout-1)
	for i := range s.batches {
		c.Part("batch"+strconv.Itoa(i), func(c *state.Codec) { s.batches[i].State(c, s.ProblemOf(s.agent.first+i)) })
	}
	if !s.Snapshots {
		if c.Loading() {
			copy(s.rows, slices.Repeat([]int32{learn.None}, len(s.rows)))
		}
		return
	}
	state.Array(c, "rows", s.rows)
}
