package starts

import (
	"parmod/internal/compute/flat"
	"parmod/internal/compute/rng"
)

// leastFlow is what an entrance counts for that lies on no route in use.
const leastFlow = 0.02

// A Quota shares a phase's start states among its entrances as the planner means episodes to come, and
// not as they do come. An easy way into a dead end would otherwise crowd out the few starts of a hard
// way that leads on. Without routes all starts are alike.
type Quota struct {
	flow           []float64 // by entrance, as in route.Directions; empty without routes
	counts, shares []float64 // by entrance: the starts that there are, and the share that is its due
}

// review brings the quota up to date with a buffer.
func (q *Quota) review(b *Buffer) {
	clear(flat.Resize(&q.counts, len(q.flow)))
	clear(flat.Resize(&q.shares, len(q.flow)))
	total := 0.0
	for i := 0; i < len(b.Starts) && len(q.flow) > 0; i++ {
		e := b.Starts[i].Entrance()
		if q.counts[e]++; q.counts[e] == 1 {
			q.shares[e] = q.flow[e] + leastFlow
			total += q.shares[e]
		}
	}
	for e := 0; e < len(q.shares) && total > 0; e++ {
		q.shares[e] /= total
	}
}

// Admit adds starts to a buffer, each in place of the next whose entrance has its due.
func (q *Quota) Admit(b *Buffer, starts []Start, flow []float64) {
	const rounding = 0.01
	q.flow = flow
	for _, s := range starts {
		for q.review(b); len(flow) > 0 && len(b.Starts) == b.Limit; b.added++ {
			if e := b.Starts[b.added%b.Limit].Entrance(); q.counts[e]+rounding >= q.shares[e]*float64(b.Limit) {
				break
			}
		}
		b.Add(s)
	}
	q.review(b)
}

// Draw picks a start from a buffer that is not empty.
func (q *Quota) Draw(b *Buffer, random rng.Stream) *Start {
	if len(q.flow) == 0 {
		return &b.Starts[random.IntN(len(b.Starts))]
	}
	left := random.Float64()
	for i := range b.Starts {
		e := b.Starts[i].Entrance()
		if left -= q.shares[e] / q.counts[e]; left < 0 {
			return &b.Starts[i]
		}
	}
	return &b.Starts[0]
}
