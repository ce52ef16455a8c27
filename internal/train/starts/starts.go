// Package starts keeps the states from which a phase begins its episodes: the paper's initial state buffer.
package starts

import (
	"cmp"
	"math"

	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
)

// A Start is a state of the product from which an episode can begin.
type Start struct {
	Q        int
	Snapshot []byte // empty where the environment cannot take one
	T        int    // the steps that its episode has taken, where those count
	Origin   int    // the index, within its agent, of the sampler that reached it
	Via      int    // the entrance, in the plan's routes, of the way that led to it; 0 after a reset, route.None after any other edge
}

// Entrance returns that of the way which led to a start, or else that of its state.
func (s *Start) Entrance() int { return cmp.Or(max(s.Via, 0), s.Q) }

// A Buffer is a queue of bounded length.
type Buffer struct {
	Starts []Start
	Limit  int
	added  int // ever
}

// Add keeps a copy of a start, in place of the oldest if there is no room.
func (b *Buffer) Add(s Start) {
	added := b.added
	b.Put(added%b.Limit, s)
	b.added = added + 1
}

// Put keeps a copy of a start at a place that is in use, or at the first that is not.
func (b *Buffer) Put(at int, s Start) {
	b.added = max(b.added, at+1)
	slot := &flat.Resize(&b.Starts, min(b.added, b.Limit))[at]
	s.Snapshot = append(slot.Snapshot[:0], s.Snapshot...)
	*slot = s
}

// Clear empties the buffer, and keeps its space.
func (b *Buffer) Clear() { b.Starts, b.added = b.Starts[:0], 0 }

// State lists the starts. Each that is loaded must pass a check.
func (b *Buffer) State(c *state.Codec, check func(*Start) error) {
	c.Int("added", &b.added, 0, math.MaxInt)
	starts := flat.Resize(&b.Starts, min(b.added, b.Limit))
	column := func(name string, least int, field func(*Start) *int) {
		numbers := make([]int, len(starts))
		for i := range starts {
			numbers[i] = *field(&starts[i])
		}
		c.Ints(name, numbers, least, math.MaxInt)
		for i := range starts {
			*field(&starts[i]) = numbers[i]
		}
	}
	column("q", 0, func(s *Start) *int { return &s.Q })
	snapshots := make([][]byte, len(starts))
	for i, s := range starts {
		snapshots[i] = s.Snapshot
	}
	c.Blobs("snapshots", snapshots)
	c.Optional("history", func(*state.Codec) {
		column("t", 0, func(s *Start) *int { return &s.T })
		column("origin", 0, func(s *Start) *int { return &s.Origin })
	})
	if c.Has("via") {
		column("via", -1, func(s *Start) *int { return &s.Via })
	}
	for i := 0; i < len(starts) && c.Loading(); i++ {
		starts[i].Snapshot = snapshots[i]
		c.Fail(check(&starts[i]))
	}
}
