package train

import (
	"fmt"
	"math"

	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
)

// A Start is a state of the product from which an episode can begin.
type Start struct {
	Q        int
	Snapshot []byte // empty where the environment cannot take one
}

// A startBuffer is a phase's initial state buffer: a queue of bounded length.
type startBuffer struct {
	starts []Start
	added  int // ever
	limit  int
}

// add keeps a copy of a start, in place of the oldest if there is no room.
func (b *startBuffer) add(s Start) {
	slot := &flat.Resize(&b.starts, min(b.added+1, b.limit))[b.added%b.limit]
	slot.Q, slot.Snapshot = s.Q, append(slot.Snapshot[:0], s.Snapshot...)
	b.added++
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
}
