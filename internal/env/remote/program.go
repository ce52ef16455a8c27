// Package remote puts an environment in another process: [Start] drives a program that speaks the
// environment protocol, [Serve] is such a program, and [Check] tests one.
//
// A lane's results depend only on its seeds and actions, so it does not matter which of a program's
// processes a batch is given to.
package remote

import (
	"reflect"
	"runtime"
	"strings"
	"sync"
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

	description
	known *known // nil without shortcuts

	mutex    sync.Mutex
	children []*child
	opened   int // the number of batches that took their turn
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

// Start runs a command in the system's shell, and asks it to describe its environment.
func Start(command string, options ...Option) (*Program, error) {
	if strings.TrimSpace(command) == "" {
		return nil, fault.BadInput("the environment's command is empty")
	}
	p := &Program{command: command, timeout: DefaultTimeout}
	for _, option := range options {
		option(p)
	}
	first, err := p.startChild()
	if err != nil {
		return nil, err
	}
	if p.description, err = first.describe(p.wanted, p.wantsAll); err != nil {
		return nil, err
	}
	if p.wantsAll {
		p.wanted = p.spec.Propositions // so that the other processes need not look for them
	}
	if cores := runtime.GOMAXPROCS(0); p.processes < 1 && p.scene != nil {
		p.processes = 2 * cores
	} else if p.processes < 1 {
		p.processes = cores + cores%2
	}
	if p.children = []*child{first}; p.shortcuts {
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
	if place == inTurn {
		place = p.opened
		p.opened++
	}
	turn := place % p.processes
	for turn >= len(p.children) {
		c, err := p.startChild()
		if err != nil {
			return nil, err
		}
		p.children = append(p.children, c)
	}
	c := p.children[turn]
	if lanes > formats.MaxEnvLanes-c.lanes {
		return nil, fault.BadInput("a process of %s can have at most %d lanes", title(p.command), formats.MaxEnvLanes)
	}
	b := newBatch(p, c, lanes)
	c.lanes += lanes
	return b, nil
}

// greet makes sure that a child serves the same environment as the first. The caller has its lock.
func (p *Program) greet(c *child) error {
	if c.described {
		return nil
	}
	d, err := c.describe(p.wanted, false)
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
		all.Go(func() { c.stop() })
	}
	all.Wait()
	return nil
}
