package train

import (
	"errors"
	"math"
	"math/bits"
	"slices"

	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/learn"
	"parmod/internal/product"
	"parmod/internal/train/config"
	"parmod/internal/train/explore"
)

const (
	// archiveGap is the least steps between two states that a lane gives to the archive, and between
	// two reviews of it.
	archiveGap = 8
	// archiveShare is the share of episodes that start in the archive while no exit is found.
	archiveShare = 0.5
	// enoughExits is the exit rate at which exploration has faded out.
	enoughExits = 0.8
)

// An explorer helps a sampler find its phase's exit: it pays for rare states, starts episodes from an
// archive, and tempers the task's rewards. All that fades as ordinary episodes come to exit. The nil
// explorer does nothing.
type explorer struct {
	sampler  *sampler
	counter  *explore.Counter
	archive  *explore.Archive // nil without snapshots
	kept     startBuffer      // by slot of the archive
	exitRate float64          // of recent episodes from ordinary starts
	caution  explore.Caution
	hints    explore.Hints
	cutoff   *explore.Cutoff

	// By lane.
	slots, waits []int // that the episode began in, or learn.None; steps until it may give a state
	atoms        []explore.Atom

	rare      []int // the lanes whose states are to be archived
	variables []float32
	snapshots [][]byte
}

func newExplorer(s *sampler) *explorer {
	c, spec := s.Config, s.Task.Spec
	if c.Exploration == (config.Exploration{}) || s.Task.Endless {
		return nil
	}
	// A margin is a variable too, and the one that most concerns the task.
	whole := make([]bool, len(s.unpictured)+bits.OnesCount64(uint64(s.Task.Used())))
	for at, i := range s.unpictured {
		whole[at] = spec.Variables != nil && spec.Variables[i].Kind != space.Real
	}
	e := &explorer{sampler: s, counter: explore.NewCounter(whole), slots: slices.Repeat([]int{learn.None}, c.Envs), waits: make([]int, c.Envs)}
	e.atoms = make([]explore.Atom, c.Envs*e.counter.Atoms())
	e.cutoff = explore.NewCutoff(c.Cutoff, 1/(1-float64(c.Gamma)), c.Envs)
	if c.Archive > 0 && s.Snapshots {
		e.archive, e.kept.limit = explore.NewArchive(e.counter, c.Archive), c.Archive
	}
	return e
}

// effort is 1 while no exit is found, and falls to 0.
func (e *explorer) effort() float64 { return max(0, 1-e.exitRate/enoughExits) }

// temper says how much of the task's rewards is to be left out of a lane's next transition. A failure
// soon after a hand-over is never free: its cost is what teaches the phase before to hand over with care.
func (e *explorer) temper(t *product.Transition, lane int) {
	if e == nil || !e.sampler.Config.Daring {
		return
	}
	t.Waived, t.Withheld = e.caution.Shares(e.effort())
	if s := e.sampler; s.agent.id != s.Entry && s.began[lane] != learn.None {
		t.Waived *= min(1, float64(s.lanes.T[lane]-s.began[lane])*float64(1-s.Config.Gamma))
	}
}

// step notes a transition of a lane, and reports whether its episode has gone on for too long.
func (e *explorer) step(lane int, t *product.Transition) (overdue bool) {
	if e == nil {
		return false
	}
	e.caution.Step(e.sampler.Rewards.Guides(t), t.Outcome.Failed())
	return e.cutoff.Step(lane)
}

// bonus returns the reward for exploring, in a lane whose episode goes on.
func (e *explorer) bonus(lane int) float32 {
	c := e.sampler.Config
	if e.effort() == 0 {
		return 0
	}
	hint := e.hints.Step(e.sampler.lanes.Frame.Reward[lane]) * (1 - e.caution.Guided)
	return float32(c.RewardScale * e.effort() * (float64(c.Novelty*e.visit(lane)) + float64(c.Hints*hint)))
}

// visit counts the state of a lane, and returns its novelty, from 0 to 1.
func (e *explorer) visit(lane int) float64 {
	s := e.sampler
	reading := s.lanes.Reading(lane)
	e.variables = e.variables[:0]
	for _, i := range s.unpictured {
		e.variables = append(e.variables, env.Bounded(reading.State[i], space.Infinite))
	}
	for p := range s.Task.Used().All {
		e.variables = append(e.variables, env.Bounded(reading.Margins[p], space.Infinite))
	}
	rarity := e.counter.Visit(env.Row(e.atoms, lane, e.counter.Atoms()), e.variables, s.lanes.Q[lane])
	if e.waits[lane] = max(0, e.waits[lane]-1); e.archive != nil && e.waits[lane] == 0 && e.archive.Wants(rarity) {
		e.rare, e.waits[lane] = append(e.rare, lane), archiveGap
	}
	return math.Sqrt(min(1, rarity))
}

// archiveRareStates follows the visits of a step.
func (e *explorer) archiveRareStates() error {
	if e == nil || e.archive == nil {
		return nil
	}
	s := e.sampler
	if err := s.lanes.Snapshot(flat.Resize(&e.snapshots, len(e.rare)), e.rare); err != nil {
		return err
	}
	for i, lane := range e.rare {
		slot := e.archive.Add(env.Row(e.atoms, lane, e.counter.Atoms()))
		e.kept.put(slot, s.startAt(lane, e.snapshots[i]))
		for other := range e.slots {
			if e.slots[other] == slot {
				e.slots[other] = learn.None
			}
		}
	}
	if e.rare = e.rare[:0]; s.taken%archiveGap == 0 && e.effort() > 0 {
		e.archive.Review()
	}
	return nil
}

// pick returns a start from the archive for a lane's next episode, or nil for an ordinary one.
func (e *explorer) pick(lane int) *Start {
	if e == nil || e.archive == nil || e.archive.Len() == 0 || e.sampler.random.Float64() >= archiveShare*e.effort() {
		return nil
	}
	e.cutoff.Excursion(lane)
	e.slots[lane] = e.archive.Pick(e.sampler.random)
	return &e.kept.starts[e.slots[lane]]
}

// borrow returns a DFA state of the phase in which to begin from a reset, or learn.None. The world does
// not depend on the DFA, so that is a true state of the product. A phase that is handed only hopeless
// states thus still learns what good ones are worth, and its critic can teach the phase before it.
func (e *explorer) borrow() int {
	if e == nil {
		return learn.None
	}
	s, starts := e.sampler, e.sampler.agent.starts.starts
	if len(starts) == 0 || s.agent.id == s.Entry || s.random.Float64() >= s.Config.Borrow*e.effort() {
		return learn.None
	}
	return starts[s.random.IntN(len(starts))].Q
}

// end notes how the episode in a lane has ended.
func (e *explorer) end(lane int, exited bool) {
	if e == nil {
		return
	}
	e.hints.End(exited)
	e.cutoff.End(lane, exited && e.sampler.began[lane] != learn.None, e.sampler.random)
	switch {
	case e.slots[lane] != learn.None:
		e.archive.Record(e.slots[lane], exited)
		e.slots[lane] = learn.None
	case e.sampler.began[lane] != learn.None:
		if e.exitRate *= 1 - 1.0/16; exited {
			e.exitRate = float64(e.exitRate) + 1.0/16
		}
	}
}

func (e *explorer) state(c *state.Codec) {
	if e == nil {
		return
	}
	state.Value(c, "exit_rate", &e.exitRate)
	c.Part("counter", e.counter.State)
	c.Struct("caution", &e.caution)
	c.Struct("hints", &e.hints)
	c.Part("cutoff", e.cutoff.State)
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
