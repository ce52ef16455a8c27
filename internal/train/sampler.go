package train

import (
	"cmp"
	"context"
	"slices"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/learn/actor"
	"parmod/internal/product"
	"parmod/internal/train/explore"
)

// A sampler gathers experience for an agent from a batch of episodes. The samplers of an agent can
// run at once: each writes only to itself.
type sampler struct {
	*Plan
	agent     *Agent
	index     int // among the agent's samplers
	lanes     *product.Lanes
	runner    *actor.Runner
	random    rng.Stream
	live      bool      // the lanes hold episodes
	taken     int       // the steps of each lane so far in this rollout
	explorer  *explorer // nil unless the settings ask for one
	aimer     *aimer    // nil unless the plan has routes
	hierarchy hierarchy // zero but for HRM

	// What has been gathered since the agent last took it.
	batches  []learn.Batch // for each of the agent's networks
	handed   []Start       // where episodes crossed into other agents' phases
	moves    explore.Moves // for its chart
	counts   Counts
	evidence Evidence
	err      error

	// By lane.
	all                    []int
	observations           []float32
	next, counterfactual   []float32 // of one lane
	actions, logProbs      []float32
	before                 env.Frame // the margins before the step; for counterfactual steps, all of the reading
	began                  []int     // the time at which the episode entered the phase, or learn.None if it is from the archive
	borrowed               []int     // the DFA state to put a lane in once it is reset, or learn.None
	vias                   []int     // of the starts that are being restored
	from                   []int     // the DFA state before the step
	networks               []int32   // that act
	rows                   []int32   // of the last transition, if the next one goes on from it
	transition             product.Transition
	ended, leaving, chosen []int
	seeds                  []uint64
	snapshots              [][]byte
}

func newSampler(plan *Plan, a *Agent, index int, seed uint64) (*sampler, error) {
	n, p := a.Config.Envs, a.Problem
	lanes, err := product.Open(a.Task, a.Observer.Watch(env.At(a.Source, a.id*a.Config.Actors+index)), n)
	if err != nil {
		return nil, err
	}
	if limit := a.Config.PhaseSteps; limit > 0 && a.Agents() > 1 && !a.together() && a.Snapshots && !a.Config.KeepTime {
		lanes.Horizon = min(lanes.Horizon, limit)
	}
	s := &sampler{
		Plan: plan, agent: a, index: index, lanes: lanes, runner: actor.NewRunner(p.Space), random: rng.New(seed),
		batches: make([]learn.Batch, len(a.learners)), observations: make([]float32, n*p.Inputs), next: make([]float32, p.Inputs),
		actions: make([]float32, n*p.Space.Size()), logProbs: make([]float32, n), began: make([]int, n), borrowed: slices.Repeat([]int{learn.None}, n),
		vias: make([]int, n), from: make([]int, n), networks: make([]int32, n), rows: make([]int32, n),
	}
	s.before.Margins = slices.Clone(lanes.Frame.Margins)
	if a.chart != nil {
		s.before.State = slices.Clone(lanes.Frame.State)
	}
	if a.method.counterfactual {
		s.before.State, s.before.Mask, s.counterfactual = slices.Clone(lanes.Frame.State), slices.Clone(lanes.Frame.Mask), make([]float32, p.Inputs)
		s.before.Past = slices.Clone(lanes.Frame.Past)
	}
	s.explorer, s.aimer, s.hierarchy = newExplorer(s), newAimer(s), newHierarchy(s)
	for lane := range n {
		s.all = append(s.all, lane)
	}
	return s, nil
}

// gather takes a cycle's steps in every lane: lines 12 to 19 of Algorithm 2.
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
		// Each lane acts by the network of its DFA state.
		for lane, q := range s.lanes.Q {
			s.from[lane], s.networks[lane] = q, int32(s.Network[q])
		}
		if s.options != nil {
			s.directOptions()
		}
		copy(s.before.State, s.lanes.Frame.State)
		copy(s.before.Margins, s.lanes.Frame.Margins)
		copy(s.before.Mask, s.lanes.Frame.Mask)
		copy(s.before.Past, s.lanes.Frame.Past)
		s.runner.Sample(s.actions, s.logProbs, s.observations, s.networks, s.agent.actors, s.random)
		s.explorer.direct()
		if err := s.lanes.Step(s.all, s.actions); err != nil {
			return err
		}
		s.counts.Steps += int64(len(s.all))

		s.ended, s.leaving = s.ended[:0], s.leaving[:0]
		for lane := range s.all {
			s.settle(lane)
		}
		if err := s.explorer.archiveRareStates(); err != nil {
			return err
		}
		if err := s.handOver(s.leaving); err != nil {
			return err
		}
		s.hierarchy.Drop(s.ended)
		if err := s.restart(s.ended); err != nil {
			return err
		}
	}
	return nil
}

