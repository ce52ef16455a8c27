// Package space describes what an environment takes and what it shows, as Gymnasium's spaces do.
// Other packages ask a space, instead of branching on its kind.
package space

import (
	"fmt"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/compute/rng"
)

// Actions is a space of actions. An action is len(Low) numbers between Low and High, each real or
// discrete. An actor gives a real number between -1 and 1, and a discrete one as an index from 0.
type Actions struct {
	Low, High []float64
	// Levels has, for each number, how many whole values it takes, or 0 if it is real. It is nil if
	// all are real, and where there are Choices.
	Levels []int
	// Choices is not 0 where an action is one index, with Low = {0} and High = {Choices - 1}.
	// The environment's own name for index 0 is FirstChoice.
	Choices, FirstChoice int
	// Masked says that a mask, with an entry for each value of each discrete number, tells which
	// are allowed in a state.
	Masked bool
	// Spaces gives the form that actions and observations have in another program, if it says.
	Spaces *formats.Spaces
}

// Box returns a space of real numbers.
func Box(low, high []float64) Actions { return Actions{Low: low, High: high} }

// Discrete returns a space of n choices.
func Discrete(n int) Actions {
	return Actions{Low: []float64{0}, High: []float64{float64(n - 1)}, Choices: n}
}

// FromDocument is the inverse of [Actions.Document].
func FromDocument(d *formats.ActionSpace) Actions { return Actions(*d) }

// Document returns the space as a policy stores it.
func (s *Actions) Document() *formats.ActionSpace { return new(formats.ActionSpace(*s)) }

// Size returns how many numbers an action has.
func (s *Actions) Size() int { return len(s.Low) }

// Values returns how many values number i takes, or 0 if it is real.
func (s *Actions) Values(i int) int {
	if len(s.Levels) > 0 {
		return s.Levels[i]
	}
	return s.Choices
}

// IsBox reports whether every number is real.
func (s *Actions) IsBox() bool { return s.Choices == 0 && len(s.Levels) == 0 }

// IsDiscrete reports whether an action is a single choice.
func (s *Actions) IsDiscrete() bool { return s.Choices > 0 }

// Reals returns how many numbers are real.
func (s *Actions) Reals() (n int) {
	for i := range s.Low {
		if s.Values(i) == 0 {
			n++
		}
	}
	return n
}

// Logits returns how many values the discrete numbers have among them.
func (s *Actions) Logits() (n int) {
	for i := range s.Low {
		n += s.Values(i)
	}
	return n
}

// MaskSize returns the number of entries in a mask, which is 0 if there is none.
func (s *Actions) MaskSize() int {
	if !s.Masked {
		return 0
	}
	return s.Logits()
}

// Alike reports whether an actor made for one space can act in the other. Bounds may differ.
func (s *Actions) Alike(other *Actions) bool {
	return s.Size() == other.Size() && s.Choices == other.Choices && slices.Equal(s.Levels, other.Levels)
}

// String describes an action, as in "one of 4 choices".
func (s *Actions) String() string {
	switch {
	case s.IsDiscrete():
		return fmt.Sprintf("one of %d choices", s.Choices)
	case s.IsBox():
		return fmt.Sprintf("%d real numbers", s.Size())
	case s.Reals() == 0:
		return fmt.Sprintf("%d discrete numbers", s.Size())
	}
	return fmt.Sprintf("%d discrete and %d real numbers", s.Size()-s.Reals(), s.Reals())
}

// Clip returns the value of number i that is nearest to x.
func (s *Actions) Clip(i int, x float64) float64 {
	if s.Values(i) > 0 {
		x = math.Round(x)
	}
	return min(max(x, s.Low[i]), s.High[i])
}

// FromActor turns number i of an actor's action into the environment's units.
func (s *Actions) FromActor(i int, x float64) float64 {
	switch low, high := s.Low[i], s.High[i]; {
	case s.Values(i) > 0:
		return low + x
	case x <= -1:
		return low
	case x >= 1:
		return high
	default:
		return low + (x+1)/2*(high-low)
	}
}

// Sample writes an actor's action that is drawn uniformly from those that the mask allows.
// The mask is empty, or is 0 at each value that is not allowed.
func (s *Actions) Sample(action, mask []float32, random rng.Stream) {
	for i := range action {
		switch n := s.Values(i); {
		case n == 0:
			action[i] = 2*random.Float32() - 1
		case len(mask) == 0:
			action[i] = float32(random.IntN(n))
		default:
			allowed := 0
			for value, entry := range mask[:n] {
				if entry == 0 {
					continue
				}
				if allowed++; random.IntN(allowed) == 0 {
					action[i] = float32(value)
				}
			}
			mask = mask[n:]
		}
	}
}
