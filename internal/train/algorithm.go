package train

import (
	"cmp"
	"context"

	"parmod/internal/base/fault"
	"parmod/internal/learn"
	"parmod/internal/product"
)

// This file is the paper's Algorithm 2, as one agent runs it. The line numbers are the paper's.

// Round is lines 13 to 26: gather experience, learn from it, and report. It calls
// yield after each stage, where an executor may move the round to another core. If the context ends,
// it gives up within a step, and the agent is of no more use.
func (a *Agent) Round(ctx context.Context, order *Order, yield func()) (*Report, error) {
	a.receive(order)
	a.givenUp, a.rateScale = ctx.Done(), order.RateScale
	for range a.Config.Cycles {
		if err := a.collect(); err != nil {
			return nil, a.locate(err)
		}
		if yield(); !a.overlaps() {
			if err := a.learn(); err != nil {
				return nil, a.locate(err)
			}
		}
		yield()
	}
	return a.finish()
}

// overlaps reports whether the learners take in one cycle's experience while the samplers gather the next.
func (a *Agent) overlaps() bool { return a.Config.Overlap && a.Algorithm.Replays() }

// collect has the samplers gather experience, and takes it once they have a whole rollout. If learning overlaps that,
// they act by copies of the actors, and so do not depend on how far it has come.
func (a *Agent) collect() error {
	for i, learner := range a.learners {
		actor := learner.Behaviour()
		if actor != nil && a.overlaps() {
			a.copies[i].CopyFrom(actor)
			actor = &a.copies[i]
		}
		a.actors[a.first+i] = actor
	}
	tasks := len(a.samplers)
	if a.overlaps() {
		tasks++
	}
	if a.pool.Run(a.gather, tasks); a.learnErr != nil {
		return a.learnErr
	}
	for _, s := range a.samplers {
		if s.err != nil {
			return s.err
		}
		if s.taken %= a.Config.Rollout; s.taken > 0 {
			continue
		}
		for i := range s.batches {
			a.fresh[i].Append(&s.batches[i])
			s.batches[i].Clear()
		}
	}
	a.search.Absorb(a.parties)
	a.noteBegun()
	return nil
}

// gather takes a cycle's steps in every lane: lines 12 to 19.
func (s *sampler) gather() error {
	if !s.live {
		if err := s.restart(append(s.ended[:0], s.all...)); err != nil {
			return err
		}
		s.live = true
	}
	for lane := 0; s.taken == 0 && lane < len(s.rows); lane++ {
		s.rows[lane] = learn.None
	}
	for end := min(s.Config.Rollout, s.taken+cmp.Or(s.Config.CycleSteps, s.Config.Rollout)); s.taken < end; s.taken++ {
		select {
		case <-s.agent.givenUp:
			return context.Canceled
		default:
		}
		s.act()
		if err := s.lanes.Step(s.all, s.actions); err != nil {
			return err
		}
		s.counts.Steps += int64(len(s.all))

		s.ended, s.leaving = s.ended[:0], s.leaving[:0]
		for lane := range s.all {
			s.settle(lane)
		}
		if err := s.archive(s.party.Wanted()); err != nil {
			return err
		}
		if err := s.handOver(s.leaving); err != nil {
			return err
		}
		if err := s.restart(s.ended); err != nil {
			return err
		}
	}
	return nil
}

// act draws each lane's action, by the network of its DFA state, and notes where the lane stands.
func (s *sampler) act() {
	for lane, q := range s.lanes.Q {
		s.from[lane], s.networks[lane] = q, int32(s.Network[q])
	}
	if s.errands != nil {
		s.errands.Act(s.actions, s.observations, s.agent.actors[0], s.random)
		return
	}
	if s.Options != nil {
		s.directOptions()
	}
	copy(s.before.State, s.lanes.Frame.State)
	copy(s.before.Margins, s.lanes.Frame.Margins)
	copy(s.before.Mask, s.lanes.Frame.Mask)
	copy(s.before.Past, s.lanes.Frame.Past)
	s.runner.Sample(s.actions, s.logProbs, s.observations, s.networks, s.agent.actors, s.random)
	for lane := range s.all {
		if s.party.Walking(lane) {
			s.party.Act(s.action(lane), lane, s.mask(lane), s.random)
		}
	}
}

