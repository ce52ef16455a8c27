package train

import (
	"fmt"
	"math"

	"parmod/internal/base/fault"
	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/learn/actor"
	"parmod/internal/product"
)

// A sampler gathers experience for an agent from a batch of episodes. The samplers of an agent can
// run at once: each writes only to itself.
type sampler struct {
	*Plan
	agent  *Agent
	lanes  *product.Lanes
	runner *actor.Runner
	random rng.Stream
	live   bool // the lanes hold episodes

	// What has been gathered since the agent last took it.
	batches []learn.Batch // for each of the agent's networks
	handed  []Start       // where episodes crossed into other agents' phases
	counts  Counts
	err     error

	// By lane.
	all                    []int
	observations           []float32
	next, counterfactual   []float32 // of one lane
	actions, logProbs      []float32
	states, margins        []float64 // before the step; the states for counterfactual steps alone
	from                   []int     // the DFA state before the step
	networks               []int32   // that act
	rows                   []int32   // of the last transition, if the next one goes on from it
	transition             product.Transition
	ended, leaving, chosen []int
	seeds                  []uint64
	snapshots              [][]byte
}

func newSampler(a *Agent, seed uint64) (*sampler, error) {
	n, p := a.Config.Envs, a.Problem
	lanes, err := product.Open(a.Task, a.Source, n)
	if err != nil {
		return nil, err
	}
	if limit := a.Config.PhaseSteps; limit > 0 && a.Agents() > 1 && a.Task.Spec.Snapshots {
		lanes.Horizon = min(lanes.Horizon, limit)
	}
	s := &sampler{
		Plan: a.Plan, agent: a, lanes: lanes, runner: actor.NewRunner(p.Space), random: rng.New(seed),
		batches: make([]learn.Batch, len(a.learners)), observations: make([]float32, n*p.Inputs), next: make([]float32, p.Inputs),
		actions: make([]float32, n*p.Space.Size()), logProbs: make([]float32, n), margins: make([]float64, len(lanes.Frame.Margins)),
		from: make([]int, n), networks: make([]int32, n), rows: make([]int32, n),
	}
	if a.method.counterfactual {
		s.states, s.counterfactual = make([]float64, len(lanes.Frame.State)), make([]float32, p.Inputs)
	}
	for lane := range n {
		s.all = append(s.all, lane)
	}
	return s, nil
}

