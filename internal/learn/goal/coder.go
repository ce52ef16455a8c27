// Package goal learns one network of values for every [formats.Goal]: to reach a set of labels while
// avoiding others, with the next such step in view. It knows nothing of formulas.
//
// A value is γ to the power of the steps that the goal takes, or 0 if it fails. Each stored step teaches
// many goals other than the one it was taken for (Kaelbling, 1993).
//
// A state is first turned into features, which do not depend on the goal and are what is stored.
// A [Coder] then makes the network's input from features and a goal.
package goal

import (
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/scalar"
	"parmod/internal/env"
)

// NoGoal asks for nothing.
var NoGoal = formats.Goal{Reach: formats.NoLabels, Next: formats.NoLabels}

// Then returns what is left of a goal once its first label set is reached.
func Then(g formats.Goal) formats.Goal {
	return formats.Goal{Reach: g.Next, Avoid: g.NextAvoid, Next: formats.NoLabels}
}

// A Coder makes the inputs of a network. One goroutine uses it at a time.
type Coder struct {
	*formats.Skills
	// Sets has the propositions of each label set, as the skills number them.
	Sets []env.Labels

	viewer env.Viewer // nil unless the view is relative
	places []int      // of each proposition among the viewer's; -1 if it has no such

	state   []float64
	weights []float32
	goals   [3]env.Goal // that the viewer is given: each is followed by the next
}

// NewCoder returns a coder that knows no label sets yet. A relative view needs the viewer, and the
// names of its propositions.
func NewCoder(s *formats.Skills, viewer env.Viewer, names []string) *Coder {
	c := &Coder{Skills: s, viewer: viewer, places: Places(s.Propositions, names), weights: make([]float32, s.Roles()*len(s.Planes))}
	for i := range c.goals {
		for range names {
			c.goals[i].Then = append(c.goals[i].Then, &c.goals[min(i+1, len(c.goals)-1)])
		}
	}
	return c
}

// Know has the coder go by the label sets of an actor.
func (c *Coder) Know(sets []formats.LabelSet) {
	c.Sets = c.Sets[:0]
	for _, set := range sets {
		c.Sets = append(c.Sets, env.Labels(set.Holds))
	}
}

// Describe writes the features of a view that is not relative.
func (c *Coder) Describe(features, view []float32) {
	numbers, waves := features[:len(c.Numbers)], features[len(c.Numbers):][:len(c.Phases)]
	for i, at := range c.Numbers {
		numbers[i] = scalar.Clamp((view[at]-c.Center[i])*c.Factor[i], -formats.NormalizedBound, formats.NormalizedBound)
	}
	if len(waves) > 0 {
		kernel.Forward(waves, numbers, c.Waves, c.Phases, 1, len(numbers), len(waves), kernel.Linear)
		for i, angle := range waves {
			waves[i] = float32(math.Sin(float64(angle)))
		}
	}
	planes := features[len(numbers)+len(waves):]
	for p, plane := range c.Planes {
		for i, at := range plane.Cells {
			planes[p*len(plane.Cells)+i] = view[at] * plane.Factor
		}
	}
}

// Shown returns as much of a goal as an input shows.
func (c *Coder) Shown(g formats.Goal) formats.Goal {
	if c.viewer == nil && !c.Foresight {
		g.NextAvoid = 0
	}
	return g
}

// Input writes the network's input for some features and a goal.
func (c *Coder) Input(dst, features []float32, g formats.Goal) {
	dst, code := dst[:len(dst)-c.CodeSize()], dst[len(dst)-c.CodeSize():]
	c.Code(code, g)
	if c.viewer != nil {
		c.view(dst, features, g)
		return
	}
	plain, cells := len(c.Numbers)+len(c.Phases), c.Cells()
	copy(dst, features[:plain])
	clear(dst[plain:])
	c.Mix(c.weights, g)
	for i, weight := range c.weights {
		if weight == 0 {
			continue
		}
		mix, plane := env.Row(dst[plain:], i/len(c.Planes), cells), env.Row(features[plain:], i%len(c.Planes), cells)
		if !c.Overlaid {
			kernel.AddScaled(mix, plane, weight)
			continue
		}
		for j, x := range plane {
			mix[j] = max(mix[j], x)
		}
	}
}

// Code writes the code of a goal. Five flags say that it has nothing to reach, that it has a next
// set, that it is to reach the empty set, that it avoids that, and that one of its sets has several
// propositions. Then come the slots of the sets in each role.
func (c *Coder) Code(code []float32, g formats.Goal) {
	clear(code)
	reach, next, empty := c.holds(g.Reach), c.holds(g.Next), slices.Index(c.Sets, 0)
	for i, flag := range [...]bool{
		g.Reach == formats.NoLabels, g.Next != formats.NoLabels, g.Reach != formats.NoLabels && reach == 0, g.Avoid&bit(empty) != 0, several(reach) || several(next),
	} {
		if flag {
			code[i] = 1
		}
	}
	slots, roles := code[len(code)-c.Roles()*c.Slots:], [...]uint64{bit(g.Reach), g.Avoid, bit(g.Next), g.NextAvoid}
	for role := 0; role*c.Slots < len(slots); role++ {
		for i := range env.Labels(roles[role]).All {
			slots[role*c.Slots+i] = 1
		}
	}
}

// bit returns that of a label set, or 0 for none.
func bit(set int) uint64 { return 1 << uint(set) }

// Mix writes the weight of each plane in the mix of each role.
func (c *Coder) Mix(weights []float32, g formats.Goal) {
	if clear(weights); len(weights) == 0 {
		return
	}
	roles := [...]env.Labels{c.holds(g.Reach), c.forbidden(g.Avoid), c.holds(g.Next), c.forbidden(g.NextAvoid)}
	for role, labels := range roles[:c.Roles()] {
		for p := range c.Planes {
			if labels.Has(c.Planes[p].Proposition) {
				weights[role*len(c.Planes)+p] = 1
			}
		}
	}
}

// view writes the relative view of a goal.
func (c *Coder) view(dst, features []float32, g formats.Goal) {
	for i := range flat.Resize(&c.state, len(features)) {
		c.state[i] = float64(features[i])
	}
	first, second := &c.goals[0], &c.goals[1]
	first.Wanted, first.Forbidden = Translate(c.holds(g.Reach), c.places), Translate(c.forbidden(g.Avoid), c.places)
	second.Wanted, second.Forbidden = Translate(c.holds(g.Next), c.places), Translate(c.forbidden(g.NextAvoid), c.places)
	first.Next = second.Wanted
	c.viewer.View(dst, c.state, first)
}

func (c *Coder) holds(set int) env.Labels {
	if set == formats.NoLabels {
		return 0
	}
	return c.Sets[set]
}

// forbidden returns the propositions that are avoided even where they hold alone.
func (c *Coder) forbidden(avoid uint64) (labels env.Labels) {
	for i := range env.Labels(avoid).All {
		if !several(c.Sets[i]) {
			labels |= c.Sets[i]
		}
	}
	return labels
}

func several(labels env.Labels) bool { return labels&(labels-1) != 0 }
