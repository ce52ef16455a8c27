package pool

import (
	"iter"
	"sync/atomic"
)

// A Relay is a loop whose tasks can pause halfway, and go on on another core. With three tasks on
// two cores, one core runs a half and a whole, and the other a whole and a half.
type Relay struct {
	loop     *Loop
	n, split int // the first split of the n tasks are taken in halves
	arrivals []atomic.Uint32
	resume   []func() (struct{}, bool)
}

// NewRelay returns a relay for at most that many tasks. A task calls yield between its stages, and
// is taken to be half done at the call numbered halfway, from 1.
func NewRelay(most, halfway int, task func(i int, yield func())) *Relay {
	r := &Relay{arrivals: make([]atomic.Uint32, most), resume: make([]func() (struct{}, bool), most)}
	r.loop = NewLoop(func(turn int) {
		i := turn % r.n
		if i >= r.split {
			task(i, func() {})
			return
		}
		if turn < r.n {
			r.resume[i], _ = iter.Pull(halves(i, halfway, task)) // it always runs to its end, so needs no stop
			r.resume[i]()
		}
		// A second half needs its first to have ended and its turn to have come. The later of the two starts it.
		if r.arrivals[i].Add(1)%2 == 0 {
			r.resume[i]()
		}
	})
	return r
}

// halves returns a task as a coroutine that pauses once.
func halves(i, halfway int, task func(int, func())) iter.Seq[struct{}] {
	return func(pause func(struct{}) bool) {
		stages := 0
		task(i, func() {
			if stages++; stages == halfway {
				pause(struct{}{})
			}
		})
	}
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
