package remote

import (
	"errors"
	"slices"

	"parmod/formats"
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
	delete(p.children, 0)
	if second := p.children[1]; second != nil {
		p.children = map[int]*child{0: second}
	}
	p.oneLane = true
	first, err := p.child(0)
	if err != nil {
		return err
	}
	notes := slices.Clone(p.spec.Notes)
	p.description, err = first.describe(p.greeting())
	p.spec.Notes = append(notes, "lanes disturb each other, so each gets a process of its own, which takes more time and memory: "+cause)
	return err
}
