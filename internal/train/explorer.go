package train

import (
	"errors"
	"slices"

	"parmod/internal/base/state"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/product"
	"parmod/internal/train/config"
	"parmod/internal/train/explore"
)

const (
	// enoughExits is the exit rate at which exploration has faded out.
	enoughExits = 0.8
	// mercy is the share of the cost of failure that a phase is spared, if its starts are sound.
	mercy = 0.9
)

// An explorer helps a sampler find its phase's exit: it pays for rare states, starts episodes from an
// archive, and tempers the task's rewards. All that fades as ordinary episodes come to exit. The nil
// explorer does nothing.
type explorer struct {
	sampler   *sampler
	counter   *explore.Counter
	archive   *explore.Archive // nil without snapshots
	kept      startBuffer      // by slot of the archive
	exitRates []float64        // of recent episodes from ordinary starts, by the aim that they began with
	charted   []float64        // likewise, the share of the policy's recent steps for which a chart knew the way
	scouts    *explore.Scouts
	prospects explore.Prospects
	caution   explore.Caution
	hints     explore.Hints
	cutoff    *explore.Cutoff

	// By lane.
	slots, waits []int // that the episode began in, or learn.None; steps until it may give a state
	atoms        []explore.Atom

	rare      []int // the lanes whose states are to be archived
	variables []float32
	snapshots [][]byte
}

func newExplorer(s *sampler) *explorer {
	c := s.Config
	if c.Exploration == (config.Exploration{}) || s.Task.Endless {
		return nil
	}
	e := &explorer{sampler: s, counter: newCounter(s), slots: slices.Repeat([]int{learn.None}, c.Envs), waits: make([]int, c.Envs)}
	e.atoms = make([]explore.Atom, c.Envs*e.counter.Atoms())
	e.exitRates, e.scouts = make([]float64, 1+s.Routes.MostAims()), explore.NewScouts(&s.Problem.Space, c.Envs)
	e.charted = make([]float64, len(e.exitRates))
	e.cutoff = explore.NewCutoff(c.Cutoff, 1/(1-float64(c.Gamma)), c.Envs)
	if c.Archive > 0 && s.Snapshots {
		e.archive, e.kept.limit = explore.NewArchive(e.counter, c.Archive), c.Archive
	}
	return e
}

// effort is 1 while no exit is found, and falls to 0. It is that of the neediest aim in use.
func (e *explorer) effort() float64 { return effortAt(e.exitRate()) }

// effortIn is the effort for the aim of one lane.
func (e *explorer) effortIn(lane int) float64 {
	return effortAt(e.exitRates[e.sampler.aimer.first(lane)])
}

func effortAt(exitRate float64) float64 { return max(0, 1-exitRate/enoughExits) }

// exitRate returns the lowest of the aims in use.
func (e *explorer) exitRate() float64 {
	lowest := 1.0
	for aim, rate := range e.exitRates {
		if e.sampler.aimer.inUse(aim) {
			lowest = min(lowest, rate)
		}
	}
	return lowest
}

// direct replaces the actions of the lanes that scout.
func (e *explorer) direct() {
	if e == nil {
		return
	}
	s := e.sampler
	for lane := range s.all {
		if e.scouts.Out(lane) {
			mask := s.observation(lane)[s.Problem.Inputs-s.Problem.Space.MaskSize():]
			e.scouts.Act(env.Row(s.actions, lane, s.Problem.Space.Size()), lane, mask, s.random)
		}
	}
}

// scouting reports whether the episode in a lane acts at random.
func (e *explorer) scouting(lane int) bool { return e != nil && e.scouts.Out(lane) }

// doubt is 1 if the states that the phase is handed may be hopeless, and 0 if they have proved sound.
func (e *explorer) doubt() float64 {
	if !e.sampler.Config.Trust {
		return 1
	}
	return e.prospects.Hopeless()
}

