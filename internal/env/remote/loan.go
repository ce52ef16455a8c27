package remote

import (
	"io"
	"slices"
	"sync"
	"time"

	"parmod/formats"
)

// This file lets a program use the processes of other machines, and lend its own.

const (
	// worthBorrowing is the time of a lane's step from which a network's round trip costs less than it saves.
	worthBorrowing = time.Millisecond
	// loanRest is how long a process of this machine stands in for one that was borrowed and lost.
	loanRest = 30 * time.Second
)

// A Lender is another machine that runs the same program.
type Lender struct {
	Name      string
	Processes int
	// Start does not wait. It returns the stdout and stdin of a process, which closing them ends.
	Start func() io.ReadWriteCloser
}

// A loan is a turn whose process a lender runs.
type loan struct {
	Lender
	failed time.Time
}

// fail notes that the process was lost. The loan may be nil.
func (l *loan) fail() {
	if l != nil && l.failed.IsZero() {
		l.failed = time.Now()
	}
}

// Borrow spreads the lanes of a [Sturdy] program over the processes of some lenders too, in place of any earlier ones,
// if its steps are slow. Episodes that move are played again, so they must repeat. No batch may be in use meanwhile.
// It returns the number of processes that are borrowed.
func (p *Program) Borrow(lenders []Lender) int {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.ledger == nil || p.keepsWhole() || len(p.borrowed) == 0 && p.pace.mean() < worthBorrowing {
		return 0
	}
	var turns []int
	spare := slices.Clone(p.borrowed)
	for _, lender := range lenders {
		for range lender.Processes {
			at := slices.IndexFunc(spare, func(turn int) bool {
				l := p.loans[turn]
				return l.Name == lender.Name && (l.failed.IsZero() || time.Since(l.failed) < loanRest)
			})
			if at >= 0 {
				turns, spare = append(turns, spare[at]), slices.Delete(spare, at, at+1)
				continue
			}
			turn := p.newTurn()
			turns, p.loans[turn] = append(turns, turn), &loan{Lender: lender}
		}
	}
	for _, turn := range spare {
		p.retire(turn)
	}
	if !slices.Equal(turns, p.borrowed) {
		p.borrowed = turns
		p.layout.Add(1)
	}
	return len(turns)
}

func (p *Program) borrowChild(link io.ReadWriteCloser) *child {
	c := &child{program: p, exited: make(chan struct{}), stream: formats.NewEnvStream(link, link)}
	c.kill = sync.OnceFunc(func() {
		_ = link.Close() // the lender also ends a process whose borrower is gone
		close(c.exited)
	})
	c.stdin, c.stdout = closer(c.kill), closer(c.kill)
	go c.watch()
	return c
}

type closer func()

func (c closer) Close() error { c(); return nil }

// Lend starts a process for another machine, and returns its stdout and stdin. Closing them ends it.
func (p *Program) Lend() (io.ReadWriteCloser, error) {
	c, err := p.startChild()
	if err != nil {
		return nil, err
	}
	return struct {
		io.Reader
		io.Writer
		io.Closer
	}{c.stdout.(io.Reader), c.stdin.(io.Writer), closer(func() { c.stop() })}, nil
}
