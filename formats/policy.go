package formats

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"parmod/internal/base/fault"
)

// A Policy is all that is needed to act: a parmod.policy document. It holds no times or paths.
type Policy struct {
	Header
	Algo   string `json:"algo"`
	Method string `json:"method"`
	Ranks  Ranks  `json:"ranks"`
	// Scene is the parmod.scene document of the environment; empty if that was another program.
	Scene       string      `json:"scene"`
	Observation Observation `json:"observation"`
	Action      ActionSpace `json:"action"`
	// Network gives, for each state of the DFA, the index of its actor; -1 where episodes end.
	Network []int `json:"network"`
	// Actors has nil for a phase that training never reached. Its action is the middle of the
	// range, or the first choice.
	Actors []*Actor `json:"actors"`
	// Sample says that the policy does better if it draws its actions than if it takes the most likely.
	Sample bool `json:"sample,omitempty"`
	// Options, if there are any, have the actors of the same indices. One more actor then picks among
	// those of a DFA state whenever that is entered, and Network gives only the first of them.
	Options []Option `json:"options,omitempty"`
	// Variables are those that the task's conditions use.
	Variables []Variable `json:"variables,omitempty"`
	// Skills is nil unless the one actor pursues goals, as after --all-tasks.
	Skills *Skills `json:"skills,omitempty"`
	// Blind, which no file has, says that the actor was made without the task, and sees nothing of it.
	Blind bool `json:"-"`
}

// The views of an environment's state.
const (
	ViewRaw      = "raw"      // (state - center) / scale
	ViewRelative = "relative" // the world's own view from where the agent stands
	ViewEncoded  = "encoded"  // Numbers, then Margins, then a one-hot code for each of Categories
)

// An Observation says what an actor is given: a view of the state, then a code of the DFA state.
type Observation struct {
	View     string `json:"view"`
	ViewSize int    `json:"view_size"`
	// Center and Scale have an entry for each state variable.
	Center Floats `json:"center"`
	Scale  Floats `json:"scale"`
	// CodeSize is the width of the code that tells apart the DFA states of one actor.
	CodeSize int `json:"code_size"`

	// Unbiased says that HalfCheetah's relative view takes the nearest of several points as it is.
	// Otherwise it takes the last to be a quarter of a typical distance nearer.
	Unbiased bool `json:"unbiased,omitempty"`

	// The parts of an encoded view. Numbers has indices of state variables, and Margins names of
	// propositions. Both are given as they are: each actor normalises them.
	Numbers    []int      `json:"numbers,omitempty"`
	Margins    []string   `json:"margins,omitempty"`
	Categories []Category `json:"categories,omitempty"`
	// Pictures are further parts of an encoded view, which do not count in its size.
	Pictures []Picture `json:"pictures,omitempty"`
	// Memory is nil unless an encoded view has inputs, counted in its size, that tell of earlier steps.
	Memory *Memory `json:"memory,omitempty"`
}

// A Category is a state variable that has a one-hot code, of Count inputs for the values from First.
// A value beyond them has the code of the nearest.
type Category struct {
	Variable int `json:"variable"`
	First    int `json:"first"`
	Count    int `json:"count"`
}

// Size returns the number of inputs of an actor, apart from pictures.
func (o *Observation) Size() int { return o.ViewSize + o.CodeSize }

// An ActionSpace is len(Low) numbers, to which an actor's range of -1 to 1 is stretched; or, where
// Choices is not 0, one whole number below Choices.
type ActionSpace struct {
	Low  []float64 `json:"low"`
	High []float64 `json:"high"`
	// Levels, unless it is empty, has for each number how many whole values it takes; 0 if it is real.
	Levels  []int `json:"levels,omitempty"`
	Choices int   `json:"choices"`
	// FirstChoice is the environment's own number for choice 0.
	FirstChoice int `json:"first_choice,omitempty"`
	// Masked says that the policy keeps to the environment's action masks.
	Masked bool `json:"masked,omitempty"`
	// Spaces is nil unless the environment described them. A file has them beside "action".
	Spaces *Spaces `json:"-"`
}

type sealedPolicy struct {
	Policy
	Spaces   *Spaces `json:"spaces,omitempty"`
	Checksum seal    `json:"checksum"`
}

// OldestVersion returns the first version of the format that can hold the policy.
func (p *Policy) OldestVersion() int {
	if s := p.Skills; p.Observation.Memory != nil || p.Ranks.OldestVersion() > 2 || s != nil && (s.Foresight || s.Overlaid || s.Hold > 0) {
		return 6
	}
	if p.Skills != nil {
		return 5
	}
	if p.Ranks.OldestVersion() > 1 || len(p.Options) > 0 {
		return 4
	}
	if len(p.Observation.Pictures) > 0 {
		return 3
	}
	if a := &p.Action; p.Sample || p.Observation.View == ViewEncoded || p.Observation.Unbiased || a.Masked || a.FirstChoice != 0 || len(a.Levels) > 0 {
		return 2
	}
	return 1
}

