// Package skills trains one policy for every task in an environment, and puts it to work on a task.
//
// [Survey] lays out the network's inputs. A [Trainer] pursues random goals, and learns from each step
// about many others. [Bind] plans over a task's automaton with the learned values, and leaves each DFA
// state a few goals. A [Pilot] then picks among those at every step, from where the agent stands.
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

// A Sight is how a policy with skills sees an environment. It does not change.
type Sight struct {
	Policy   *formats.Policy
	Observer *product.Observer
	// A relative view has a viewer, with the names of its propositions.
	Viewer env.Viewer
	Names  []string
}

// An eye makes rows, as a learner takes them, from what an environment shows.
type eye struct {
	*Sight
	*goal.Coder
	choices, masks int
	view           []float32
}

func (s *Sight) open() *eye {
	p := s.Policy
	e := &eye{Sight: s, choices: p.Skills.Choices(&p.Action), masks: s.Observer.Actions.MaskSize(), view: make([]float32, s.Observer.Size())}
	if p.Observation.View == formats.ViewRelative {
		e.Coder = goal.NewCoder(p.Skills, s.Viewer, s.Names)
	} else {
		e.Coder = goal.NewCoder(p.Skills, nil, nil)
	}
	return e
}

// see writes the features of a reading, and then any mask.
func (e *eye) see(row []float32, r product.Reading) {
	features, mask := e.split(row)
	if e.Observer.View == formats.ViewRelative {
		for i, x := range r.State {
			features[i] = float32(x)
		}
	} else {
		e.Observer.Observe(e.view, r, 0)
		e.Describe(features, e.view)
	}
	for i := range mask {
		if mask[i] = 1; len(r.Mask) > 0 && r.Mask[i] == 0 {
			mask[i] = 0
		}
	}
}

// width returns the size of a row. A relative view may be of a scene with more or fewer variables than in training.
func (e *eye) width(r product.Reading) int {
	if e.Observer.View == formats.ViewRelative {
		return len(r.State) + e.masks
	}
	return e.Features(&e.Observer.Observation) + e.masks
}

func (e *eye) split(row []float32) (features, mask []float32) {
	return row[:len(row)-e.masks], row[len(row)-e.masks:]
}

// move writes the action that a choice stands for, in an actor's units.
func move(action []float32, s *formats.Skills, choice int) {
	if action[0] = float32(choice); len(s.Moves) > 0 {
		copy(action, env.Row(s.Moves, choice, len(action)))
	}
}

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
	picked, choice := p.pick(logits, p.row, p.Plans[q], last.in(q))
	move(action, p.Skills, choice)
	return Pursuit{q, 1 + picked}
}

// A Pursuit is one goal of the plan of a DFA state. The zero value is none.
type Pursuit struct{ q, number int }

// in returns the index of the goal if it is of state q, and otherwise -1.
func (p Pursuit) in(q int) int {
	if p.q != q {
		return -1
	}
	return p.number - 1
}

// values returns the logits of the choices under each of some goals.
func (p *Pilot) values(a *formats.Actor, r product.Reading, goals []formats.Goal) []float32 {
	p.Know(a.LabelSets)
	p.see(flat.Resize(&p.row, p.width(r)), r)
	return p.pass.Forward(actor.Shape(a), a.Weights, p.show(&p.inputs, p.row, goals))
}

// Views returns the relative view under each goal of DFA state q, with the last repeated to fill the widest plan.
func (p *Pilot) Views(a *formats.Actor, r product.Reading, q int) (views []float32) {
	p.values(a, r, p.Plans[q])
	for i := range p.Width() {
		views = append(views, env.Row(p.inputs, min(i, len(p.Plans[q])-1), a.Sizes[0])[:p.Observer.ViewSize]...)
	}
	return views
}

// show writes the network's input for a row under each of some goals.
func (e *eye) show(dst *[]float32, row []float32, goals []formats.Goal) []float32 {
	features, _ := e.split(row)
	size := e.Inputs(&e.Observer.Observation)
	flat.Resize(dst, len(goals)*size)
	for i, g := range goals {
		e.Input(env.Row(*dst, i, size), features, g)
	}
	return *dst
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
