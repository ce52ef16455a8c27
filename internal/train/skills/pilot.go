package skills

import (
	"math"

	"parmod/formats"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/nn"
	"parmod/internal/env"
	"parmod/internal/learn/actor"
	"parmod/internal/learn/goal"
	"parmod/internal/product"
)

// A Pilot acts by a policy that is bound to a task. One goroutine uses it at a time.
type Pilot struct {
	*eye
	pass        nn.Pass
	row, inputs []float32
}

// NewPilot returns a pilot.
func NewPilot(s *Sight) *Pilot { return &Pilot{eye: s.open()} }

// Act writes the action of the policy, with some weights, for a reading in DFA state q. It is given the goal
// of the episode's last step, or the zero goal, and returns that of this one.
func (p *Pilot) Act(action []float32, a *formats.Actor, r product.Reading, q int, last Pursuit) Pursuit {
	logits := p.values(a, r, p.Plans[q])
	picked, _ := p.pick(logits, p.row, p.Plans[q], last.in(q))
	now := Pursuit{q: q, number: 1 + picked}
	if last.in(q) >= 0 {
		now.steps = last.steps + 1
	}
	own := env.Row(logits, picked, p.choices)
	goal.Nudge(own, p.Policy, now.steps)
	_, mask := p.split(p.row)
	move(action, p.Skills, goal.Best(own, mask))
	return now
}

// A Pursuit is one goal of the plan of a DFA state, after some steps in that. The zero value is none.
type Pursuit struct{ q, number, steps int }

// in returns the index of the goal if it is of state q, and otherwise -1.
func (p Pursuit) in(q int) int {
	if p.q != q {
		return -1
	}
	return p.number - 1
}

// values returns the logits of the choices under each of some goals.
func (p *Pilot) values(a *formats.Actor, r product.Reading, goals []formats.Goal) []float32 {
	p.see(flat.Resize(&p.row, p.width(r)), r)
	return p.logits(a, p.row, goals)
}

// logits is like values, for a row.
func (p *Pilot) logits(a *formats.Actor, row []float32, goals []formats.Goal) []float32 {
	features, _ := p.split(row)
	p.Know(a.LabelSets)
	flat.Resize(&p.inputs, len(goals)*a.Sizes[0])
	for i, g := range goals {
		p.Input(env.Row(p.inputs, i, a.Sizes[0]), features, g)
	}
	return p.pass.Forward(actor.Shape(a), a.Weights, p.inputs)
}

// Views returns the relative view under each goal of DFA state q, with the last repeated to fill the widest plan.
func (p *Pilot) Views(a *formats.Actor, r product.Reading, q int) (views []float32) {
	p.values(a, r, p.Plans[q])
	for i := range p.Width() {
		views = append(views, env.Row(p.inputs, min(i, len(p.Plans[q])-1), a.Sizes[0])[:p.Observer.ViewSize]...)
	}
	return views
}

// pick returns the index of the goal that promises the most once the rest of the task is paid for, and its best
// choice. The goal that is being pursued, if any, has a head start.
func (e *eye) pick(logits, row []float32, goals []formats.Goal, pursued int) (picked, choice int) {
	_, mask := e.split(row)
	most := float32(math.Inf(-1))
	for i, g := range goals {
		own := env.Row(logits, i, e.choices)
		best := goal.Best(own, mask)
		promise := goal.LogValue(own[best]) - g.Cost
		if i == pursued {
			promise += formats.Persistence
		}
		if i == 0 || promise > most {
			picked, choice, most = i, best, promise
		}
	}
	return picked, choice
}
