// Package eval runs a policy for whole episodes from an environment's real start, and judges them
// by the labels that the environment gives.
package eval

import (
	"context"
	"fmt"
	"slices"

	"parmod/formats"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/pool"
	"parmod/internal/compute/rng"
	"parmod/internal/compute/scalar"
	"parmod/internal/env"
	"parmod/internal/learn/actor"
	"parmod/internal/logic/monitor"
	"parmod/internal/logic/requirement"
	"parmod/internal/product"
	"parmod/internal/product/plain"
	"parmod/internal/train/options"
	"parmod/internal/train/skills"
)

// An Episode is how one episode went.
type Episode struct {
	Outcome  product.Outcome
	Length   int
	Rank     int     // the last phase that it was in
	Progress float64 // the paper's validation reward, and what a lasting task or a machine adds to it
	Laps     int     // the steps on which the DFA accepted
	Paid     float64 // the sum of a reward machine's rewards
	Return   float64 // the sum of the environment's own rewards
	Hash     uint64  // of the states visited
	Path     Path
	// Requirements has one for each of the task's. Those of an episode that the environment lost are not judged.
	Requirements []Requirement
	Trace        []formats.TraceRow
	Played       plain.Episode // empty unless the trial has a check, or is watched
}

// A Trial is a set of episodes to run.
type Trial struct {
	Actors   []*formats.Actor
	Episodes int
	First    int    // the number of the first episode
	Seed     uint64 // with an episode's number, it fixes the episode's start
	Sample   bool   // draw actions, rather than take the most likely
	Trace    bool
	// Observations adds to the trace what the policy sees, before any scaling.
	Observations bool
	// Check is nil unless the trial is part of a test whose result is to be reported.
	Check *Check
	// Watch, unless it is nil, is shown the episodes of a test.
	Watch func([]Episode)
}

// An Evaluator runs trials of one task in one environment.
type Evaluator struct {
	// Sight is nil unless the policy has skills. It is set before the first trial.
	Sight *skills.Sight
	// Aside says that trials run beside training. It too is set before the first.
	Aside bool

	task     *product.Task
	observer *product.Observer
	network  []int
	source   env.Source
	pool     *pool.Pool

	below, above Wrapper // nil, unless [Evaluator.Through] gave them

	trial     Trial
	episodes  []Episode
	shards    []*shard
	ctx       context.Context // of the trial
	lanesEach int
	most      int  // shards
	busy      int  // shards that have a share of the trial
	isProgram bool // and no built-in scene
	loop      *pool.Loop
}

// The episodes of a trial are dealt to shards, which can run at once. For a built-in scene their number and size
// are fixed, so that results do not depend on the number of cores.
// Another program has a shard for each of its processes, and so each of its episodes draws from a stream of its own.
// It has to make an environment for each lane, so it gets fewer.
const maxShards, shardLanes, programLanes = 4, 16, 16

// New returns an evaluator. Network gives the index of each DFA state's actor. The pool may be nil.
func New(task *product.Task, observer *product.Observer, network []int, source env.Source, p *pool.Pool) *Evaluator {
	e := &Evaluator{task: task, observer: observer, network: network, source: source, pool: p, lanesEach: shardLanes, most: maxShards}
	if e.isProgram = source.Scene() == nil; e.isProgram {
		if e.most = max(env.Processes(source), 1); source.Spec().FirstSeed {
			e.most = 1 // an episode depends on its lane, so the lanes must not depend on the processes
		}
		e.lanesEach = (programLanes + e.most - 1) / e.most
	}
	e.loop = pool.NewLoop(func(i int) { e.shards[i].err = e.shards[i].run(i) })
	return e
}

// Run runs a trial, unless the context ends first. The episodes are valid until the next one.
func (e *Evaluator) Run(ctx context.Context, trial Trial) ([]Episode, error) {
	return trial.Check.run(ctx, trial, e.playAhead, func(ctx context.Context, trial Trial) ([]Episode, error) {
		alone := New(e.task, e.observer, e.network, trial.Check.loop, nil)
		alone.Sight, alone.lanesEach, alone.most = e.Sight, 1, 1
		return alone.play(ctx, trial)
	})
}

func (e *Evaluator) play(ctx context.Context, trial Trial) ([]Episode, error) {
	e.ctx, e.trial, e.busy = ctx, trial, min(e.most, (trial.Episodes+2)/3)
	run := e.pool.Run
	if e.isProgram {
		e.busy, run = min(e.most, trial.Episodes), pool.RunAtOnce
	}
	clear(flat.Resize(&e.episodes, trial.Episodes))
	for len(e.shards) < e.busy {
		e.shards = append(e.shards, &shard{Evaluator: e, runner: actor.NewRunner(e.observer.Actions), random: rng.New(0)})
	}
	run(e.loop, e.busy)
	for _, s := range e.shards[:e.busy] {
		if s.err != nil {
			return nil, s.err
		}
	}
	for i := range e.episodes {
		if sum := e.episodes[i].Return; !scalar.Finite(sum) {
			return nil, fmt.Errorf("evaluation episode %d: the environment's rewards add up to %v", trial.First+i, sum)
		}
	}
	return e.episodes, nil
}

