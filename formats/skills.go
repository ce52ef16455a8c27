package formats

import (
	"errors"
	"fmt"
	"slices"
)

// MethodSkills is the method of a policy whose one actor pursues any [Goal].
const MethodSkills = "skills"

// Bounds on [Skills]. A set of label sets is the bits of one number.
const (
	MaxLabelSets = 64
	MaxGoals     = 64 // in the plan of one DFA state
)

// Skills says how the one actor of a policy is told of a [Goal]. Its input is, in order: the numbers,
// the waves, the mixed planes, and the code of the goal. Under a relative view it is the view of
// the goal, and then the code. Its outputs are the logits of the values of its choices.
type Skills struct {
	// Propositions are those of the environment that it was trained in.
	Propositions []string `json:"propositions"`
	// Numbers has indices into the view. Each such x becomes (x - center) × factor, clipped to ±[NormalizedBound].
	Numbers []int  `json:"numbers"`
	Center  Floats `json:"center"`
	Factor  Floats `json:"factor"`
	// Waves is a row-major numbers × waves matrix, and Phases has an entry for each wave. The waves
	// are sin(numbers · Waves + Phases).
	Waves  Floats `json:"waves"`
	Phases Floats `json:"phases"`
	// Planes, if there are any, are mixed once for each role: what to reach, to avoid, to reach next and, with Foresight,
	// to avoid next. A mix is the sum of the role's planes or, if they are Overlaid, their highest value in each cell.
	Planes    []Plane `json:"planes"`
	Foresight bool    `json:"foresight,omitempty"`
	Overlaid  bool    `json:"overlaid,omitempty"`
	// Hold is how many more steps training keeps each choice for. A value counts all of those as one.
	Hold int `json:"hold,omitempty"`
	// Slots is how many label sets the code of a goal has room for; 0 if the planes or the view say it all.
	Slots int `json:"slots"`
	// Moves has a row for each choice, which is an action in an actor's units. It is empty where
	// the environment's action is a choice itself.
	Moves Floats `json:"moves"`
	// Plans has, for each DFA state, the goals that are worth pursuing there. It is empty until the
	// policy is bound to a task.
	Plans [][]Goal `json:"plans"`
}

// A Plane is the part of a view that shows where one proposition holds.
type Plane struct {
	Proposition int     `json:"proposition"`
	Cells       []int   `json:"cells"`  // indices into the view
	Factor      float32 `json:"factor"` // by which they are multiplied
}

// NoLabels stands for no label set at all in a [Goal]. The empty set has an index like any other.
const NoLabels = -1

// A Goal is to reach one label set while avoiding others, and then another while avoiding others.
// Each is an index into the actor's LabelSets, and bit i of what is avoided stands for set i.
// A goal with nothing to reach is to avoid for ever.
type Goal struct {
	Reach     int    `json:"reach"`
	Avoid     uint64 `json:"avoid"`
	Next      int    `json:"next"`
	NextAvoid uint64 `json:"next_avoid"`
	// Cost is for the rest of the task. The policy takes the choice for which log(value) - cost is highest.
	Cost float32 `json:"cost"`
}

// Persistence is taken off the cost of the goal that the last step pursued, while the DFA stays in its state.
// Between two goals that promise about the same, the errors of the values would send the agent to and fro.
const Persistence = 0.25

// A LabelSet is a set of propositions that were seen to hold together, with no other.
type LabelSet struct {
	Holds  uint64 `json:"holds"`  // bit i stands for proposition i of the [Skills]
	Visits int64  `json:"visits"` // how often an episode came to it
	Ends   int64  `json:"ends"`   // how many of those ended the episode
	// Samples has the features of some of those states, row after row, from which to cost a way on.
	Samples Floats `json:"samples"`
}

// goalFlags is how many numbers start the code of every goal.
const goalFlags = 5

// Roles returns in how many of its roles the actor is told of a goal's label sets.
func (s *Skills) Roles() int {
	if s.Foresight {
		return 4
	}
	return 3
}

// CodeSize returns the width of the code of a goal.
func (s *Skills) CodeSize() int { return goalFlags + s.Roles()*s.Slots }

// Cells returns the size of a plane, or 0.
func (s *Skills) Cells() int {
	if len(s.Planes) == 0 {
		return 0
	}
	return len(s.Planes[0].Cells)
}

// Inputs returns how many inputs the actor has.
func (s *Skills) Inputs(o *Observation) int {
	if o.View == ViewRelative {
		return o.ViewSize + s.CodeSize()
	}
	return len(s.Numbers) + len(s.Phases) + s.Roles()*s.Cells() + s.CodeSize()
}

// Features returns the size of a state before a goal is known: the numbers, the waves and each plane
// or, under a relative view, the state variables.
func (s *Skills) Features(o *Observation) int {
	if o.View == ViewRelative {
		return len(o.Scale)
	}
	return len(s.Numbers) + len(s.Phases) + len(s.Planes)*s.Cells()
}

