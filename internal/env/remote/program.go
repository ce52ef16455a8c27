// Package remote puts an environment in another process: [Start] drives a program that speaks the
// environment protocol, [Serve] is such a program, and [Check] tests one.
//
// A lane's results depend only on its seeds and actions, so it does not matter which of a program's
// processes a batch is given to.
package remote

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
)

// DefaultTimeout is how long a program may take over one request, its start included.
const DefaultTimeout = time.Minute

// A Program is the [env.Source] of a command. It runs the command in several processes, so that
// batches can be stepped at once. They end with [Program.Close] or, however it ends, with this process.
type Program struct {
	command   string
	timeout   time.Duration
	processes int
	cores     int
	wanted    []string // the task's propositions
	wantsAll  bool
	isPlain   bool // see [env.Plain]

	ending context.Context
	ledger *ledger // nil if every fault is an error

	description
	known *known // nil without shortcuts
	pace  pace

	categories []int       // the state variables that are
	strayed    atomic.Bool // a value has been out of its space

	oneLane  bool          // each lane has a process of its own
	starting chan struct{} // has an entry for each of those that is starting

	mutex    sync.Mutex
	children map[int]*child // by turn
	loans    map[int]*loan  // by turn, for the processes of other machines
	borrowed []int          // those of their turns that lanes are dealt to
	layout   atomic.Int64   // rises when those change
	opened   int            // the batches that had no place
	seated   int            // the turns of this machine that a lane has to itself
	turns    int            // the next that is new
	retiring sync.WaitGroup
	closed   bool
}

// An Option changes how a program is run.
type Option func(*Program)

// Timeout sets how long the program may take over one request. Zero is for ever.
func Timeout(d time.Duration) Option { return func(p *Program) { p.timeout = d } }

// Processes sets over how many processes lanes are spread. Zero is the default: one for each core.
func Processes(n int) Option { return func(p *Program) { p.processes = n } }

// Propositions tells the program which names the task uses. One whose labels are open-ended then
// serves those.
func Propositions(names []string) Option { return func(p *Program) { p.wanted = names } }

// AllPropositions tells the program that any name may be asked for later. One whose labels are open-ended
// then looks for all that it has.
func AllPropositions() Option { return func(p *Program) { p.wantsAll = true } }

// Sturdy is for a long run. A rare fault then costs one episode, lanes that disturb each other get a process
// each, and the log tells of faults and of values that are out of their space.
// Frequent faults are still an error.
func Sturdy(log func(format string, args ...any)) Option {
	return func(p *Program) { p.ledger = &ledger{log: log} }
}

// WindDown follows [Sturdy]. The error of frequent faults goes to stop, and they are borne a little longer, so
// that the tool can end in good order.
func WindDown(stop func(error)) Option { return func(p *Program) { p.ledger.stop = stop } }

// Ending gives a context that ends when the tool is told to. A request that hangs then soon fails, with its cause.
func Ending(ctx context.Context) Option { return func(p *Program) { p.ending = ctx } }

// Start runs a command in the system's shell, and asks it to describe its environment.
func Start(command string, options ...Option) (*Program, error) {
	if strings.TrimSpace(command) == "" {
		return nil, fault.BadInput("the environment's command is empty")
	}
	p := &Program{command: command, timeout: DefaultTimeout, ending: context.Background(), cores: runtime.GOMAXPROCS(0)}
	p.children, p.loans = map[int]*child{}, map[int]*loan{}
	for _, option := range options {
		option(p)
	}
	if err := p.meet(); err != nil {
		p.Close()
		return nil, err
	}
	if p.categories = categoriesOf(p.spec.Variables); p.shortcuts {
		p.known = newKnown(&p.spec)
	}
	return p, nil
}

// meet starts the first process, and learns from it what the environment is like.
func (p *Program) meet() error {
	first, err := p.child(0)
	if err == nil && p.ledger != nil && cmp.Or(p.processes, p.cores) > 1 { // a core would be idle meanwhile
		_, err = p.child(1)
	}
	if err == nil {
		p.description, err = first.describe(p.greeting())
	}
	if err != nil {
		return err
	}
	if p.wantsAll {
		p.wanted, p.wantsAll = p.spec.Propositions, false // so that the other processes need not look for them
	}
	p.processes = cmp.Or(p.processes, p.processesFor(p.cores))
	if p.starting = make(chan struct{}, p.processes); p.ledger != nil && p.checksLanes {
		return p.checkLanes()
	}
	return nil
}

// Spec implements [env.Source].
func (p *Program) Spec() *env.Spec { return &p.spec }

// Scene implements [env.Source].
func (p *Program) Scene() []byte { return p.scene }

// greeting returns the first request to a process.
func (p *Program) greeting() *formats.EnvRequest {
	return &formats.EnvRequest{
		Op: formats.EnvDescribe, Header: header, Propositions: p.wanted, AllPropositions: p.wantsAll,
		TakesBytes: true, TakesFaults: p.ledger != nil, OneLane: p.oneLane,
	}
}

// greet makes sure that a child serves the same environment as the first. The caller has its lock.
func (p *Program) greet(c *child) error {
	if c.described {
		return nil
	}
	d, err := c.describe(p.greeting())
	if lost, ok := errors.AsType[*loss](err); ok { // no lane is to blame, and it gets one more try
		if c.lastTry {
			c.err = lost.err
		}
		return c.err
	}
	d.spec.Notes = p.spec.Notes // they are for people, and may name a process or a time
	d.plain = p.plain
	if err == nil && !reflect.DeepEqual(d, p.description) && (!p.isPlain || !p.fits(&d)) {
		return c.fail("described another environment when it was run a second time")
	}
	return err
}

// Close implements [env.Source]. It closes each process's stdin, and kills any that does not then exit.
func (p *Program) Close() error {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.closed = true
	for _, c := range p.children {
		p.retiring.Go(func() { c.stop() })
	}
	p.retiring.Wait()
	return nil
}