type shard struct {
	*Evaluator
	lanes      *product.Lanes
	runner     *actor.Runner
	random     rng.Stream
	streams    []rng.Stream // by lane, for a program
	err        error
	controller *options.Controller // nil unless the policy has options
	pilot      *skills.Pilot       // nil unless it has skills
	pursuits   []skills.Pursuit    // by lane
	judge      *requirement.Judge  // nil unless the task has requirements
	traces     []requirement.Trace // by lane, for the judge

	from                            []int   // the DFA state of each lane before its step
	playing                         []int   // the episode in each lane
	keys                            []int32 // the actor of each lane, or -1 if it is idle
	live                            []int
	seeds                           []uint64
	observations, actions, logProbs []float32
}

// run plays every episode whose index is i modulo the number of busy shards, a laneful at a time.
func (s *shard) run(i int) (err error) {
	share := (len(s.episodes) - i + s.busy - 1) / s.busy
	if n := min(share, s.lanesEach); len(s.keys) < n {
		if s.isProgram {
			n = s.lanesEach // or the lanes would be made again for a larger trial
		}
		place := env.Place{Index: i, Of: s.most, Aside: s.Aside}
		if s.lanes, err = product.Open(s.task, s.watched(place), n); err != nil {
			return err
		}
		s.playing, s.keys, s.logProbs = make([]int, n), make([]int32, n), make([]float32, n)
		s.from, s.controller = make([]int, n), options.New(s.task, s.observer, s.lanes)
		s.observations, s.actions = make([]float32, n*s.observer.Size()), make([]float32, n*len(s.task.Spec.Low))
	}
	if s.Sight != nil && s.pilot == nil {
		s.pilot = skills.NewPilot(s.Sight)
	}
	s.random.Seed(rng.Derive(s.trial.Seed, "actions", s.trial.First+i))
	for next := i; next < len(s.episodes) && err == nil; {
		s.live, s.seeds = s.live[:0], s.seeds[:0]
		for lane := range s.keys {
			if s.keys[lane] = -1; next < len(s.episodes) {
				seed := product.EpisodeSeed(s.trial.Seed, s.trial.First+next)
				s.playing[lane], s.live, s.seeds = next, append(s.live, lane), append(s.seeds, seed)
				next += s.busy
			}
		}
		err = s.play()
	}
	return err
}

func (s *shard) play() error {
	err := s.lanes.Reset(s.live, s.seeds)
	s.controller.Drop(s.live)
	clear(flat.Resize(&s.pursuits, len(s.keys)))
	for i := 0; s.isProgram && i < len(s.seeds); i++ {
		flat.Resize(&s.streams, len(s.keys))[i] = rng.New(rng.Derive(s.seeds[i], "actions", 0))
	}
	for err == nil {
		running := s.live[:0]
		for _, lane := range s.live {
			if s.keys[lane] = -1; s.record(lane) == product.Running {
				q := s.lanes.Q[lane]
				s.from[lane], s.keys[lane], running = q, int32(s.network[q]), append(running, lane)
			}
		}
		if s.live = running; len(running) == 0 {
			break
		}
		if s.ctx.Err() != nil {
			return context.Cause(s.ctx)
		}
		s.act()
		if err = s.lanes.Step(s.live, s.actions); err != nil {
			return s.locate(err)
		}
	}
	return err
}

// act writes the action of each live lane.
func (s *shard) act() {
	for _, lane := range s.live {
		if r, q := s.lanes.Reading(lane), s.lanes.Q[lane]; s.pilot != nil {
			s.pursuits[lane] = s.pilot.Act(product.Row(s.actions, len(s.keys), lane), s.trial.Actors[0], r, q, s.pursuits[lane])
		} else {
			s.observer.Observe(product.Row(s.observations, len(s.keys), lane), r, q)
		}
	}
	if s.controller != nil {
		s.controller.Direct(s.keys, s.observations, s.live, s.trial.Actors, nil)
	}
	switch {
	case s.pilot != nil:
	case s.trial.Sample && s.isProgram:
		for _, lane := range s.live {
			action, observation := product.Row(s.actions, len(s.keys), lane), product.Row(s.observations, len(s.keys), lane)
			s.runner.Sample(action, s.logProbs[:1], observation, s.keys[lane:lane+1], s.trial.Actors, s.streams[lane])
		}
	case s.trial.Sample:
		s.runner.Sample(s.actions, s.logProbs, s.observations, s.keys, s.trial.Actors, s.random)
	default:
		s.runner.Greedy(s.actions, s.observations, s.keys, s.trial.Actors)
	}
}

// locate says in which episode and phase a step went wrong, if that left a state that is not finite.
func (s *shard) locate(err error) error {
	for _, lane := range s.live {
		if e := &s.episodes[s.playing[lane]]; slices.ContainsFunc(s.lanes.State(lane), func(x float64) bool { return !scalar.Finite(x) }) {
			return fmt.Errorf("phase %d, step %d of evaluation episode %d: %w", e.Rank, e.Length+1, s.trial.First+s.playing[lane], err)
		}
	}
	return err
}

