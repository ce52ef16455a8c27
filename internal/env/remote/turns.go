package remote

import (
	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
)

// This file decides which process has which lane. A process is known by its turn, which passes to the one that
// replaces it. The turns of this machine come first, then those that stand aside, and then any others.

// manyProcesses is the number from which a process has so few lanes that one more would slow it by half.
const manyProcesses = 8

// Processes implements [env.Spreader].
func (p *Program) Processes() int { return p.processes }

// At implements [env.Spreader].
func (p *Program) At(place env.Place) env.Source { return placed{p, place} }

type placed struct {
	*Program
	place env.Place
}

func (p placed) Open(lanes int) (env.Batch, error) { return p.open(lanes, &p.place) }

// Open implements [env.Source]. The batch is taken to be stepped alone. It does not wait for a new process, so
// several can start at once.
func (p *Program) Open(lanes int) (env.Batch, error) { return p.open(lanes, nil) }

func (p *Program) open(lanes int, place *env.Place) (env.Batch, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if lanes < 1 {
		return nil, fault.BadInput("a batch needs at least one lane, not %d", lanes)
	}
	if p.isPlain && lanes > 1 {
		return nil, fault.BadInput("a plain loop has one lane, not %d", lanes)
	}
	if place == nil {
		place = &env.Place{Index: p.opened, Of: 1}
		p.opened++
	}
	s := &spread{program: p, place: *place, frame: env.NewFrame(&p.spec, lanes), journals: make([]journal, lanes)}
	if err := s.arrange(); err != nil {
		return nil, err
	}
	return s, nil
}

// Prepare keeps a program that has no batch yet to some cores, and starts the processes that so many lanes will need.
func (p *Program) Prepare(cores, lanes int) error {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.processes = min(p.processes, p.processesFor(cores))
	for turn := 0; turn < min(p.processes, lanes) && !p.oneLane && !p.keepsWhole(); turn++ {
		if _, err := p.child(turn); err != nil {
			return err
		}
	}
	return nil
}

// processesFor returns how many processes suit some cores. A built-in scene starts at once, and steps faster
// than it is asked to.
func (p *Program) processesFor(cores int) int {
	if p.scene != nil {
		return 2 * cores
	}
	return cores
}

// keepsWhole reports whether a batch is best left in one process.
func (p *Program) keepsWhole() bool { return p.scene != nil }

// turnOf returns the turn of a lane in a batch of some size. A set of batches covers the processes in even runs,
// so a process has as few requests as can be, and the same lanes of every set. With processes to spare, each
// lane has its own.
func (p *Program) turnOf(place env.Place, lane, lanes int) int {
	if p.keepsWhole() {
		return place.Index % p.processes
	}
	all, inSet, number := p.processes+len(p.borrowed), place.Of*lanes, place.Index*lanes+lane
	at := number % all
	if inSet > all {
		at = number % inSet * all / inSet
	}
	switch {
	case at >= p.processes:
		return p.borrowed[at-p.processes]
	case place.Aside && p.processes >= manyProcesses:
		return p.processes + p.processes/2 - 1 - at
	}
	return at
}

// newTurn returns a turn that no process has had.
func (p *Program) newTurn() int {
	p.turns = max(p.turns, 2*p.processes) + 1
	return p.turns - 1
}

// seat returns a batch that shows itself in a frame, in the process that has a turn. A lane that disturbs others gets
// a new turn on the same machine, whose process starts when it is first used.
func (p *Program) seat(turn int, frame *env.Frame) (_ *batch, taken int, err error) {
	if p.oneLane {
		own := p.seated
		if l := p.loans[turn]; l == nil && own < p.processes { // it may be running already
			p.seated++
		} else if own = p.newTurn(); l != nil {
			p.loans[own] = &loan{Lender: l.Lender}
		}
		return newBatch(p, nil, 0, frame), own, nil
	}
	c, err := p.child(turn)
	if err != nil {
		return nil, 0, err
	}
	if len(frame.Labels) > formats.MaxEnvLanes-c.lanes {
		return nil, 0, fault.BadInput("a process of %s can have at most %d lanes", title(p.command), formats.MaxEnvLanes)
	}
	b := newBatch(p, c, c.lanes, frame)
	c.lanes += len(frame.Labels)
	return b, turn, nil
}

// child returns the process that has a turn, and starts it if there is none.
func (p *Program) child(turn int) (*child, error) {
	switch l := p.loans[turn]; {
	case p.closed:
		return nil, fault.Failure("%s has been closed", title(p.command))
	case p.children[turn] != nil:
	case l != nil && l.failed.IsZero():
		p.children[turn] = p.borrowChild(l.Start())
	default:
		c, err := p.startChild()
		if err != nil {
			return nil, err
		}
		p.children[turn] = c
	}
	return p.children[turn], nil
}

// replace returns the process that has the turn of a lost one, and starts it if no other batch has.
func (p *Program) replace(turn int, lost *child) (*child, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	isNew := lost != nil && p.children[turn] == lost
	if isNew {
		delete(p.children, turn)
		p.loans[turn].fail()
	}
	c, err := p.child(turn)
	if err != nil {
		if isNew {
			p.children[turn] = lost
		}
		return lost, err
	}
	if isNew {
		c.lanes, c.lastTry = lost.lanes, !lost.described && lost.cmd != nil
	}
	return c, nil
}

// retire ends the process of a turn that no batch will use again.
func (p *Program) retire(turn int) {
	if c := p.children[turn]; c != nil {
		p.retiring.Go(func() { c.stop() })
	}
	delete(p.children, turn)
	delete(p.loans, turn)
}
