package remote

import (
	"slices"
	"sync"

	"parmod/internal/env"
)

// A spread is a batch whose lanes are dealt to processes, which work at once.
type spread struct {
	program  *Program
	place    env.Place
	frame    *env.Frame
	journals []journal // by lane
	parts    []*part
	partOf   []*part // by lane
	layout   int64   // of the program, when the parts were made

	// The request under way.
	op      operation
	seeds   []uint64
	actions []float64
	saved   [][]byte
	working sync.WaitGroup
}

type operation int

const (
	resetting operation = iota
	stepping
	saving
	restoring
)

// A part is a run of a spread's lanes in one process.
type part struct {
	env.Batch
	first, end, turn int

	// Its share of the request.
	lanes, indices []int
	seeds          []uint64
	saved          [][]byte
	err            error
}

// arrange deals the lanes to the processes that there are now. Those that have begun are played again from their
// journals. The caller has the program's lock.
func (s *spread) arrange() error {
	p, lanes := s.program, len(s.journals)
	for _, old := range s.parts {
		if p.oneLane {
			p.retire(old.turn)
		}
	}
	s.parts, s.partOf, s.layout = nil, nil, p.layout.Load()
	for first, end := 0, 0; first < lanes; first = end {
		turn := p.turnOf(s.place, first, lanes)
		for end++; end < lanes && !p.oneLane && p.turnOf(s.place, end, lanes) == turn; {
			end++
		}
		b, turn, err := p.seat(turn, view(s.frame, first, end))
		if err != nil {
			return err
		}
		t := &part{Batch: b, first: first, end: end, turn: turn}
		if p.ledger != nil {
			t.Batch = newRecovering(b, turn, s.journals[first:end])
		}
		s.parts, s.partOf = append(s.parts, t), append(s.partOf, slices.Repeat([]*part{t}, end-first)...)
	}
	return nil
}

// view returns a frame that shares the memory of some lanes of another.
func view(f *env.Frame, first, end int) *env.Frame {
	n := len(f.Labels)
	return &env.Frame{
		State: rows(f.State, first, end, n), Labels: f.Labels[first:end], Margins: rows(f.Margins, first, end, n),
		Reward: f.Reward[first:end], Terminated: f.Terminated[first:end], Truncated: f.Truncated[first:end],
		Mask: rows(f.Mask, first, end, n), Faulted: f.Faulted[first:end],
	}
}

// rows returns some rows of a table that has n.
func rows[T any](table []T, first, end, n int) []T {
	width := len(table) / n
	return table[first*width : end*width]
}

func (s *spread) Frame() *env.Frame { return s.frame }

func (s *spread) Reset(lanes []int, seeds []uint64) error {
	s.op, s.seeds, s.saved = resetting, seeds, nil
	return s.request(lanes)
}

func (s *spread) Step(lanes []int, actions []float64) error {
	s.op, s.seeds, s.saved, s.actions = stepping, nil, nil, actions
	return s.request(lanes)
}

func (s *spread) Snapshot(dst [][]byte, lanes []int) error {
	s.op, s.seeds, s.saved = saving, nil, dst
	return s.request(lanes)
}

func (s *spread) Restore(lanes []int, snapshots [][]byte, seeds []uint64) error {
	s.op, s.seeds, s.saved = restoring, seeds, snapshots
	return s.request(lanes)
}

// request has each part do its share, and returns the error of the first that fails.
func (s *spread) request(lanes []int) (err error) {
	if p := s.program; s.layout != p.layout.Load() {
		p.mutex.Lock()
		err = s.arrange()
		p.mutex.Unlock()
	}
	if err != nil || len(lanes) == 0 {
		return err
	}
	for i, lane := range lanes {
		t := s.partOf[lane]
		t.lanes, t.indices = append(t.lanes, lane-t.first), append(t.indices, i)
	}
	own := s.partOf[lanes[0]]
	for _, t := range s.parts {
		if t != own && len(t.lanes) > 0 {
			s.working.Go(func() { s.work(t) })
		}
	}
	s.work(own)
	s.working.Wait()
	for _, t := range slices.Backward(s.parts) {
		if t.err != nil {
			err = t.err
		}
		s.frame.Replayed += t.Frame().Replayed
		t.lanes, t.indices, t.err, t.Frame().Replayed = t.lanes[:0], t.indices[:0], nil, 0
	}
	return err
}

func (s *spread) work(t *part) {
	seeds, saved := pick(&t.seeds, s.seeds, t.indices), pick(&t.saved, s.saved, t.indices)
	switch s.op {
	case resetting:
		t.err = t.Reset(t.lanes, seeds)
	case stepping:
		t.err = t.Step(t.lanes, rows(s.actions, t.first, t.end, len(s.journals)))
	case restoring:
		t.err = t.Restore(t.lanes, saved, seeds)
	case saving:
		t.err = t.Snapshot(saved, t.lanes)
		for j, i := range t.indices {
			s.saved[i] = saved[j]
		}
	}
}

// pick returns some entries of a list, in the space of another, or nil if the list is.
func pick[T any](space *[]T, list []T, indices []int) []T {
	if list == nil {
		return nil
	}
	*space = (*space)[:0]
	for _, i := range indices {
		*space = append(*space, list[i])
	}
	return *space
}
