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
}

// The views of an environment's state.
const (
	ViewRaw      = "raw"      // (state - center) / scale
	ViewRelative = "relative" // the world's own view from where the agent stands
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
}

// Size returns the number of inputs of an actor.
func (o *Observation) Size() int { return o.ViewSize + o.CodeSize }

// An ActionSpace is len(Low) numbers, to which an actor's range of -1 to 1 is stretched; or, where
// Choices is not 0, one whole number below Choices.
type ActionSpace struct {
	Low     []float64 `json:"low"`
	High    []float64 `json:"high"`
	Choices int       `json:"choices"`
}

// The heads of an [Actor], which say what its outputs mean.
const (
	HeadGaussian      = "gaussian"      // the mean of each action; the log deviations end the weights
	HeadSquashed      = "squashed"      // the means, then the log deviations, of actions before tanh
	HeadCategorical   = "categorical"   // the logit of each choice
	HeadDeterministic = "deterministic" // each action before tanh
	HeadValues        = "values"        // the value of each choice; the action is the first with the highest
	// HeadTable is like HeadValues, but has a table in place of a network, and no activation. Its
	// sizes are the inputs and the choices. Its weights are rows, each an observation and then the
	// value of each choice, in lexicographic order of the observations. An observation that has no
	// row gets the first choice.
	HeadTable = "table"
)

// An Actor is a fully connected network, or a table, from an observation to an action.
type Actor struct {
	Head       string `json:"head"`
	Sizes      []int  `json:"sizes"`      // of the input, the hidden layers and the output
	Activation string `json:"activation"` // of the hidden layers: relu or tanh
	// Weights holds, layer after layer, a row-major inputs × outputs matrix and then the biases.
	Weights Floats `json:"weights"`
	// Explore says how actions are drawn where the head is no distribution. It is the deviation of
	// the noise on a deterministic action, or the chance that a choice is made at random.
	Explore float32 `json:"explore,omitempty"`
}

// MaxLayerSize is the most units that a layer may have.
const MaxLayerSize = 1 << 16

type sealedPolicy struct {
	Policy
	Checksum seal `json:"checksum"`
}

// Write writes the policy. The same policy always gives the same bytes.
func (p *Policy) Write(w io.Writer) error { return writeBinary(w, &sealedPolicy{Policy: *p}) }

// ReadPolicy reads and validates a policy. The name is for messages.
func ReadPolicy(name string, data []byte) (*Policy, error) {
	var sealed sealedPolicy
	if err := readBinary(name, data, PolicyFormat, &sealed); err != nil {
		return nil, err
	}
	if err := sealed.Validate(); err != nil {
		return nil, fault.BadInput("%s is malformed: %w", name, err)
	}
	return &sealed.Policy, nil
}

// Validate checks that the parts of a policy fit together.
func (p *Policy) Validate() error {
	if err := p.Ranks.Validate(); err != nil {
		return err
	}
	if err := errors.Join(p.Observation.validate(), p.Action.validate()); err != nil {
		return err
	}
	if len(p.Network) != len(p.Ranks.States) {
		return fmt.Errorf("it has networks for %d states of %d", len(p.Network), len(p.Ranks.States))
	}
	for q, net := range p.Network {
		if net < -1 || net >= len(p.Actors) || (net >= 0) != (p.Ranks.States[q].Kind == KindPhase) {
			return fmt.Errorf("state %d cannot have network %d", q, net)
		}
	}
	for i, a := range p.Actors {
		if a == nil {
			continue
		}
		if err := a.Validate(p.Observation.Size(), &p.Action); err != nil {
			return fmt.Errorf("actor %d: %w", i, err)
		}
	}
	return nil
}

func (o *Observation) validate() error {
	switch {
	case o.View != ViewRaw && o.View != ViewRelative:
		return fmt.Errorf("unknown view %q", o.View)
	case len(o.Center) != len(o.Scale), o.View == ViewRaw && o.ViewSize != len(o.Scale),
		o.ViewSize < 1, o.ViewSize > MaxLayerSize, o.CodeSize < 0, o.CodeSize > MaxLayerSize:
		return errors.New("the sizes of the observation disagree")
	case !o.Center.finite(), !o.Scale.finite(), slices.Contains(o.Scale, 0):
		return errors.New("the scaling of the observation is not finite")
	}
	return nil
}

func (s *ActionSpace) validate() error {
	if len(s.Low) == 0 || len(s.Low) != len(s.High) || s.Choices < 0 || s.Choices > 0 && len(s.Low) != 1 {
		return errors.New("the sizes of the action disagree")
	}
	return nil
}

// Validate checks that the actor maps that many inputs to an action of the space.
func (a *Actor) Validate(inputs int, space *ActionSpace) error {
	if !a.Weights.finite() {
		return errors.New("a weight is not finite")
	}
	if !(a.Explore >= 0 && a.Explore <= 1) {
		return fmt.Errorf("it explores by %v, outside 0 to 1", a.Explore)
	}
	outputs, weights := 0, 0
	switch continuous := space.Choices == 0; {
	case a.Head == HeadGaussian && continuous:
		outputs, weights = len(space.Low), len(space.Low)
	case a.Head == HeadSquashed && continuous:
		outputs = 2 * len(space.Low)
	case a.Head == HeadDeterministic && continuous:
		outputs = len(space.Low)
	case (a.Head == HeadCategorical || a.Head == HeadValues) && !continuous:
		outputs = space.Choices
	case a.Head == HeadTable && !continuous:
		return a.validateTable(inputs, space.Choices)
	default:
		return fmt.Errorf("head %q does not suit the actions", a.Head)
	}
	if a.Activation != "relu" && a.Activation != "tanh" {
		return fmt.Errorf("unknown activation %q", a.Activation)
	}
	if len(a.Sizes) < 2 || a.Sizes[0] != inputs || a.Sizes[len(a.Sizes)-1] != outputs ||
		slices.Min(a.Sizes) < 1 || slices.Max(a.Sizes) > MaxLayerSize {
		return fmt.Errorf("layers of %v do not lead from %d inputs to %d outputs", a.Sizes, inputs, outputs)
	}
	for i, size := range a.Sizes[1:] {
		weights += (a.Sizes[i] + 1) * size
	}
	if len(a.Weights) != weights {
		return fmt.Errorf("it has %d weights, but its layers need %d", len(a.Weights), weights)
	}
	return nil
}

func (a *Actor) validateTable(inputs, choices int) error {
	width := inputs + choices
	if !slices.Equal(a.Sizes, []int{inputs, choices}) || choices > MaxLayerSize || len(a.Weights)%width != 0 {
		return fmt.Errorf("sizes of %v and %d weights are no table of %d inputs and %d choices", a.Sizes, len(a.Weights), inputs, choices)
	}
	for at := width; at < len(a.Weights); at += width {
		if slices.Compare(a.Weights[at-width:][:inputs], a.Weights[at:][:inputs]) >= 0 {
			return fmt.Errorf("row %d of the table is out of order", at/width)
		}
	}
	return nil
}

// CopyFrom makes a an independent copy of src, and reuses the space that a has.
func (a *Actor) CopyFrom(src *Actor) {
	sizes, weights := append(a.Sizes[:0], src.Sizes...), append(a.Weights[:0], src.Weights...)
	*a = *src
	a.Sizes, a.Weights = sizes, weights
}
