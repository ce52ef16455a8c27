package pool

import "sync/atomic"

// A Relay is a loop whose tasks come in two halves, the second of which may run on another core.
// With three tasks on two cores, one core runs a half and a whole, and the other a whole and a half.
type Relay struct {
	loop     *Loop
	n, split int // the first split of the n tasks are taken in halves
	arrivals []atomic.Uint32
}

// NewRelay returns a relay for at most that many tasks. Each has first called, and then second.
func NewRelay(most int, first, second func(i int)) *Relay {
	r := &Relay{arrivals: make([]atomic.Uint32, most)}
	r.loop = NewLoop(func(turn int) {
		i := turn % r.n
		if turn < r.n {
			first(i)
		}
		// A second half needs its first to have ended and its turn to have come. The later of the two starts it.
		if i >= r.split || r.arrivals[i].Add(1)%2 == 0 {
			second(i)
		}
	})
	return r
}

// RunRelay runs the tasks from 0 to n-1. It splits those that are left over once every core has
// as many as the others: their first halves go before the whole tasks, and their second halves after.
func (p *Pool) RunRelay(r *Relay, n int) {
	r.n, r.split = n, 0
	if p != nil && n > p.workers {
		r.split = n % p.workers
	}
	p.Run(r.loop, n+r.split)
}
