package route

import (
	"fmt"
	"math"
	"slices"

	"parmod/internal/base/state"
	"parmod/internal/compute/rng"
	"parmod/internal/product"
)

// A Pursuit gives a batch of episodes their aims, and notes how each attempt ends. The nil pursuit leaves them all free.
type Pursuit struct {
	routes     *Map
	lanes      *product.Lanes
	directions *Directions
	attempts   []Attempt

	// By lane, of the attempt under way.
	aims, entrances []int
	since           []int // the time at which it began, or None if it does not count
}

// Pursue returns the pursuit of some lanes, which follows whatever the directions hold at the time.
func (m *Map) Pursue(lanes *product.Lanes, directions *Directions) *Pursuit {
	if m == nil {
		return nil
	}
	n := len(lanes.Q)
	return &Pursuit{routes: m, lanes: lanes, directions: directions, aims: make([]int, n), entrances: make([]int, n), since: make([]int, n)}
}

// Begin starts an attempt in a lane, and reports whether it is a trial. Via is as [Pursuit.Via] gives it, or 0 after a reset.
func (p *Pursuit) Begin(lane, via int, counts bool, random rng.Stream) (trial bool) {
	if p == nil {
		return false
	}
	q, d := p.lanes.Q[lane], p.directions
	p.aims[lane], p.entrances[lane], p.since[lane] = d.Best[q], via, p.lanes.T[lane]
	if trial = d.Trial[q] != d.Best[q] && random.Float64() < TrialShare; trial {
		p.aims[lane] = d.Trial[q]
	}
	if via <= 0 {
		p.entrances[lane] = q
	}
	if !counts || via == None {
		p.since[lane] = None
	}
	return trial
}

// Aim returns that of the attempt in a lane.
func (p *Pursuit) Aim(lane int) int {
	if p == nil {
		return Free
	}
	return p.aims[lane]
}

// Next returns the aim by which to value the state that a lane's step has led to. One that is newly
// entered is worth what the policy would make of it.
func (p *Pursuit) Next(lane, from, to int) int {
	if p == nil || to == from {
		return p.Aim(lane)
	}
	return p.directions.Best[to]
}

// taken returns the way by which a lane's step has left a DFA state, or None.
func (p *Pursuit) taken(lane, from int) int {
	if p == nil || p.lanes.Q[lane] == from {
		return None
	}
	return p.routes.Taken(from, p.aims[lane], p.lanes.Frame.Labels[lane])
}

// Met returns the bit of the aim that a lane's step has met, or 0.
func (p *Pursuit) Met(lane, from int) int32 {
	if way := p.taken(lane, from); way != None && p.routes.HasAim(from, way+1) {
		return 1 << (way + 1)
	}
	return 0
}

// Judge turns an outcome into a violation if the lane has left its state, but not as it was to.
func (p *Pursuit) Judge(lane, from int, outcome product.Outcome) product.Outcome {
	if p.Aim(lane) == Free || outcome.Final() || p.lanes.Q[lane] == from || p.taken(lane, from) == p.aims[lane]-1 {
		return outcome
	}
	return product.Violated
}

// Via returns the entrance by which a lane's step has led into its present DFA state, or None.
func (p *Pursuit) Via(lane, from int) int {
	if p == nil {
		return 0
	}
	if way := p.taken(lane, from); way != None {
		return p.routes.Entrance(from, way)
	}
	return None
}

// End notes the attempt in a lane.
func (p *Pursuit) End(lane, from int, outcome product.Outcome) {
	if p == nil || p.since[lane] == None {
		return
	}
	attempt := Attempt{Entrance: p.entrances[lane], Aim: p.aims[lane], Way: None, Steps: p.lanes.T[lane] - p.since[lane]}
	if to := p.lanes.Q[lane]; to != from && !outcome.Failed() && !p.routes.task.SetsBack(from, to) {
		if attempt.Way = p.taken(lane, from); attempt.Way == None {
			return // a coincidence, which says nothing of any way
		}
	}
	p.attempts = append(p.attempts, attempt)
}

// Take returns the attempts that have ended since the last time. They are valid until the next ends.
func (p *Pursuit) Take() (attempts []Attempt) {
	if p != nil {
		attempts, p.attempts = p.attempts, p.attempts[:0]
	}
	return attempts
}

// State lists the attempts under way.
func (p *Pursuit) State(c *state.Codec) {
	c.Retire("firsts")
	c.Ints("aims", p.aims, Free, p.routes.Aims)
	c.Ints("entrances", p.entrances, 0, math.MaxInt)
	c.Ints("since", p.since, None, slices.Max(p.lanes.T))
	for lane, q := range p.lanes.Q {
		if !p.routes.HasAim(q, p.aims[lane]) || !p.routes.Enters(p.entrances[lane], q) {
			c.Fail(fmt.Errorf("an episode's aim or entrance is not one of DFA state %d", q))
		}
	}
}