// gather takes a rollout's worth of steps in every lane: lines 12 to 19 of Algorithm 2.
func (s *sampler) gather() error {
	if !s.live {
		if err := s.restart(append(s.ended[:0], s.all...)); err != nil {
			return err
		}
		s.live = true
	}
	for lane := range s.rows {
		s.rows[lane] = learn.None
	}
	for range s.Config.Rollout {
		// Each lane acts by the network of its DFA state.
		for lane, q := range s.lanes.Q {
			s.from[lane], s.networks[lane] = q, int32(s.Network[q])
		}
		copy(s.states, s.lanes.Frame.State)
		copy(s.margins, s.lanes.Frame.Margins)
		s.runner.Sample(s.actions, s.logProbs, s.observations, s.networks, s.agent.actors, s.random)
		if err := s.lanes.Step(s.all, s.actions); err != nil {
			return err
		}
		s.counts.Steps += int64(len(s.all))

		s.ended, s.leaving = s.ended[:0], s.leaving[:0]
		for lane := range s.all {
			s.settle(lane)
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

// settle saves the step that a lane has taken, and notes whether it ends the agent's episode.
func (s *sampler) settle(lane int) {
	from, to, outcome := s.from[lane], s.lanes.Q[lane], s.lanes.Outcome(lane)
	if !s.mine(from) {
		// Without snapshots, the way to this agent's phase is through the others.
		if outcome != product.Running {
			s.ended = append(s.ended, lane)
		} else {
			s.observe(lane)
		}
		return
	}
	if s.method.counterfactual {
		s.addCounterfactuals(lane)
	}
	row := s.save(lane, s.rows[lane], from, to, s.observation(lane))
	copy(s.observation(lane), s.next)
	if s.rows[lane] = learn.None; outcome == product.Running && s.mine(to) {
		if s.Network[to] == s.Network[from] {
			s.rows[lane] = row
		}
		return
	}
	s.ended = append(s.ended, lane)
	s.counts.Episodes++
	if !outcome.Final() && !s.mine(to) {
		s.leaving = append(s.leaving, lane)
	}
	if outcome == product.Accepted || !outcome.Final() && s.agentOf(to) > s.agent.id {
		s.counts.Exits++
	}
}

// save adds a lane's step, as one between two DFA states, to the experience of the first one's
// network, and returns its row. It leaves the next observation in s.next.
func (s *sampler) save(lane int, after int32, from, to int, observation []float32) int32 {
	frame, t := s.lanes.Frame, &s.transition
	margins := len(s.Task.Spec.Propositions)
	t.From, t.To, t.Outcome, t.EnvReward = from, to, s.lanes.OutcomeIn(lane, to), frame.Reward[lane]
	t.Before, t.After = env.Row(s.margins, lane, margins), env.Row(frame.Margins, lane, margins)
	// The next state is valued by the network of its own DFA state, even past a time limit.
	owner := s.Network[to]
	if t.Outcome.Final() {
		owner = learn.None
		clear(s.next)
	} else {
		s.Observer.Observe(s.next, s.lanes.State(lane), to)
	}
	batch := &s.batches[s.Network[from]-s.agent.first]
	return batch.Add(after, observation, env.Row(s.actions, lane, s.Problem.Space.Size()), s.logProbs[lane], s.Rewards.For(t), s.next, int32(owner))
}

func (s *sampler) mine(q int) bool { return s.agentOf(q) == s.agent.id }

func (s *sampler) observation(lane int) []float32 {
	return s.observations[lane*s.Problem.Inputs : (lane+1)*s.Problem.Inputs]
}

func (s *sampler) observe(lane int) {
	s.Observer.Observe(s.observation(lane), s.lanes.State(lane), s.lanes.Q[lane])
}

// handOver saves the states of lanes that are in other agents' phases, for those to start from.
func (s *sampler) handOver(lanes []int) (err error) {
	first := len(s.handed)
	handed, snapshots := flat.Resize(&s.handed, first+len(lanes))[first:], flat.Resize(&s.snapshots, len(lanes))
	for i := range lanes {
		snapshots[i] = handed[i].Snapshot[:0]
	}
	if s.Task.Spec.Snapshots {
		err = s.lanes.Snapshot(snapshots, lanes)
	}
	for i, lane := range lanes {
		handed[i] = Start{s.lanes.Q[lane], snapshots[i]}
	}
	return err
}

// restart begins new episodes in the lanes: lines 6 to 11 of Algorithm 2. It uses up the slice.
func (s *sampler) restart(lanes []int) error {
	const tries = 10_000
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

// resume starts lanes from the agent's buffer, and returns those that are to be reset instead.
// The entry phase resets half the time, or always while no episode has fallen back into it.
func (s *sampler) resume(lanes []int) (fresh []int, err error) {
	starts := s.agent.starts.starts
	fresh, s.chosen, s.snapshots, s.seeds = lanes[:0], s.chosen[:0], s.snapshots[:0], s.seeds[:0]
	for _, lane := range lanes {
		if len(starts) == 0 || !s.Task.Spec.Snapshots || s.agent.id == s.Entry && s.random.IntN(2) == 0 {
			fresh = append(fresh, lane)
			continue
		}
		start := &starts[s.random.IntN(len(starts))]
		s.lanes.Q[lane], s.lanes.T[lane] = start.Q, 0
		s.chosen, s.snapshots, s.seeds = append(s.chosen, lane), append(s.snapshots, start.Snapshot), append(s.seeds, s.random.Uint64())
	}
	if err := s.lanes.Restore(s.chosen, s.snapshots, s.seeds); err != nil {
		return nil, err
	}
	for _, lane := range s.chosen {
		s.observe(lane)
	}
	return fresh, nil
}

// reset starts lanes from the environment's real start. It returns those that must start again,
// because they are over already, or because they landed in another agent's phase and went to it.
func (s *sampler) reset(lanes []int) (again []int, err error) {
	for i := range flat.Resize(&s.seeds, len(lanes)) {
		s.seeds[i] = s.random.Uint64()
	}
	if err := s.lanes.Reset(lanes, s.seeds); err != nil {
		return nil, err
	}
	again, s.leaving = lanes[:0], s.leaving[:0]
	for _, lane := range lanes {
		switch {
		case s.lanes.Outcome(lane) != product.Running:
			again = append(again, lane)
		case !s.mine(s.lanes.Q[lane]) && s.agent.id == s.Entry:
			again, s.leaving = append(again, lane), append(s.leaving, lane)
		default:
			s.observe(lane)
		}
	}
	return again, s.handOver(s.leaving)
}

// state lists the random stream and the live episodes. Without snapshots those start afresh.
func (s *sampler) state(c *state.Codec) {
	c.Random("random", s.random)
	if !s.Task.Spec.Snapshots {
		return
	}
	if c.Bool("live", &s.live); !s.live {
		return
	}
	snapshots := make([][]byte, len(s.all))
	if c.Saving() {
		c.Fail(s.lanes.Snapshot(snapshots, s.all))
	}
	for lane := range s.all {
		c.Int("q", &s.lanes.Q[lane], 0, len(s.Network)-1)
		c.Int("t", &s.lanes.T[lane], 0, math.MaxInt)
		state.Slice(c, "snapshot", &snapshots[lane])
		if q := s.lanes.Q[lane]; s.Task.Rank[q] < 0 {
			c.Fail(fmt.Errorf("a live episode is in DFA state %d, where episodes end", q))
		}
	}
	state.Array(c, "observations", s.observations)
	if c.Loading() {
		c.Fail(s.lanes.Restore(s.all, snapshots, nil))
	}
}