// record notes what a lane shows after a reset or a step.
func (s *shard) record(lane int) product.Outcome {
	const potential = 100 // the paper's C
	e, q := &s.episodes[s.playing[lane]], s.lanes.Q[lane]
	if s.lanes.Frame.Faulted[lane] {
		return s.lose(e)
	}
	reached, paid := s.lanes.Reached[lane], 0.0
	if s.task.Rank[reached] == product.Accepting {
		e.Laps++
	}
	e.Outcome, e.Length = s.lanes.Verdict(lane, e.Laps), s.lanes.T[lane]
	s.follow(lane, e)
	e.Path.follow(s.task, reached, e.Length)
	if e.Length > 0 {
		paid = s.lanes.Paid(lane, s.from[lane])
		e.Return, e.Paid = e.Return+s.lanes.Frame.Reward[lane], e.Paid+paid
	}
	if !e.Outcome.Failed() {
		// The validation reward telescopes, but for a step into failure, which counts 0.
		e.Progress = potential * (s.task.Rho(q) - s.task.Rho(s.task.Ranks.DFA.Initial))
		if s.task.Rank[q] >= 0 {
			e.Rank = s.task.Rank[q]
		}
	}
	if e.Outcome != product.Running {
		e.Progress += float64(potential * s.worth(e))
	}
	e.Hash = plain.Hash(e.Hash, s.lanes.State(lane))
	if s.trial.Check != nil || s.trial.Watch != nil {
		if e.Length == 0 {
			e.Played.Seed = s.seeds[lane]
		}
		e.Played.Record(s.lanes, lane)
	}
	if s.trial.Trace {
		e.Trace = append(e.Trace, s.traceRow(lane, paid))
	}
	return e.Outcome
}

// lose ends an episode in which the environment has failed. Its trace ends with the last step that was sound.
func (s *shard) lose(e *Episode) product.Outcome {
	if e.Outcome = product.Faulted; e.Length == 0 && len(e.Path.Moves) == 0 {
		e.Path.At = s.task.Ranks.DFA.Initial
	}
	if last := len(e.Trace) - 1; last >= 0 {
		e.Trace[last].Terminated = true
	}
	return e.Outcome
}

// worth returns what a whole episode of a reward machine or a lasting task has earned, in acceptances.
func (e *Evaluator) worth(episode *Episode) float64 {
	switch {
	case e.task.IsMachine():
		return episode.Paid / e.task.Unit()
	case e.task.Requirements != nil:
		met := 0.0
		for _, r := range episode.Requirements {
			met += float64(count(r.Met))
		}
		return met / float64(len(episode.Requirements))
	case e.task.Holds():
		return float64(episode.Laps) / float64(e.task.Spec.Horizon+1)
	case e.task.Ranks.Lasts():
		return float64(episode.Laps)
	}
	return 0
}

func (s *shard) traceRow(lane int, paid float64) formats.TraceRow {
	l, q := s.lanes, s.lanes.Q[lane]
	row := formats.TraceRow{
		Episode: s.trial.First + s.playing[lane], T: l.T[lane], State: append([]float64{}, l.State(lane)[:len(s.task.Env.State)]...), Labels: s.task.Spec.Names(l.Frame.Labels[lane]),
		Q: new(q), Terminated: l.Frame.Terminated[lane] && !l.Frame.Truncated[lane], Accepted: s.task.Rank[l.Reached[lane]] == product.Accepting,
	}
	if m := l.Monitored(lane); m != nil {
		row.Requirements, row.Accepted = monitor.Rows(s.task.Ranks.DFA.Monitors, m.Now), m.Holding()
	}
	if rank := s.task.Rank[q]; rank >= 0 {
		row.Phase = new(rank)
		if s.trial.Observations {
			row.Observation = s.view(l.Reading(lane), q)
		}
	}
	if row.T == 0 {
		row.Seed, row.Rule = new(s.seeds[lane]), s.task.Ranks.Rule
		return row
	}
	row.Action = append(row.Action, product.Row(l.Actions, len(s.keys), lane)...)
	if reward := l.Frame.Reward[lane]; reward != 0 {
		row.Reward = new(reward)
	}
	if paid != 0 {
		row.Paid = new(paid)
	}
	return row
}

// view returns what an exported model takes as its observation: a relative view, or else the state.
func (s *shard) view(r product.Reading, q int) []float32 {
	if s.observer.View == formats.ViewRelative && s.pilot != nil {
		return s.pilot.Views(s.trial.Actors[0], r, q)
	}
	if s.observer.View == formats.ViewRelative {
		view := make([]float32, s.observer.Size())
		s.observer.Observe(view, r, q)
		return view[:s.observer.ViewSize]
	}
	view := make([]float32, len(s.task.Env.State))
	for i, x := range r.State[:len(view)] {
		view[i] = float32(x)
	}
	return view
}
