package formats

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
)

// The heads of an [Actor], which say what its outputs mean.
const (
	HeadGaussian      = "gaussian"      // the mean of each action; the log deviations end the weights
	HeadSquashed      = "squashed"      // the means, then the log deviations, of actions before tanh
	HeadCategorical   = "categorical"   // the logit of each choice
	HeadDeterministic = "deterministic" // each action before tanh
	HeadValues        = "values"        // the value of each choice; the action is the first with the highest
	// HeadFactored has the logits of each discrete number of an action, then the mean of each real
	// one. The log deviations end the weights.
	HeadFactored = "factored"
	// HeadTable is like HeadValues, but has a table in place of a network, and no activation. Its
	// sizes are the inputs and the choices. Its weights are rows, each an observation and then the
	// value of each choice, in lexicographic order of the observations. An observation that has no
	// row gets the first choice.
	HeadTable = "table"
)

// An Actor is a network, or a table, from an observation to an action.
type Actor struct {
	Head       string `json:"head"`
	Sizes      []int  `json:"sizes"`      // of the input, the hidden layers and the output
	Activation string `json:"activation"` // of the hidden layers: relu or tanh
	// Weights holds, layer after layer, a row-major inputs × outputs matrix and then the biases.
	Weights Floats `json:"weights"`
	// Explore says how actions are drawn where the head is no distribution. It is the deviation of
	// the noise on a deterministic action, or the chance that a choice is made at random.
	Explore float32 `json:"explore,omitempty"`
	// Normalized is how many of the first inputs x become (x - center) × factor, clipped to
	// ±[NormalizedBound]. The weights then start with that many centers, and as many factors.
	Normalized int `json:"normalized,omitempty"`
	// Pictures are those of the [Observation]. The features of each, by row, column and filter, come
	// before the inputs, and count among Sizes[0]. The convolutions' weights come before the layers'.
	Pictures []Picture `json:"pictures,omitempty"`
	// LabelSets are those that the actor of [Skills] has learned to reach.
	LabelSets []LabelSet `json:"label_sets,omitempty"`
}

// NormalizedBound bounds an input that an actor normalises.
const NormalizedBound = 5

// MaxLayerSize is the most units that a layer may have.
const MaxLayerSize = 1 << 16

// Validate checks that the actor maps that many inputs, and its pictures, to an action of the space.
func (a *Actor) Validate(inputs int, space *ActionSpace) error {
	if !a.Weights.finite() {
		return errors.New("a weight is not finite")
	}
	if !(a.Explore >= 0 && a.Explore <= 1) {
		return fmt.Errorf("it explores by %v, outside 0 to 1", a.Explore)
	}
	outputs, weights := 0, 0
	switch continuous := space.Choices == 0; {
	case (a.Head == HeadFactored) != (len(space.Levels) > 0):
		return fmt.Errorf("head %q does not suit the actions", a.Head)
	case a.Head == HeadFactored:
		for _, n := range space.Levels {
			if outputs += max(n, 1); n == 0 {
				weights++
			}
		}
	case a.Head == HeadGaussian && continuous:
		outputs, weights = len(space.Low), len(space.Low)
	case a.Head == HeadSquashed && continuous:
		outputs = 2 * len(space.Low)
	case a.Head == HeadDeterministic && continuous:
		outputs = len(space.Low)
	case (a.Head == HeadCategorical || a.Head == HeadValues) && !continuous:
		outputs = space.Choices
	case a.Head == HeadTable && !continuous && len(a.Pictures) == 0:
		return a.validateTable(inputs, space.Choices)
	default:
		return fmt.Errorf("head %q does not suit the actions", a.Head)
	}
	if a.Activation != "relu" && a.Activation != "tanh" {
		return fmt.Errorf("unknown activation %q", a.Activation)
	}
	features := 0
	for _, p := range a.Pictures {
		if err := p.Validate(); err != nil {
			return err
		}
		features, weights = features+p.Features(), weights+p.weights()
	}
	if len(a.Sizes) < 2 || a.Sizes[0] != features+inputs || a.Sizes[len(a.Sizes)-1] != outputs ||
		slices.Min(a.Sizes) < 1 || slices.Max(a.Sizes) > MaxLayerSize {
		return fmt.Errorf("layers of %v do not lead from %d inputs to %d outputs", a.Sizes, features+inputs, outputs)
	}
	if a.Normalized < 0 || a.Normalized > inputs {
		return fmt.Errorf("it normalises %d inputs of %d", a.Normalized, inputs)
	}
	weights += 2 * a.Normalized
	for i, size := range a.Sizes[1:] {
		weights += (a.Sizes[i] + 1) * size
	}
	if len(a.Weights) != weights {
		return fmt.Errorf("it has %d weights, but its layers need %d", len(a.Weights), weights)
	}
	return nil
}

// Sees reports whether the actor takes just those pictures.
func (a *Actor) Sees(pictures []Picture) bool {
	return slices.EqualFunc(a.Pictures, pictures, func(p, q Picture) bool { return reflect.DeepEqual(p, q) })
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

// CopyFrom makes a an independent copy of src, and reuses the space that a has. They share the
// pictures and the label sets, which never change.
func (a *Actor) CopyFrom(src *Actor) {
	sizes, weights := append(a.Sizes[:0], src.Sizes...), append(a.Weights[:0], src.Weights...)
	*a = *src
	a.Sizes, a.Weights = sizes, weights
}
