package train

import (
	"cmp"
	"fmt"
	"math"

	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/learn"
	"parmod/internal/train/route"
)

// A Start is a state of the product from which an episode can begin.
type Start struct {
	Q        int
	Snapshot []byte // empty where the environment cannot take one
	T        int    // the steps that its episode has taken, where those count
	Origin   int    // the index, within its agent, of the sampler that reached it
	Via      int    // the entrance, in the plan's routes, of the way that led to it; 0 after a reset, route.None after any other edge
}

// entrance returns that of the way which led to a start, or else that of its state.
func (s *Start) entrance() int { return cmp.Or(max(s.Via, 0), s.Q) }

// A startBuffer is a phase's initial state buffer: a queue of bounded length.
type startBuffer struct {
	starts []Start
	added  int // ever
	limit  int
}

// add keeps a copy of a start, in place of the oldest if there is no room.
func (b *startBuffer) add(s Start) {
	added := b.added
	b.put(added%b.limit, s)
	b.added = added + 1
}

// put keeps a copy of a start at a place that is in use, or at the first that is not.
func (b *startBuffer) put(at int, s Start) {
	b.added = max(b.added, at+1)
	slot := &flat.Resize(&b.starts, min(b.added, b.limit))[at]
	s.Snapshot = append(slot.Snapshot[:0], s.Snapshot...)
	*slot = s
}

// clear empties the buffer, and keeps its space.
func (b *startBuffer) clear() { b.starts, b.added = b.starts[:0], 0 }

// state lists the starts, which must be in the phase of that agent.
func (b *startBuffer) state(c *state.Codec, p *Plan, agent int) {
	c.Int("added", &b.added, 0, math.MaxInt)
	starts := flat.Resize(&b.starts, min(b.added, b.limit))
	qs, snapshots := make([]int64, len(starts)), make([][]byte, len(starts))
	for i, s := range starts {
		qs[i], snapshots[i] = int64(s.Q), s.Snapshot
	}
	state.Array(c, "q", qs)
	c.Blobs("snapshots", snapshots)
	for i := 0; i < len(starts) && c.Loading(); i++ {
		q := int(qs[i])
		if q < 0 || q >= len(p.Network) || p.Task.Rank[q] < 0 || p.agentOf(q) != agent {
			c.Fail(fmt.Errorf("DFA state %d is not in phase %d", q, p.Ranks[agent]))
		}
		starts[i].Q, starts[i].Snapshot = q, snapshots[i]
	}
	c.Optional("history", func(c *state.Codec) {
		times, origins := make([]int64, len(starts)), make([]int64, len(starts))
		for i, s := range starts {
			times[i], origins[i] = int64(s.T), int64(s.Origin)
		}
		state.Array(c, "t", times)
		state.Array(c, "origin", origins)
		for i := 0; i < len(starts) && c.Loading(); i++ {
			starts[i].T, starts[i].Origin = int(times[i]), int(origins[i])
		}
	})
	if p.Routes == nil {
		return
	}
	vias := make([]int, len(starts))
	for i, s := range starts {
		vias[i] = s.Via
	}
	c.Ints("via", vias, route.None, math.MaxInt)
	for i := 0; i < len(starts) && c.Loading(); i++ {
		starts[i].Via = vias[i]
		c.Fail(p.CheckStart(&starts[i]))
	}
}

// CheckStart returns an error unless an episode can begin from a start that came from outside.
func (p *Plan) CheckStart(s *Start) error {
	if s.Q < 0 || s.Q >= len(p.Network) || p.Network[s.Q] == learn.None {
		return fmt.Errorf("no episode can start in DFA state %d", s.Q)
	}
	if e := s.entrance(); e != s.Q && (p.Routes == nil || !p.Routes.Enters(e, s.Q)) {
		return fmt.Errorf("way %d does not lead to DFA state %d", e, s.Q)
	}
	return nil
}
