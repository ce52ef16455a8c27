// Package skills trains one policy for every task in an environment, and puts it to work on a task.
//
// [Survey] lays out the network's inputs. In training, [Errands] pursue random goals, and each step teaches
// many others. [Bind] plans over a task's automaton with the learned values, and leaves each DFA
// state a few goals. A [Pilot] then picks among those at every step, from where the agent stands.
package skills

import (
	"parmod/formats"
	"parmod/internal/env"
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

// Coder returns a new one for the policy.
func (s *Sight) Coder() *goal.Coder {
	if s.Policy.Observation.View == formats.ViewRelative {
		return goal.NewCoder(s.Policy.Skills, s.Viewer, s.Names)
	}
	return goal.NewCoder(s.Policy.Skills, nil, nil)
}

func (s *Sight) open() *eye {
	choices := s.Policy.Skills.Choices(&s.Policy.Action)
	return &eye{Sight: s, Coder: s.Coder(), choices: choices, masks: s.Observer.Actions.MaskSize(), view: make([]float32, s.Observer.Size())}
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
