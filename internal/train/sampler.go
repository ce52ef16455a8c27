package train

import (
	"slices"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/learn/actor"
	"parmod/internal/product"
	"parmod/internal/train/explore"
	"parmod/internal/train/route"
	"parmod/internal/train/setup"
	"parmod/internal/train/skills"
)

// A sampler gathers experience for an agent from a batch of episodes. The samplers of an agent can
// run at once: each writes only to itself.
type sampler struct {
	*setup.Plan
	agent     *Agent
	index     int // among the agent's samplers
	lanes     *product.Lanes
	runner    *actor.Runner
	random    rng.Stream
	live      bool            // the lanes hold episodes
	taken     int             // the steps of each lane so far in this rollout
	party     *explore.Party  // nil unless the agent has a search
	pursuit   *route.Pursuit  // nil unless the plan has routes
	hierarchy hierarchy       // zero but for HRM
	errands   *skills.Errands // nil unless the run has skills

	// What has been gathered since the agent last took it.
	batches  []learn.Batch // for each of the agent's networks
	handed   []Start       // where episodes crossed into other agents' phases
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
	vias                   []int     // of the starts that are being restored
	from                   []int     // the DFA state before the step
	networks               []int32   // that act
	rows                   []int32   // of the last transition, if the next one goes on from it
	transition             product.Transition
	step                   explore.Step
	ended, leaving, chosen []int
	seeds                  []uint64
	snapshots, archived    [][]byte
}

func newSampler(plan *setup.Plan, a *Agent, index int, seed uint64) (*sampler, error) {
	n, p := a.Config.Envs, a.Problem
	lanes, err := product.Open(a.Task, a.Observer.Watch(env.At(a.Source, env.Place{Index: a.id*a.Config.Actors + index, Of: a.Config.Actors})), n)
	if err != nil {
		return nil, err
	}
	lanes.Impatient = true
	if limit := a.Config.PhaseSteps; limit > 0 && a.Agents() > 1 && !a.together() && a.Snapshots && !a.Config.KeepTime {
		lanes.Horizon = min(lanes.Horizon, limit)
	}
	s := &sampler{
		Plan: plan, agent: a, index: index, lanes: lanes, runner: actor.NewRunner(p.Space), random: rng.New(seed),
		batches: make([]learn.Batch, len(a.learners)), observations: make([]float32, n*p.Inputs), next: make([]float32, p.Inputs),
		actions: make([]float32, n*p.Space.Size()), logProbs: make([]float32, n), began: make([]int, n),
		vias: make([]int, n), from: make([]int, n), networks: make([]int32, n), rows: make([]int32, n),
	}
	s.before.Margins = slices.Clone(lanes.Frame.Margins)
	if a.Method.Counterfactual {
		s.before.State, s.before.Mask, s.counterfactual = slices.Clone(lanes.Frame.State), slices.Clone(lanes.Frame.Mask), make([]float32, p.Inputs)
		s.before.Past = slices.Clone(lanes.Frame.Past)
	}
	s.party, s.pursuit, s.hierarchy = a.search.NewParty(&s.Problem.Space, n), plan.Routes.Pursue(lanes, &a.directions), newHierarchy(s)
	if plan.HasSkills() {
		s.errands = plan.NewErrands(lanes)
	}
	for lane := range n {
		s.all = append(s.all, lane)
	}
	return s, nil
}

// pass follows a step in another agent's phase. Without snapshots, the way to this one's is through those.
func (s *sampler) pass(lane int) {
	if s.lanes.OutcomeIn(lane, s.lanes.Reached[lane]) != product.Running {
		s.ended = append(s.ended, lane)
		return
	}
	s.observe(lane)
	s.began[lane] = s.lanes.T[lane]
	if from := s.from[lane]; s.lanes.Q[lane] != from {
		s.begin(lane, s.pursuit.Via(lane, from))
	} else {
		s.ShowAim(s.observation(lane), s.pursuit.Aim(lane))
	}
}

// explore tells the search of a lane's step. It returns the step's clue, and whether to cut its episode short.
func (s *sampler) explore(lane int, outcome product.Outcome) (clue learn.Clue, cut bool) {
	if s.party == nil {
		return clue, false
	}
	from, to := s.from[lane], s.lanes.Q[lane]
	s.describe(lane, from, s.lanes.Reached[lane])
	s.step = explore.Step{
		Context: to, Variables: s.Variables(s.step.Variables[:0], s.lanes, lane), Goal: s.pursuit.Aim(lane),
		Stays: to == from, GoesOn: !outcome.Final() && s.mine(to),
		Guide: s.Rewards.Guided(&s.transition), Loss: s.Rewards.Loss(&s.transition), Reward: s.lanes.Frame.Reward[lane],
	}
	if to != from && !s.lanes.Outcome(lane).Failed() {
		if s.step.Reached = s.pursuit.Met(lane, from); s.Task.Advances(from, to) {
			s.step.Reached |= 1 << route.Free
		}
	}
	return s.party.Step(lane, &s.step)
}

