package explore

import (
	"math"

	"parmod/internal/base/state"
	"parmod/internal/compute/rng"
)

// One episode in wholeEvery is never cut, so that a longer way can still be found.
const wholeEvery = 8

// A Cutoff ends episodes that have gone on for much longer than those that exit. A robot on its back
// would otherwise spend the rest of the horizon there.
type Cutoff struct {
	factor       float64 // 0 for no limit
	usual        float64 // the length of recent exits; 0 before the first
	ages, limits []int   // by lane; a limit of 0 is none
}

// NewCutoff returns a cutoff at some times the usual length, for a number of lanes.
func NewCutoff(factor float64, lanes int) *Cutoff {
	return &Cutoff{factor: factor, ages: make([]int, lanes), limits: make([]int, lanes)}
}

// Step counts a step in a lane, and reports whether its episode is overdue.
func (c *Cutoff) Step(lane int) bool {
	c.ages[lane]++
	return c.limits[lane] > 0 && c.ages[lane] >= c.limits[lane]
}

// End notes the end of a lane's episode, which may have gone the whole way to an exit.
func (c *Cutoff) End(lane int, exited bool, random rng.Stream) {
	const slack = 8
	if age := float64(c.ages[lane]); exited && c.usual == 0 {
		c.usual = age
	} else if exited {
		c.usual += (age - c.usual) / 8
	}
	c.ages[lane], c.limits[lane] = 0, 0
	if c.factor > 0 && c.usual > 0 && random.IntN(wholeEvery) > 0 {
		c.limits[lane] = int(c.factor*c.usual) + slack
	}
}

// State lists the lengths.
func (c *Cutoff) State(codec *state.Codec) {
	state.Value(codec, "usual", &c.usual)
	codec.Ints("ages", c.ages, 0, math.MaxInt)
	codec.Ints("limits", c.limits, 0, math.MaxInt)
}
