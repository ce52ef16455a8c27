package train

import (
	"parmod/internal/base/fault"
	"parmod/internal/compute/flat"
	"parmod/internal/learn"
	"parmod/internal/product"
)

// This file has how a sampler's episodes end and begin.

// handOver saves the states of lanes that are in other agents' phases, for those to start from.
func (s *sampler) handOver(lanes []int) (err error) {
	first := len(s.handed)
	handed, snapshots := flat.Resize(&s.handed, first+len(lanes))[first:], flat.Resize(&s.snapshots, len(lanes))
	for i := range lanes {
		snapshots[i] = handed[i].Snapshot[:0]
	}
	if s.Snapshots {
		err = s.lanes.Snapshot(snapshots, lanes)
	}
	for i, lane := range lanes {
		if handed[i] = s.startAt(lane, snapshots[i]); s.lanes.T[lane] > 0 {
			handed[i].Via = s.aimer.via(lane, s.from[lane])
		}
	}
	return err
}

// startAt returns the state of a lane as a start.
func (s *sampler) startAt(lane int, snapshot []byte) Start {
	start := Start{Q: s.lanes.Q[lane], Snapshot: snapshot, Origin: s.index}
	if s.Config.KeepTime {
		start.T = s.lanes.T[lane]
	}
	return start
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

// pick returns the start for a lane's next episode, or nil if it is to be reset. The entry phase
// resets half the time, or always while no episode has fallen back into it.
func (s *sampler) pick(lane int) *Start {
	if start := s.explorer.pick(lane); start != nil {
		s.began[lane] = learn.None
		return start
	}
	if s.borrowed[lane] = s.explorer.borrow(); s.borrowed[lane] != learn.None {
		return nil
	}
	starts, quota := &s.agent.starts, &s.agent.quota
	if len(starts.starts) == 0 || !s.Snapshots || s.agent.id == s.Entry && s.random.IntN(2) == 0 {
		return nil
	}
	start := quota.draw(starts, s.random)
	// Samplers of the same index share a process, which may still hold a copy of what would have to be replayed.
	for tries := 4 * s.Config.Actors; s.Source.Spec().Replay && start.Origin != s.index && tries > 0; tries-- {
		start = quota.draw(starts, s.random)
	}
	s.began[lane] = start.T
	return start
}

// resume starts lanes from saved states, and returns those that are to be reset instead.
func (s *sampler) resume(lanes []int) (fresh []int, err error) {
	fresh, s.chosen, s.snapshots, s.seeds = lanes[:0], s.chosen[:0], s.snapshots[:0], s.seeds[:0]
	for _, lane := range lanes {
		start := s.pick(lane)
		if start == nil {
			fresh = append(fresh, lane)
			continue
		}
		s.lanes.Q[lane], s.lanes.T[lane] = start.Q, start.T
		s.vias[lane] = start.Via
		s.chosen, s.snapshots, s.seeds = append(s.chosen, lane), append(s.snapshots, start.Snapshot), append(s.seeds, s.random.Uint64())
	}
	if err := s.lanes.Restore(s.chosen, s.snapshots, s.seeds); err != nil {
		return nil, err
	}
	for _, lane := range s.chosen {
		if s.countFault(lane); s.over(s.lanes, lane) { // a replay has gone astray
			fresh = append(fresh, lane)
		}
		s.observe(lane)
		s.aimer.start(lane, s.vias[lane])
	}
	return fresh, nil
}

// countFault reports whether the environment has lost the episode in a lane, and counts that.
func (s *sampler) countFault(lane int) bool {
	if s.lanes.Frame.Faulted[lane] {
		s.evidence.Faults++
	}
	return s.lanes.Frame.Faulted[lane]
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
		s.began[lane] = 0
		if !s.countFault(lane) {
			s.evidence.Held |= s.lanes.Frame.Labels[lane]
		}
		if q := s.borrowed[lane]; q != learn.None {
			s.lanes.Q[lane], s.began[lane], s.borrowed[lane] = q, learn.None, learn.None
		}
		switch {
		case s.lanes.Outcome(lane) != product.Running:
			again = append(again, lane)
		case !s.mine(s.lanes.Q[lane]) && s.agent.id == s.Entry:
			again, s.leaving = append(again, lane), append(s.leaving, lane)
		default:
			s.observe(lane)
			s.aimer.start(lane, 0)
		}
	}
	return again, s.handOver(s.leaving)
}