// StateSize returns how many of the observation's state variables are the environment's. What the monitors
// show comes after them.
func (p *Policy) StateSize() int { return len(p.Observation.Scale) - p.Ranks.DFA.Monitors.Inputs() }

// Write writes the policy. The same policy always gives the same bytes.
func (p *Policy) Write(w io.Writer) error {
	return writeBinary(w, &sealedPolicy{Policy: *p, Spaces: p.Action.Spaces})
}

// ReadPolicy reads and validates a policy. The name is for messages.
func ReadPolicy(name string, data []byte) (*Policy, error) {
	var sealed sealedPolicy
	if err := readBinary(name, data, PolicyFormat, &sealed); err != nil {
		return nil, err
	}
	sealed.Action.Spaces = sealed.Spaces
	if err := sealed.Validate(); err != nil {
		return nil, fault.BadInput("%s is malformed: %w", name, err)
	}
	if sealed.Skills != nil && !sealed.NeedsTask() && sealed.Actors[0] == nil {
		return nil, fault.BadInput("%s is malformed: it has plans, but no actor", name)
	}
	return &sealed.Policy, nil
}

// Validate checks that the parts of a policy fit together.
func (p *Policy) Validate() error {
	if err := p.Ranks.Validate(); err != nil {
		return err
	}
	if err := errors.Join(p.validateMemory(), p.Observation.validate(), p.Action.validate()); err != nil {
		return err
	}
	if p.StateSize() < 0 || slices.ContainsFunc(p.Variables, func(v Variable) bool { return !below(p.StateSize(), v.Index) }) {
		return errors.New("its conditions and monitors do not fit its observation")
	}
	if spaces := p.Action.Spaces; spaces != nil {
		if err := spaces.Validate(p.StateSize(), len(p.Action.Low)); err != nil {
			return err
		}
	}
	if len(p.Network) != len(p.Ranks.States) {
		return fmt.Errorf("it has networks for %d states of %d", len(p.Network), len(p.Ranks.States))
	}
	for q, net := range p.Network {
		if net < -1 || net >= len(p.Actors) || (net >= 0) != (p.Ranks.States[q].Kind == KindPhase) {
			return fmt.Errorf("state %d cannot have network %d", q, net)
		}
	}
	if p.Skills != nil {
		return p.validateSkills()
	}
	if err := p.validateOptions(); err != nil {
		return err
	}
	for i, a := range p.Actors {
		if a == nil {
			continue
		}
		if err := a.Validate(p.Observation.Size(), p.SpaceOf(i)); err != nil {
			return fmt.Errorf("actor %d: %w", i, err)
		}
		if !a.Sees(p.Observation.Pictures) {
			return fmt.Errorf("actor %d does not take the pictures of the observation", i)
		}
	}
	return nil
}

func (o *Observation) validate() error {
	switch {
	case o.View != ViewRaw && o.View != ViewRelative && o.View != ViewEncoded:
		return fmt.Errorf("unknown view %q", o.View)
	case len(o.Center) != len(o.Scale), o.View == ViewRaw && o.ViewSize != len(o.Scale),
		o.ViewSize < 0, o.ViewSize+len(o.Pictures) < 1, o.ViewSize > MaxLayerSize, o.CodeSize < 0, o.CodeSize > MaxLayerSize:
		return errors.New("the sizes of the observation disagree")
	case !o.Center.finite(), !o.Scale.finite(), slices.Contains(o.Scale, 0):
		return errors.New("the scaling of the observation is not finite")
	case o.View == ViewEncoded:
		return errors.Join(o.validateEncoding(), o.validatePictures())
	}
	return o.validatePictures()
}

func (o *Observation) validateEncoding() error {
	numbers, codes := o.Remembered()
	size, variables := len(o.Numbers)+len(o.Margins)+numbers+codes, slices.Clone(o.Numbers)
	for _, c := range o.Categories {
		if c.Count < 1 || c.Count > MaxLayerSize {
			return fmt.Errorf("a category has %d values", c.Count)
		}
		size, variables = size+c.Count, append(variables, c.Variable)
	}
	if size != o.ViewSize || slices.ContainsFunc(variables, func(i int) bool { return i < 0 || i >= len(o.Scale) }) {
		return errors.New("the parts of the encoded view do not fit its size, or the state")
	}
	return nil
}

func (s *ActionSpace) validate() error {
	if len(s.Low) == 0 || len(s.Low) != len(s.High) || s.Choices < 0 || s.Choices > 0 && len(s.Low) != 1 {
		return errors.New("the sizes of the action disagree")
	}
	if len(s.Levels) > 0 && (len(s.Levels) != len(s.Low) || s.Choices > 0 || slices.Min(s.Levels) < 0 ||
		slices.Max(s.Levels) < 1 || slices.Max(s.Levels) > MaxLayerSize) {
		return errors.New("the levels of the action do not fit it")
	}
	return nil
}
