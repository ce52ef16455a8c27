package explore

import (
	"fmt"
	"math"

	"parmod/internal/base/state"
	"parmod/internal/compute/rng"
	"parmod/internal/env/space"
)

// longestHold is the most steps for which a scout repeats an action. Fresh noise at every step would
// cancel out, and get nowhere (Dabney et al., 2021).
const longestHold = 6

// Scouts are episodes that act at random, from rare states. A policy that has settled in a dead end
// would hurry back there from any state that it was put in.
type Scouts struct {
	space        *space.Actions
	walks, holds []int     // by lane: the steps left, in all and of the present action
	held         []float32 // by lane
}

// NewScouts returns scouts for a number of lanes, none of which is out.
func NewScouts(actions *space.Actions, lanes int) *Scouts {
	return &Scouts{space: actions, walks: make([]int, lanes), holds: make([]int, lanes), held: make([]float32, lanes*actions.Size())}
}

// Send makes the episode in a lane a scout for some steps. With 0 it is none.
func (s *Scouts) Send(lane, steps int) { s.walks[lane], s.holds[lane] = steps, 0 }

// Out reports whether the episode in a lane is a scout.
func (s *Scouts) Out(lane int) bool { return s.walks[lane] > 0 }

// Act writes the action of a scout. The mask is empty unless actions are masked.
func (s *Scouts) Act(action []float32, lane int, mask []float32, random rng.Stream) {
	held := s.held[lane*len(action):][:len(action)]
	if s.holds[lane] == 0 || len(mask) > 0 {
		s.holds[lane] = 1 + random.IntN(longestHold)
		s.space.Sample(held, mask, random)
	}
	s.holds[lane]--
	copy(action, held)
}

// Step counts a step of a scout, and reports whether that was its last.
func (s *Scouts) Step(lane int) bool {
	s.walks[lane]--
	return s.walks[lane] == 0
}

// State lists the walks that are under way.
func (s *Scouts) State(c *state.Codec) {
	c.Ints("walks", s.walks, 0, math.MaxInt)
	c.Ints("holds", s.holds, 0, longestHold)
	state.Array(c, "held", s.held)
	for i, a := range s.held {
		if n := s.space.Values(i % s.space.Size()); n > 0 && !(a >= 0 && a < float32(n)) {
			c.Fail(fmt.Errorf("a scout takes choice %v of %d", a, n))
		}
	}
}