// settle saves the step that a lane has taken. The agent's episode ends if the task does, or its phase.
func (s *sampler) settle(lane int) {
	from, reached, to, previous := s.from[lane], s.lanes.Reached[lane], s.lanes.Q[lane], s.rows[lane]
	s.rows[lane] = learn.None
	if !s.witness(lane) {
		s.ended = append(s.ended, lane)
		return
	}
	if !s.mine(from) {
		s.pass(lane)
		return
	}
	outcome, walking := s.pursuit.Judge(lane, from, s.lanes.OutcomeIn(lane, reached)), s.party.Walking(lane)
	clue, cut := s.explore(lane, outcome)
	row := s.keep(lane, previous, clue)
	if outcome != product.Running || !s.mine(to) || cut {
		s.end(lane, outcome)
		return
	}
	if s.rehearses(lane) {
		s.leaving = append(s.leaving, lane)
	}
	trial := false
	if to != from {
		s.pursuit.End(lane, from, outcome)
		trial = s.aim(lane, s.pursuit.Via(lane, from))
	}
	// What follows a random action, or a trial, says nothing of what the policy would have earned.
	if s.Network[to] == s.Network[from] && !trial && !walking {
		s.rows[lane] = row
	}
	if reached != to {
		s.lap(lane)
	}
}

// end counts a lane's episode. If that has come into another phase, it is to be handed over as a start state.
func (s *sampler) end(lane int, outcome product.Outcome) {
	to := s.lanes.Q[lane]
	s.ended = append(s.ended, lane)
	if !outcome.Final() && !s.mine(to) && (outcome == product.Running || s.canGoOn(lane)) {
		s.leaving = append(s.leaving, lane)
	}
	exited := outcome == product.Accepted || !outcome.Final() && (s.lanes.Accepts(lane) || s.AgentOf(to) > s.agent.id)
	s.party.End(lane, exited)
	s.pursuit.End(lane, s.from[lane], outcome)
	s.count(lane, outcome, exited)
}

// restart begins new episodes in the lanes: lines 6 to 11. It uses up the slice.
func (s *sampler) restart(lanes []int) error {
	const tries = 10_000
	s.hierarchy.Drop(lanes)
	for try := 0; len(lanes) > 0; try++ {
		if try == tries {
			return fault.Failure("%d resets in a row did not land in this phase", tries)
		}
		fresh, err := s.resume(lanes)
		if err != nil {
			return err
		}
		if lanes, err = s.reset(fresh); err != nil {
			return err
		}
	}
	return nil
}

// pick returns the start for a lane's next episode, or nil if it is to be reset. The entry phase
// resets half the time, or always while no episode has fallen back into it.
func (s *sampler) pick(lane int) *Start {
	if start := s.party.Pick(lane, s.atHand, s.random); start != nil {
		s.began[lane] = learn.None
		return start
	}
	starts, quota := &s.agent.starts, &s.agent.quota
	if len(starts.Starts) == 0 || !s.Snapshots || s.agent.id == s.Entry && s.random.IntN(2) == 0 {
		return nil
	}
	if s.agent.id != s.Entry && s.party.Borrow(lane, s.random) {
		return nil
	}
	start := quota.Draw(starts, s.random)
	for tries := 4 * s.Config.Actors; !s.atHand(start) && tries > 0; tries-- {
		start = quota.Draw(starts, s.random)
	}
	s.began[lane] = start.T
	return start
}

// learn has each learner take in its fresh experience, if there is enough: lines 20 to 26. A step into
// another phase is valued by that phase's critic.
func (a *Agent) learn() error {
	for i, learner := range a.learners {
		fresh := &a.fresh[i]
		if fresh.Len() < a.enough() {
			continue
		}
		if !a.Algorithm.Replays() {
			fresh.Pay(a.bonus)
		}
		stats, err := learner.Learn(fresh, a.models, a.rateScale)
		if fresh.Clear(); err != nil {
			return err
		}
		if stats.Updates > 0 {
			stats.Updates += a.report.Updates
			a.report.Stats = stats
		}
	}
	return nil
}
