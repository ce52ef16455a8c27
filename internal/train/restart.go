package train

import (
	"cmp"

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
			handed[i].Via = s.pursuit.Via(lane, s.from[lane])
		}
		if s.mine(handed[i].Q) { // a rehearsal lasts only as long as the discount looks ahead
			handed[i].T = max(handed[i].T, s.Task.Spec.Horizon-int(1/max(1-s.Config.Gamma, 1e-6)))
		}
	}
	return err
}

// rehearses reports whether a lane's state is to be a start of its own phase. Those in which a requirement has just come
// under threat are, since they are rare and yet decide the success rate. Only episodes from a reset offer them.
func (s *sampler) rehearses(lane int) bool {
	m := s.lanes.Monitored(lane)
	return m != nil && s.began[lane] == 0 && s.Snapshots && s.Rewards.Threatened(m)
}

// startAt returns the state of a lane as a start.
func (s *sampler) startAt(lane int, snapshot []byte) Start {
	start := Start{Q: s.lanes.Q[lane], Snapshot: snapshot, Origin: s.index}
	if s.Config.KeepTime {
		start.T = s.lanes.T[lane]
	}
	return start
}

// atHand reports whether a start is cheap to restore. Samplers of the same index share a process, which may still
// hold a copy of what would have to be replayed.
func (s *sampler) atHand(start *Start) bool {
	return !s.Source.Spec().Replay || start.Origin == s.index
}

// archive saves the states of some lanes for the search.
func (s *sampler) archive(lanes []int) error {
	snapshots := flat.Resize(&s.archived, len(lanes))
	if err := s.lanes.Snapshot(snapshots, lanes); err != nil {
		return err
	}
	for i, lane := range lanes {
		start := s.startAt(lane, snapshots[i])
		start.T = min(start.T, s.Task.Spec.Horizon/2) // a search is no measure of the time that it takes to get there
		s.party.Keep(start)
	}
	return nil
}

// begin readies a lane whose episode has just started, or has come into another DFA state from another phase.
func (s *sampler) begin(lane, via int) {
	s.observe(lane)
	s.aim(lane, via)
	if s.party != nil && s.mine(s.lanes.Q[lane]) {
		s.step.Variables = s.Variables(s.step.Variables[:0], s.lanes, lane)
		s.party.Begin(lane, s.lanes.Q[lane], s.step.Variables)
	}
}

// aim gives a lane its aim in the DFA state that it has come into, and reports whether that is a trial.
func (s *sampler) aim(lane, via int) (trial bool) {
	trial = s.pursuit.Begin(lane, via, s.began[lane] != learn.None, s.random)
	s.ShowAim(s.observation(lane), s.pursuit.Aim(lane))
	return trial
}

// resume starts lanes from saved states, and returns those that are to be reset instead.
func (s *sampler) resume(lanes []int) (fresh []int, err error) {
	fresh, s.chosen, s.snapshots, s.seeds = lanes[:0], s.chosen[:0], s.snapshots[:0], s.seeds[:0]
	var repeated []int
	for _, lane := range lanes {
		start, again := s.RepairStart(s.agent.id, s.random)
		if start != nil {
			s.began[lane] = learn.None
		} else if start = s.pick(lane); start == nil {
			fresh = append(fresh, lane)
			continue
		}
		s.lanes.Q[lane], s.lanes.T[lane] = start.Q, start.T
		if s.vias[lane] = start.Via; again {
			repeated, err = append(repeated, lane), cmp.Or(err, s.lanes.Restore([]int{lane}, [][]byte{start.Snapshot}, nil))
			continue
		}
		s.chosen, s.snapshots, s.seeds = append(s.chosen, lane), append(s.snapshots, start.Snapshot), append(s.seeds, s.random.Uint64())
	}
	if err := cmp.Or(err, s.lanes.Restore(s.chosen, s.snapshots, s.seeds)); err != nil {
		return nil, err
	}
	s.chosen = append(s.chosen, repeated...)
	for _, lane := range s.chosen {
		if s.witness(lane); s.Over(s.lanes, lane) { // a replay has gone astray
			fresh = append(fresh, lane)
		}
		s.begin(lane, s.vias[lane])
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
		if s.began[lane] = 0; s.party.Borrowed(lane) { // as if the earlier phases were done
			s.lanes.Q[lane], s.began[lane] = s.agent.quota.Draw(&s.agent.starts, s.random).Q, learn.None
		}
		s.witness(lane)
		switch {
		case s.lanes.Outcome(lane) != product.Running:
			again = append(again, lane)
		case !s.mine(s.lanes.Q[lane]) && s.agent.id == s.Entry:
			again, s.leaving = append(again, lane), append(s.leaving, lane)
		default:
			s.begin(lane, 0)
		}
	}
	return again, s.handOver(s.leaving)
}