// settle saves the step that a lane has taken, and notes whether it ends the agent's episode.
func (s *sampler) settle(lane int) {
	from, reached, to := s.from[lane], s.lanes.Reached[lane], s.lanes.Q[lane]
	outcome, lap := s.lanes.OutcomeIn(lane, reached), reached != to
	if s.countFault(lane) {
		s.ended, s.rows[lane] = append(s.ended, lane), learn.None
		return
	}
	s.evidence.Held |= s.lanes.Frame.Labels[lane]
	if !s.mine(from) {
		// Without snapshots, the way to this agent's phase is through the others.
		if outcome != product.Running {
			s.ended = append(s.ended, lane)
		} else {
			s.observe(lane)
			s.began[lane] = s.lanes.T[lane]
			if s.aimer.showNext(s.observation(lane), lane, from, to); to != from {
				s.aimer.begin(lane, s.aimer.via(lane, from))
			}
		}
		return
	}
	s.chart(lane, from, reached, outcome)
	outcome = s.aimer.judge(lane, from, outcome)
	if s.method.counterfactual && s.options == nil {
		s.addCounterfactuals(lane)
	}
	s.explorer.temper(&s.transition, lane, outcome.Failed())
	row, scouting := s.keep(lane, from, reached), s.explorer.scouting(lane)
	copy(s.observation(lane), s.next)
	overdue := s.explorer.step(lane, &s.transition)
	if s.rows[lane] = learn.None; outcome == product.Running && s.mine(to) && !overdue {
		if s.explorer != nil {
			if bonus := s.explorer.bonus(lane); row != learn.None { // a step that is not kept is still a visit
				s.batches[int(s.networks[lane])-s.agent.first].Rewards[row] += bonus
			}
		}
		trial := false
		if to != from {
			s.aimer.end(lane, from, outcome)
			trial = s.aimer.begin(lane, s.aimer.via(lane, from))
		}
		// What follows a random action, or a trial, says nothing of what the policy would have earned.
		if s.Network[to] == s.Network[from] && !trial && !scouting {
			s.rows[lane] = row
		}
		if lap {
			s.lap(lane)
		}
		return
	}
	s.ended = append(s.ended, lane)
	if !outcome.Final() && !s.mine(to) && (outcome == product.Running || s.canGoOn(lane)) {
		s.leaving = append(s.leaving, lane)
	}
	exited := outcome == product.Accepted || !outcome.Final() && (lap || s.agentOf(to) > s.agent.id)
	s.explorer.end(lane, outcome, exited)
	s.aimer.end(lane, from, outcome)
	if s.began[lane] != learn.None {
		s.count(lane, outcome, exited)
	}
}

// keep saves the step of a lane if its learner can use it, and returns its row or learn.None. It leaves
// the next observation in s.next.
func (s *sampler) keep(lane, from, to int) int32 {
	switch {
	case s.options != nil:
		return s.saveOptions(lane)
	case s.explorer.scouting(lane) && !s.algorithm.offPolicy:
		s.foresee(lane, from, to)
		return learn.None
	}
	return s.save(lane, s.rows[lane], from, to, s.observation(lane))
}

// count adds an episode that has ended to the phase's record.
func (s *sampler) count(lane int, outcome product.Outcome, exited bool) {
	if s.counts.Episodes++; exited {
		s.counts.Exits++
	}
	s.evidence.count(outcome, exited, s.began[lane], s.lanes.T[lane])
}

// canGoOn reports whether an episode that has run out of time could be restored with more.
func (s *sampler) canGoOn(lane int) bool {
	return !s.Config.KeepTime && !s.Source.Spec().Replay && !s.lanes.Frame.Truncated[lane]
}

// save adds a lane's step, as one between two DFA states, to the experience of the first one's
// network, and returns its row. It leaves the next observation in s.next.
func (s *sampler) save(lane int, after int32, from, to int, observation []float32) int32 {
	owner := s.foresee(lane, from, to)
	action := env.Row(s.actions, lane, s.Problem.Space.Size())
	return s.batch(from).Add(after, observation, action, s.logProbs[lane], s.Rewards.For(&s.transition), s.next, int32(owner))
}

// foresee describes a lane's step, writes the next observation to s.next, and returns the network that
// values it. That is the one of its own DFA state, even past a time limit.
func (s *sampler) foresee(lane, from, to int) (owner int) {
	if s.describe(lane, from, to); s.transition.Outcome.Final() {
		clear(s.next)
		return learn.None
	}
	to = s.Task.Resume(to)
	s.Observer.Observe(s.next, s.lanes.Reading(lane), to)
	s.aimer.showNext(s.next, lane, from, to)
	return s.Network[to]
}

// describe fills in the transition with a lane's step, as one between two DFA states.
func (s *sampler) describe(lane, from, to int) {
	frame, t, margins := s.lanes.Frame, &s.transition, len(s.Task.Spec.Propositions)
	t.From, t.To, t.Outcome, t.EnvReward, t.Paid = from, to, s.lanes.OutcomeIn(lane, to), frame.Reward[lane], s.lanes.Paid(lane, from)
	t.Outcome, t.Aim = s.aimer.judge(lane, from, t.Outcome), s.aimer.guide(lane, from)
	t.Before, t.After = env.Row(s.before.Margins, lane, margins), env.Row(frame.Margins, lane, margins)
}

// batch returns the experience of the network of a DFA state.
func (s *sampler) batch(q int) *learn.Batch { return &s.batches[s.Network[q]-s.agent.first] }

func (s *sampler) mine(q int) bool { return s.agentOf(q) == s.agent.id }

func (s *sampler) observation(lane int) []float32 {
	return s.observations[lane*s.Problem.Inputs : (lane+1)*s.Problem.Inputs]
}

func (s *sampler) observe(lane int) {
	s.Observer.Observe(s.observation(lane), s.lanes.Reading(lane), s.lanes.Q[lane])
}
