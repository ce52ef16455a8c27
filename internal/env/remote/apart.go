package remote

import (
	"cmp"
	"errors"
	"slices"
	"sync"

	"parmod/formats"
	"parmod/internal/env"
)

// This file is for a program whose lanes disturb each other, so that each needs a process of its own.

// disturbance has a process test its lanes, and returns how they disturb each other, or "".
func (c *child) disturbance(seed uint64) (string, error) {
	var reply formats.EnvReply
	request := formats.EnvRequest{Op: formats.EnvCheckLanes, Seeds: []uint64{seed}}
	if err := c.exchange(&request, &reply, 3*c.program.timeout); err != nil { // it plays several episodes
		return "", err
	}
	if reply.Error != "" {
		return "", c.fail("failed at %q: %s", formats.EnvCheckLanes, reply.Error)
	}
	return reply.Disturbance, nil
}

// checkLanes finds whether lanes can share a process.
func (p *Program) checkLanes() error {
	if p.processes > 1 { // the second would be waited for later, so starting it now makes up for the test's time
		if _, err := p.child(1); err != nil {
			return err
		}
	}
	cause, err := p.children[0].disturbance(0)
	if _, lost := errors.AsType[*loss](err); lost { // it may be a rare fault, which another seed does not meet
		if _, err = p.replace(0, p.children[0]); err == nil {
			err = p.greet(p.children[0])
		}
		if err == nil {
			cause, err = p.children[0].disturbance(1)
		}
	}
	if lost, ok := errors.AsType[*loss](err); ok {
		cause, err = "a process that tried two of them "+lost.cause, nil
	}
	if err != nil || cause == "" {
		return err
	}
	// The test has spoiled its process.
	p.children[0].stop()
	p.children, p.oneLane = p.children[1:], true
	first, err := p.child(0)
	if err != nil {
		return err
	}
	notes := slices.Clone(p.spec.Notes)
	p.description, err = first.describe(p.greeting())
	p.spec.Notes = append(notes, "lanes disturb each other, so each gets a process of its own, which takes more time and memory: "+cause)
	return err
}

// A spread is a batch whose lanes are batches of one, which are used at once.
type spread struct {
	frame *env.Frame
	lanes []env.Batch
	errs  []error
}

// openSpread returns a batch with a process for each lane. They start when they are first used.
func (p *Program) openSpread(lanes int) *spread {
	s := &spread{frame: env.NewFrame(&p.spec, lanes), errs: make([]error, lanes)}
	for lane := range lanes {
		f := s.frame
		view := &env.Frame{
			State: part(f.State, lane, lanes), Labels: part(f.Labels, lane, lanes), Margins: part(f.Margins, lane, lanes),
			Reward: part(f.Reward, lane, lanes), Terminated: part(f.Terminated, lane, lanes), Truncated: part(f.Truncated, lane, lanes),
			Mask: part(f.Mask, lane, lanes), Faulted: part(f.Faulted, lane, lanes),
		}
		if p.opened == len(p.children) {
			p.children = append(p.children, nil)
		}
		s.lanes = append(s.lanes, newRecovering(newBatch(p, nil, 0, view), p.opened))
		p.opened++
	}
	return s
}

// part returns part i of n.
func part[T any](table []T, i, n int) []T { return env.Row(table, i, len(table)/n) }

func (s *spread) Frame() *env.Frame { return s.frame }

func (s *spread) Reset(lanes []int, seeds []uint64) error {
	return s.each(lanes, func(b env.Batch, i int) error { return b.Reset(onlyLane, seedAt(seeds, i)) })
}

func (s *spread) Step(lanes []int, actions []float64) error {
	return s.each(lanes, func(b env.Batch, i int) error { return b.Step(onlyLane, part(actions, lanes[i], len(s.lanes))) })
}

func (s *spread) Snapshot(dst [][]byte, lanes []int) error {
	return s.each(lanes, func(b env.Batch, i int) error { return b.Snapshot(dst[i:i+1], onlyLane) })
}

func (s *spread) Restore(lanes []int, snapshots [][]byte, seeds []uint64) error {
	return s.each(lanes, func(b env.Batch, i int) error { return b.Restore(onlyLane, snapshots[i:i+1], seedAt(seeds, i)) })
}

// each calls a function with the batch of each lane, and the lane's index in the list.
func (s *spread) each(lanes []int, do func(b env.Batch, i int) error) error {
	var all sync.WaitGroup
	for i, lane := range lanes {
		all.Go(func() { s.errs[i] = do(s.lanes[lane], i) })
	}
	all.Wait()
	s.frame.Replayed = 0
	for _, b := range s.lanes {
		s.frame.Replayed += b.Frame().Replayed
	}
	return cmp.Or(s.errs[:len(lanes)]...)
}
