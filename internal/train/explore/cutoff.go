package explore

import (
	"cmp"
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
	foresight    float64 // stands in for the usual length until there is one
	usual        float64 // the length of recent exits; 0 before the first
	ages, limits []int   // by lane; a limit of 0 is none
}

// NewCutoff returns a cutoff at some times the usual length, for a number of lanes. The foresight is the
// steps that the discount looks ahead.
func NewCutoff(factor, foresight float64, lanes int) *Cutoff {
	return &Cutoff{factor: factor, foresight: foresight, ages: make([]int, lanes), limits: make([]int, lanes)}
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
	if c.factor > 0 && random.IntN(wholeEvery) > 0 {
		c.limits[lane] = int(min(c.factor*cmp.Or(c.usual, c.foresight), math.MaxInt32)) + slack
	}
}

// Excursion shortens the episode that begins in a lane, which is only to look round a rare state.
func (c *Cutoff) Excursion(lane int) {
	if c.factor > 0 {
		c.limits[lane] = int(min(max(c.usual, c.foresight), math.MaxInt32))
	}
}

// State lists the lengths.
func (c *Cutoff) State(codec *state.Codec) {
	state.Value(codec, "usual", &c.usual)
	codec.Ints("ages", c.ages, 0, math.MaxInt)
	codec.Ints("limits", c.limits, 0, math.MaxInt)
}
