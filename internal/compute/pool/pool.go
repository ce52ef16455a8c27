// Package pool shares a fixed number of cores among nested parallel loops.
//
// Phases are the outer loop; the networks of one phase are an inner one. A core takes inner work
// only when no outer work is left, so spare cores help and busy ones are not disturbed. Which core
// runs a task never changes a result: tasks write to places of their own.
package pool

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

// spins is how often an idle core looks for work before it sleeps. That is some tenths of a
// millisecond, which outlasts the gaps between inner loops. Waking a thread takes as long as a task.
const spins = 1_000_000

// atWork counts the tasks that keep a core busy beside the program's first, here or in another process: those of waiting
// pools and of [RunAtOnce], less any that wait for a loop of their own.
var atWork atomic.Int64

// A Pool runs loops. The nil pool runs them on the caller alone.
type Pool struct {
	mu             sync.Mutex
	wake           *sync.Cond
	open           []*Loop // loops with tasks left to claim, oldest first
	closed         bool
	workers, spins int
	events         atomic.Uint64 // counts the changes that an idle core waits for

	brief *Pool // of a waiting pool: see [Pool.ForBriefTasks]
	lent  bool  // this is such a pool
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
func NewWaiting(cores int) *Pool {
	p := start(4*cores, 0)
	if p.brief = New(min(cores, runtime.NumCPU())); p.brief != nil {
		p.brief.lent = true
	}
	return p
}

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

// ForBriefTasks returns a pool for tasks that take less time than waking a thread does. That of a waiting pool shares
// out a loop only while half of the cores are idle.
func (p *Pool) ForBriefTasks() *Pool {
	if p == nil || p.spins > 0 {
		return p
	}
	return p.brief
}

// Close ends the pool's goroutines.
func (p *Pool) Close() {
	if p == nil {
		return
	}
	p.brief.Close()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	p.announce()
}

// Run calls the loop's body for 0 to n-1, and returns when all calls have.
func (p *Pool) Run(l *Loop, n int) {
	if p == nil || n <= 1 || p.lent && 2*(atWork.Load()+1) > int64(p.workers) {
		for i := range n {
			l.body(i)
		}
		return
	}
	p.count(-1)
	defer p.count(1)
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
	atWork.Add(int64(n))
	defer atWork.Add(-int64(n))
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() { l.body(i) })
	}
	all.Wait()
}

func (p *Pool) count(tasks int64) {
	if p.spins == 0 {
		atWork.Add(tasks)
	}
}

// The methods below are called with the lock held, and release it while they work or wait.

func (p *Pool) runOne(l *Loop) {
	i := l.claimed
	if l.claimed++; l.claimed == l.n {
		at := slices.Index(p.open, l)
		p.open = slices.Delete(p.open, at, at+1)
	}
	p.mu.Unlock()
	p.count(1)
	l.body(i)
	p.count(-1)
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
