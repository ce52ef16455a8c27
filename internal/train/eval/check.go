package eval

import (
	"context"
	"slices"

	"parmod/internal/product"
	"parmod/internal/product/plain"
)

// A Check replays a few episodes of one test in a plain loop. Once one comes out otherwise, the plain loop
// plays that trial again, and the rest of the test.
type Check struct {
	loop      *plain.Loop
	successes int  // that have been replayed
	failure   bool // one has been
	alone     bool // the plain loop has taken over

	ahead []Episode // the test's next, where they have been played already
}

// A check replays at most so many successes of a trial, and of a test.
const trialReplays, testReplays = 3, 5

// NewCheck returns the check for a test, or nil without a loop.
func NewCheck(loop *plain.Loop) *Check {
	if loop == nil {
		return nil
	}
	return &Check{loop: loop}
}

type player func(context.Context, Trial) ([]Episode, error)

// run plays a trial on the usual lanes, or else alone in the plain loop. The check may be nil.
func (c *Check) run(ctx context.Context, trial Trial, usual, alone player) (episodes []Episode, err error) {
	if c == nil || !c.alone {
		if episodes, err = usual(ctx, trial); c == nil || err != nil {
			return episodes, err
		}
		if c.alone, err = c.differs(ctx, episodes); !c.alone {
			return episodes, err
		}
	}
	episodes, err = alone(ctx, trial)
	for i := range episodes {
		if e := &episodes[i]; e.Outcome == product.Accepted && !c.loop.Satisfied(&e.Played) {
			e.Outcome = product.Violated
		}
	}
	return episodes, err
}

// differs replays the last episodes, since their lanes have had the most time to go wrong.
func (c *Check) differs(ctx context.Context, episodes []Episode) (bool, error) {
	most := min(c.successes+trialReplays, testReplays)
	for i := range slices.Backward(episodes) {
		switch e := &episodes[i]; {
		case e.Outcome == product.Accepted && c.successes < most:
			if c.successes++; !c.loop.Satisfied(&e.Played) {
				return true, nil
			}
		case e.Outcome != product.Accepted && e.Outcome != product.Faulted && !c.failure:
			c.failure = true
		default:
			continue
		}
		if differs, err := c.loop.Differs(ctx, &episodes[i].Played); differs || err != nil {
			return differs, err
		}
	}
	return false, nil
}
