// Package remote puts an environment in another process: [Start] drives a program that speaks the
// environment protocol, [Serve] is such a program, and [Check] tests one.
//
// A lane's results depend only on its seeds and actions, so it does not matter which of a program's
// processes a batch is given to.
package remote

import (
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
	children []*child // nil for a lane's own that has not been needed yet
	opened   int      // the number of batches that took their turn
	closed   bool
}

// An Option changes how a program is run.
type Option func(*Program)

// Timeout sets how long the program may take over one request. Zero is for ever.
func Timeout(d time.Duration) Option { return func(p *Program) { p.timeout = d } }

// Processes sets how many processes may run. Each batch gets one of its own until there are that
// many. Zero is the default: one for each core, made even. A built-in scene starts at once and steps
// faster than it is asked to, so it gets two for each core.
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
	p := &Program{command: command, timeout: DefaultTimeout, ending: context.Background()}
	for _, option := range options {
		option(p)
	}
	first, err := p.startChild()
	if err != nil {
		return nil, err
	}
	if p.description, err = first.describe(p.greeting()); err != nil {
		return nil, err
	}
	if p.wantsAll {
		p.wanted, p.wantsAll = p.spec.Propositions, false // so that the other processes need not look for them
	}
	if cores := runtime.GOMAXPROCS(0); p.processes < 1 && p.scene != nil {
		p.processes = 2 * cores
	} else if p.processes < 1 {
		p.processes = cores + cores%2
	}
	p.children, p.starting = []*child{first}, make(chan struct{}, p.processes)
	if p.ledger != nil && p.checksLanes {
		if err := p.checkLanes(); err != nil {
			p.Close()
			return nil, err
		}
	}
	if p.categories = categoriesOf(p.spec.Variables); p.shortcuts {
		p.known = newKnown(&p.spec)
	}
	return p, nil
}

// Spec implements [env.Source].
func (p *Program) Spec() *env.Spec { return &p.spec }

// Scene implements [env.Source].
func (p *Program) Scene() []byte { return p.scene }

// Open implements [env.Source]. It does not wait for a new process, so several can start at once.
func (p *Program) Open(lanes int) (env.Batch, error) { return p.open(lanes, inTurn) }

// inTurn is the place of a batch that may go to any process.
const inTurn = -1

// At serves [env.At].
func (p *Program) At(place int) env.Source { return placed{p, place} }

type placed struct {
	*Program
	place int
}

func (p placed) Open(lanes int) (env.Batch, error) { return p.open(lanes, p.place) }

func (p *Program) open(lanes, place int) (env.Batch, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if lanes < 1 {
		return nil, fault.BadInput("a batch needs at least one lane, not %d", lanes)
	}
	if p.isPlain && lanes > 1 {
		return nil, fault.BadInput("a plain loop has one lane, not %d", lanes)
	}
	if p.closed {
		return nil, fault.Failure("%s has been closed", title(p.command))
	}
	if p.oneLane {
		return p.openSpread(lanes), nil
	}
	if place == inTurn {
		place = p.opened
		p.opened++
	}
	turn := place % p.processes
	c, err := p.child(turn)
	if err != nil {
		return nil, err
	}
	if lanes > formats.MaxEnvLanes-c.lanes {
		return nil, fault.BadInput("a process of %s can have at most %d lanes", title(p.command), formats.MaxEnvLanes)
	}
	b := newBatch(p, c, c.lanes, env.NewFrame(&p.spec, lanes))
	if c.lanes += lanes; p.ledger != nil {
		return newRecovering(b, turn), nil
	}
	return b, nil
}

// child returns the process that has a turn, and starts any up to it.
func (p *Program) child(turn int) (*child, error) {
	for turn >= len(p.children) {
		c, err := p.startChild()
		if err != nil {
			return nil, err
		}
		p.children = append(p.children, c)
	}
	return p.children[turn], nil
}

// replace returns the process that has the turn of a lost one, and starts it if no other batch has.
func (p *Program) replace(turn int, lost *child) (*child, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.closed {
		return lost, fault.Failure("%s has been closed", title(p.command))
	}
	if p.children[turn] == lost {
		c, err := p.startChild()
		if err != nil {
			return lost, err
		}
		if p.children[turn] = c; lost != nil {
			c.lanes, c.lastTry = lost.lanes, !lost.described
		}
	}
	return p.children[turn], nil
}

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
	var all sync.WaitGroup
	for _, c := range p.children {
		if c != nil {
			all.Go(func() { c.stop() })
		}
	}
	all.Wait()
	return nil
}
