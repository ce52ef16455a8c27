package remote

import (
	"sync/atomic"
	"time"

	"parmod/formats"
)

// A pace remembers how long a program takes.
type pace struct {
	reset, step  atomic.Int64 // the slowest, to tell a request that hangs from one that is only slow
	steps, spent atomic.Int64 // of all lanes, and the time that they took
}

func (p *pace) slowest(op string) *atomic.Int64 {
	switch op {
	case formats.EnvReset:
		return &p.reset
	case formats.EnvStep:
		return &p.step
	}
	return nil
}

func (p *pace) note(op string, lanes int, took time.Duration) {
	if op == formats.EnvStep {
		p.steps.Add(int64(lanes))
		p.spent.Add(int64(took))
	}
	if slowest := p.slowest(op); slowest != nil && int64(took) > slowest.Load() {
		slowest.Store(int64(took))
	}
}

// mean returns the time of one lane's step.
func (p *pace) mean() time.Duration { return time.Duration(p.spent.Load() / max(p.steps.Load(), 1)) }

// patience returns how long a request is waited for once the tool has been told to end. Other requests than
// resets and steps get longer, since they vary more and a checkpoint needs them.
func (p *pace) patience(op string) time.Duration {
	if slowest := p.slowest(op); slowest != nil {
		return max(time.Second/2, 4*time.Duration(slowest.Load()))
	}
	return max(5*time.Second, 4*time.Duration(p.reset.Load()+p.step.Load()))
}

// timeoutOf returns how long a request may take. If it seeks the one among some lanes that failed in a step, each
// gets its share of the time, so that a hang is not waited out twice.
func (p *Program) timeoutOf(op string, suspects int) time.Duration {
	if suspects == 0 || op != formats.EnvStep {
		return p.timeout
	}
	return min(p.timeout, max(p.timeout/time.Duration(suspects), 4*p.pace.patience(op)))
}