// Choices returns how many outputs the actor has.
func (s *Skills) Choices(action *ActionSpace) int {
	if action.Choices > 0 {
		return action.Choices
	}
	return len(s.Moves) / len(action.Low)
}

// Width returns the most goals in a plan, and at least 1.
func (s *Skills) Width() int {
	width := 1
	for _, plan := range s.Plans {
		width = max(width, len(plan))
	}
	return width
}

// Views returns how many relative views the policy takes at a step: one for each goal, if it has skills.
func (p *Policy) Views() int {
	if p.Skills == nil {
		return 1
	}
	return p.Skills.Width()
}

// NeedsTask reports whether the policy is for all tasks, and has yet to be bound to one.
func (p *Policy) NeedsTask() bool { return p.Skills != nil && len(p.Skills.Plans) == 0 }

// CheckSkilled returns an error unless an actor fits the skills of a valid policy.
func (p *Policy) CheckSkilled(a *Actor) error {
	s := p.Skills
	if a.Head != HeadValues || a.Normalized > 0 || len(a.Pictures) > 0 {
		return errors.New("the actor of skills is a plain network of values")
	}
	if err := a.Validate(s.Inputs(&p.Observation), &ActionSpace{Choices: s.Choices(&p.Action)}); err != nil {
		return err
	}
	sets := len(a.LabelSets)
	if sets < 1 || sets > MaxLabelSets || s.Slots > 0 && sets > s.Slots {
		return fmt.Errorf("it cannot have %d label sets", sets)
	}
	for i, set := range a.LabelSets {
		if set.Holds>>len(s.Propositions) != 0 || set.Ends < 0 || set.Visits < max(1, set.Ends) ||
			!set.Samples.finite() || len(set.Samples)%s.Features(&p.Observation) != 0 {
			return fmt.Errorf("label set %d does not fit the skills", i)
		}
	}
	for q, plan := range s.Plans {
		if slices.ContainsFunc(plan, func(g Goal) bool { return !g.Within(sets) }) {
			return fmt.Errorf("a goal of state %d has an unknown label set, or a cost that is not finite", q)
		}
	}
	return nil
}

// Within reports whether a goal is one over that many label sets.
func (g Goal) Within(sets int) bool {
	return min(g.Reach, g.Next) >= NoLabels && max(g.Reach, g.Next) < sets && (g.Avoid|g.NextAvoid)>>sets == 0 && Floats{g.Cost}.finite()
}

func (p *Policy) validateSkills() error {
	s, o := p.Skills, &p.Observation
	if err := s.validate(o); err != nil {
		return err
	}
	if size := len(p.Action.Low); (p.Action.Choices > 0) != (len(s.Moves) == 0) || len(s.Moves)%size != 0 || p.Action.Masked && p.Action.Choices == 0 {
		return errors.New("the moves do not fit the action")
	}
	if len(p.Actors) != 1 || len(p.Options) > 0 || p.Sample || o.CodeSize+len(o.Margins)+len(o.Pictures) > 0 {
		return errors.New("skills have one actor, which sees only the view and takes the best choice")
	}
	if len(s.Plans) > 0 && len(s.Plans) != len(p.Network) || s.Width() > MaxGoals {
		return errors.New("the plans do not fit the DFA")
	}
	for q, plan := range s.Plans {
		if (len(plan) > 0) != (p.Network[q] >= 0) {
			return fmt.Errorf("state %d cannot have %d goals", q, len(plan))
		}
	}
	if p.Actors[0] == nil {
		return nil
	}
	return p.CheckSkilled(p.Actors[0])
}

func (s *Skills) validate(o *Observation) error {
	indices := slices.Clone(s.Numbers)
	for _, plane := range s.Planes {
		if plane.Proposition < 0 || plane.Proposition >= len(s.Propositions) || len(plane.Cells) != s.Cells() || !(Floats{plane.Factor}).finite() {
			return errors.New("a plane does not fit the others, or the propositions")
		}
		indices = append(indices, plane.Cells...)
	}
	switch n := len(s.Numbers); {
	case len(s.Propositions) > 64, s.Slots < 0, s.Slots > MaxLabelSets, s.Hold < 0, s.Hold > 1000:
		return errors.New("the skills have too many propositions, slots or steps in a choice")
	case len(s.Center) != n, len(s.Factor) != n, len(s.Waves) != n*len(s.Phases), n == 0 && len(s.Phases) > 0, s.Features(o) < 1,
		len(s.Planes) > 0 && s.Cells() == 0, o.View == ViewRelative && len(indices) > 0,
		slices.ContainsFunc(indices, func(i int) bool { return i < 0 || i >= o.ViewSize }):
		return errors.New("the inputs of the skills do not fit the view")
	case !s.Center.finite(), !s.Factor.finite(), !s.Waves.finite(), !s.Phases.finite(), !s.Moves.finite():
		return errors.New("a number of the skills is not finite")
	}
	return nil
}
