package train

import (
	"math"

	"parmod/internal/base/state"
	"parmod/internal/compute/rng"
)

// A renewal counts an agent's steps without an exit, and how often it has drawn new weights for that.
type renewal struct{ barren, times int }

// count notes a round.
func (r *renewal) count(round Counts) {
	if r.barren += int(round.Steps); round.Exits > 0 {
		r.barren = 0
	}
}

func (r *renewal) state(c *state.Codec) {
	c.Int("barren", &r.barren, 0, math.MaxInt)
	c.Int("times", &r.times, 0, 64)
}

// renews reports whether the agent may draw new weights: it has one network, and an exit to find.
func (a *Agent) renews() bool { return a.Config.Renew > 0 && !a.modular() && !a.Task.Endless }

// renew draws new weights for an agent that has long found no exit. It has most likely settled on what
// pays a little at once, such as a dive towards the goal. Fresh networks make better use of the same
// experience (Nikishin et al., 2022), so its replay and its archive stay. Each wait is twice the last.
func (a *Agent) renew() {
	r := &a.renewal
	if !a.renews() || float64(r.barren) < math.Ldexp(float64(a.Config.Renew), r.times) {
		return
	}
	r.barren, r.times = 0, r.times+1
	setup := a.setup(rng.Derive(rng.Derive(uint64(a.Config.Seed), "learner", a.first), "renewal", r.times))
	settings := *setup.Settings
	settings.Buffer, setup.Settings = 1, &settings // only the weights are wanted
	a.learners[0].Adopt(a.newLearner(a.first, setup).Model())
}
