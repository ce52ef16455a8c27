package formats

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Spaces says which arrays an environment's own observations and actions consist of. The numbers of
// the parts, each in row-major order and one part after another, are the state and the action.
type Spaces struct {
	Observation []SpacePart `json:"observation"`
	Action      []SpacePart `json:"action"`
}

// A SpacePart is one array of an observation or an action.
type SpacePart struct {
	// Path has the keys (strings) and indices (numbers) that lead to it. It is empty for the whole.
	Path  []any  `json:"path"`
	Shape []int  `json:"shape"` // empty for one number
	Type  string `json:"type"`  // of its numbers, as NumPy names it
}

var partTypes = []string{
	"bool", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64", "float16", "float32", "float64",
}

// Size returns how many numbers a valid part has.
func (p *SpacePart) Size() int {
	size := 1
	for _, n := range p.Shape {
		size *= n
	}
	return size
}

// Name returns the part's path after the name of the whole, as in observation.arm.0.
func (p *SpacePart) Name(whole string) string {
	for _, step := range p.Path {
		whole += fmt.Sprint(".", step)
	}
	return whole
}

// Validate checks that the parts make up a state and an action of those sizes.
func (s *Spaces) Validate(state, action int) error {
	return errors.Join(validateParts("observation", s.Observation, state), validateParts("action", s.Action, action))
}

func validateParts(whole string, parts []SpacePart, size int) error {
	total := 0.0 // an int could overflow
	for _, p := range parts {
		if !slices.Contains(partTypes, p.Type) {
			return fmt.Errorf("%s has the unknown type %q", p.Name(whole), p.Type)
		}
		numbers := 1.0
		for _, n := range p.Shape {
			if numbers *= float64(n); n < 0 || n > math.MaxInt32 {
				return fmt.Errorf("%s has the shape %v", p.Name(whole), p.Shape)
			}
		}
		total += numbers
	}
	if total != float64(size) {
		return fmt.Errorf("the parts of the %s have %v numbers, not %d", whole, total, size)
	}
	return nil
}