// lap notes an acceptance after which a lane goes on in the same phase. To the search it is an exit.
// Where laps are what counts, it also ends one of the phase's episodes, and the next begins on the spot.
func (s *sampler) lap(lane int) {
	s.party.End(lane, true)
	if !s.Task.Holds() && s.began[lane] != learn.None {
		s.count(lane, product.Accepted, true)
		s.began[lane] = s.lanes.T[lane]
	}
}

// witness notes the labels of a lane, or else that the environment has lost its episode. It reports which.
func (s *sampler) witness(lane int) (sound bool) {
	if s.lanes.Frame.Faulted[lane] {
		s.evidence.Faults++
		return false
	}
	s.evidence.Held |= s.lanes.Frame.Labels[lane]
	return true
}

// count adds an episode that has ended to the phase's record, unless it began in the archive.
func (s *sampler) count(lane int, outcome product.Outcome, exited bool) {
	if s.began[lane] == learn.None || s.AllTasks() {
		return
	}
	if s.counts.Episodes++; exited {
		s.counts.Exits++
	}
	s.evidence.count(outcome, exited, exited && (outcome == product.Accepted || s.lanes.Accepts(lane)), s.began[lane], s.lanes.T[lane])
}

// canGoOn reports whether an episode that has run out of time could be restored with more.
func (s *sampler) canGoOn(lane int) bool {
	return !s.Config.KeepTime && !s.Source.Spec().Replay && !s.lanes.Frame.Truncated[lane]
}

// keep saves a lane's step as the method has it, and moves the lane's observation on. It returns the step's row.
func (s *sampler) keep(lane int, previous int32, clue learn.Clue) (row int32) {
	if row = learn.None; s.Options != nil {
		s.saveOptions(lane, clue)
	} else if s.errands != nil {
		return s.saveErrand(lane, previous)
	} else {
		if s.Method.Counterfactual {
			s.addCounterfactuals(lane)
		}
		row = s.save(lane, previous, s.from[lane], s.lanes.Reached[lane], s.observation(lane), clue)
	}
	copy(s.observation(lane), s.next)
	return row
}

// save adds a lane's step, as one between two DFA states, to the experience of the first one's network, and
// returns its row. It leaves the next observation in s.next. That is valued by the network of its own DFA state,
// even past a time limit.
func (s *sampler) save(lane int, after int32, from, to int, observation []float32, clue learn.Clue) int32 {
	owner := learn.None
	if s.describe(lane, from, to); s.transition.Outcome.Final() {
		clear(s.next)
	} else {
		to = s.Task.Resume(to)
		owner = s.Network[to]
		s.Observer.Observe(s.next, s.lanes.Reading(lane), to)
		s.ShowAim(s.next, s.pursuit.Next(lane, from, to))
	}
	clue.Return = s.Rewards.Priced(&s.transition)
	s.addClue(s.batch(from), clue)
	return s.batch(from).Add(after, observation, s.action(lane), s.logProbs[lane], s.Rewards.For(&s.transition), s.next, int32(owner))
}

// saveErrand saves a lane's choice once that has run its course. Without a task, an attempt at a goal counts as an episode.
func (s *sampler) saveErrand(lane int, previous int32) (row int32) {
	row, attempts, successes := s.errands.Save(&s.batches[0], lane, previous, s.observation(lane), s.action(lane), s.random)
	s.counts.add(Counts{Episodes: attempts, Exits: successes})
	return row
}

func (s *sampler) addClue(b *learn.Batch, clue learn.Clue) {
	if s.Problem.Clues {
		b.Clues = append(b.Clues, clue)
	}
}

// describe fills in the transition with a lane's step, as one between two DFA states.
func (s *sampler) describe(lane, from, to int) {
	frame, t, margins := s.lanes.Frame, &s.transition, len(s.Task.Spec.Propositions)
	t.From, t.To, t.Outcome, t.EnvReward, t.Paid = from, to, s.lanes.OutcomeIn(lane, to), frame.Reward[lane], s.lanes.Paid(lane, from)
	t.Outcome, t.Aim = s.pursuit.Judge(lane, from, t.Outcome), s.Routes.Guide(from, s.pursuit.Aim(lane))
	t.Monitored = s.lanes.Monitored(lane)
	t.Before, t.After = env.Row(s.before.Margins, lane, margins), env.Row(frame.Margins, lane, margins)
}

// batch returns the experience of the network of a DFA state.
func (s *sampler) batch(q int) *learn.Batch { return &s.batches[s.Network[q]-s.agent.first] }

func (s *sampler) mine(q int) bool { return s.AgentOf(q) == s.agent.id }

func (s *sampler) observation(lane int) []float32 {
	return s.observations[lane*s.Problem.Inputs : (lane+1)*s.Problem.Inputs]
}

func (s *sampler) mask(lane int) []float32 {
	return s.observation(lane)[s.Problem.Inputs-s.Problem.Space.MaskSize():]
}

func (s *sampler) action(lane int) []float32 { return env.Row(s.actions, lane, s.Problem.Space.Size()) }

func (s *sampler) observe(lane int) {
	if s.errands != nil {
		s.errands.Begin(s.observation(lane), lane)
		return
	}
	s.Observer.Observe(s.observation(lane), s.lanes.Reading(lane), s.lanes.Q[lane])
}
