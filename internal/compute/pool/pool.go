// Package pool shares a fixed number of cores among nested parallel loops.
//
// Phases are the outer loop; the networks of one phase are an inner one. A core takes inner work
// only when no outer work is left, so spare cores help and busy ones are not disturbed. Which core
// runs a task never changes a result: tasks write to places of their own.
package pool

import (
	"slices"
	"sync"
	"sync/atomic"
)

// spins is how often an idle core looks for work before it sleeps. That is some tenths of a
// millisecond, which outlasts the gaps between inner loops. Waking a thread takes as long as a task.
const spins = 1_000_000

// A Pool runs loops. The nil pool runs them on the caller alone.
type Pool struct {
	mu             sync.Mutex
	wake           *sync.Cond
	open           []*Loop // loops with tasks left to claim, oldest first
	closed         bool
	workers, spins int
	events         atomic.Uint64 // counts the changes that an idle core waits for
}

// A Loop is a loop body. It is made once and run many times, which allocates nothing.
type Loop struct {
	body             func(i int)
	n, claimed, done int
}

// NewLoop returns the loop with that body.
func NewLoop(body func(i int)) *Loop { return &Loop{body: body} }

// New returns a pool that keeps that many cores busy, the caller's among them.
func New(workers int) *Pool { return start(workers, spins) }

// NewWaiting returns a pool for tasks that mostly wait for other processes. It runs several for each
// core, and an idle one sleeps at once, since those processes need the cores.
func NewWaiting(cores int) *Pool { return start(4*cores, 0) }

func start(workers, spins int) *Pool {
	if workers <= 1 {
		return nil
	}
	p := &Pool{workers: workers, spins: spins}
	p.wake = sync.NewCond(&p.mu)
	for range workers - 1 {
		go func() {
			p.mu.Lock()
			defer p.mu.Unlock()
			for !p.closed {
				p.help()
			}
		}()
	}
	return p
}

// ForBriefTasks returns the pool if it suits tasks that take less time than waking a thread does, and
// otherwise nil.
func (p *Pool) ForBriefTasks() *Pool {
	if p == nil || p.spins == 0 {
		return nil
	}
	return p
}

// Close ends the pool's goroutines.
func (p *Pool) Close() {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	p.announce()
}

// Run calls the loop's body for 0 to n-1, and returns when all calls have.
func (p *Pool) Run(l *Loop, n int) {
	if p == nil || n <= 1 {
		for i := range n {
			l.body(i)
		}
		return
	}
	p.mu.Lock()
	l.n, l.claimed, l.done = n, 0, 0
	p.open = append(p.open, l)
	p.announce()
	for l.claimed < n {
		p.runOne(l)
	}
	for l.done < n {
		p.help()
	}
	p.mu.Unlock()
}

// RunAtOnce is like [Pool.Run], with a goroutine for each task. It suits tasks that each wait for a process of
// their own, and keeps them from the cores of any pool.
func RunAtOnce(l *Loop, n int) {
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() { l.body(i) })
	}
	all.Wait()
}

// The methods below are called with the lock held, and release it while they work or wait.

func (p *Pool) runOne(l *Loop) {
	i := l.claimed
	if l.claimed++; l.claimed == l.n {
		at := slices.Index(p.open, l)
		p.open = slices.Delete(p.open, at, at+1)
	}
	p.mu.Unlock()
	l.body(i)
	p.mu.Lock()
	if l.done++; l.done == l.n {
		p.announce()
	}
}

// help runs a task of the oldest loop or, if there is none, waits until something happens.
func (p *Pool) help() {
	if len(p.open) > 0 {
		p.runOne(p.open[0])
		return
	}
	seen := p.events.Load()
	p.mu.Unlock()
	for i := 0; i < p.spins && p.events.Load() == seen; i++ {
	}
	p.mu.Lock()
	if p.events.Load() == seen {
		p.wake.Wait()
	}
}

func (p *Pool) announce() {
	p.events.Add(1)
	p.wake.Broadcast()
}
