package env

import "parmod/internal/base/fault"

// A Model is all that can happen in an environment whose states are few and whose action is one choice.
type Model struct {
	Frame       *Frame // with a lane for each state
	Starts      []int  // which all have the same chance
	Transitions []Transition
}

// A Transition is one outcome of a choice in a state.
type Transition struct {
	From, Choice, To int
	Probability      float64
}

// ModelOf returns the model of a source whose spec is Modelled.
func ModelOf(source Source) (*Model, error) {
	if known, ok := source.(interface{ Model() (*Model, error) }); ok && source.Spec().Modelled {
		return known.Model()
	}
	return nil, fault.Failure("%s has no model", source.Spec().Name)
}