// temper says how much of the task's rewards is to be left out of a lane's next transition. Where hand-overs
// are in doubt, a failure soon after one is never free: its cost is what teaches the phase before to hand
// over with care. Where they are sound, that cost would only make a phase too timid to move.
func (e *explorer) temper(t *product.Transition, lane int, failed bool) {
	if e == nil || !e.sampler.Config.Daring {
		return
	}
	s := e.sampler
	t.Waived, t.Withheld = e.caution.Shares(e.effortIn(lane))
	if failed && e.caution.Unguided() { // a guide would add to the stakes
		gain, loss := s.Rewards.Stakes(s.from[lane])
		t.Waived = min(t.Waived, 1-explore.Bearable(e.exitRates[s.aimer.first(lane)], gain, loss))
	}
	if s.agent.id != s.Entry && s.began[lane] != learn.None {
		t.Waived *= min(1, float64(s.lanes.T[lane]-s.began[lane])*float64(1-s.Config.Gamma))
	}
	doubt := e.doubt()
	t.Waived, t.Withheld = max(t.Waived, float64(mercy*(1-doubt))), float64(t.Withheld*doubt)
}

// step notes a transition of a lane, and reports whether its episode has gone on for too long.
func (e *explorer) step(lane int, t *product.Transition) (overdue bool) {
	if e == nil {
		return false
	}
	if e.scouts.Out(lane) {
		return e.scouts.Step(lane)
	}
	explore.Follow(&e.charted[e.sampler.aimer.first(lane)], t.Charted, chartedSteps)
	e.caution.Step(e.sampler.Rewards.Guides(t), t.Outcome.Failed())
	return e.cutoff.Step(lane)
}

// bonus returns the reward for exploring, in a lane whose episode goes on.
func (e *explorer) bonus(lane int) float32 {
	c, effort := e.sampler.Config, e.effortIn(lane)
	if effort == 0 {
		return 0
	}
	hint := e.hints.Step(e.sampler.lanes.Frame.Reward[lane]) * (1 - e.caution.Guided)
	return float32(c.RewardScale * effort * (float64(c.Novelty*e.visit(lane)) + float64(c.Hints*hint)))
}

// borrow returns a DFA state of the phase in which to begin from a reset, or learn.None. The world does
// not depend on the DFA, so that is a true state of the product. A phase that is handed only hopeless
// states thus still learns what good ones are worth, and its critic can teach the phase before it.
func (e *explorer) borrow() int {
	if e == nil {
		return learn.None
	}
	s, starts := e.sampler, e.sampler.agent.starts.starts
	if len(starts) == 0 || s.agent.id == s.Entry || s.random.Float64() >= s.Config.Borrow*e.effort()*e.doubt() {
		return learn.None
	}
	return starts[s.random.IntN(len(starts))].Q
}

// end notes how the episode in a lane has ended.
func (e *explorer) end(lane int, outcome product.Outcome, exited bool) {
	if e == nil {
		return
	}
	e.hints.End(exited)
	e.scouts.Send(lane, 0)
	e.cutoff.End(lane, exited && e.sampler.began[lane] != learn.None, e.sampler.random)
	switch {
	case e.slots[lane] != learn.None:
		e.archive.Record(e.slots[lane], exited && !e.sampler.searchesByChart())
		e.slots[lane] = learn.None
	case e.sampler.began[lane] != learn.None:
		s := e.sampler
		explore.Follow(&e.exitRates[s.aimer.first(lane)], exited, 16)
		e.prospects.End(outcome.Failed(), s.lanes.T[lane]-s.began[lane])
	}
}

func (e *explorer) state(c *state.Codec) {
	if e == nil {
		return
	}
	state.Array(c, "exit_rate", e.exitRates)
	c.Part("counter", e.counter.State)
	c.Struct("caution", &e.caution)
	c.Struct("hints", &e.hints)
	c.Part("cutoff", e.cutoff.State)
	if e.sampler.Config.Scout > 0 {
		c.Part("scouts", e.scouts.State)
	}
	if e.sampler.searchesByChart() {
		state.Array(c, "charted", e.charted)
	}
	if e.sampler.Config.Trust {
		c.Struct("prospects", &e.prospects)
	}
	if e.archive == nil {
		return
	}
	c.Part("archive", e.archive.State)
	c.Part("kept", func(c *state.Codec) { e.kept.state(c, e.sampler.Plan, e.sampler.agent.id) })
	if len(e.kept.starts) != e.archive.Len() {
		c.Fail(errors.New("the archive's states do not fit its slots"))
	}
	c.Ints("slots", e.slots, learn.None, e.archive.Len()-1)
	c.Ints("waits", e.waits, 0, archiveGap)
}
