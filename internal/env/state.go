package env

import (
	"fmt"
	"math"
	"slices"

	"parmod/internal/compute/rng"
)

// A Checker is a world in which not every vector of finite numbers is a state.
type Checker interface {
	// Check says what is wrong with a state, or returns nil.
	Check(state []float64) error
}

// Check asks a world about a state of finite numbers, if the world is a [Checker].
func Check(world World, state []float64) error {
	if checker, ok := world.(Checker); ok {
		return checker.Check(state)
	}
	return nil
}

// CheckState says why the world cannot go on from a state, or returns nil.
func (s *Simulator) CheckState(state []float64) error {
	if len(state) != len(s.spec.State) {
		return fmt.Errorf("a state of %s has %d numbers, but this has %d", s.spec.Name, len(s.spec.State), len(state))
	}
	for i, v := range state {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return fmt.Errorf("%s is %v", s.spec.State[i], v)
		}
	}
	return Check(s.world, state)
}

// StartingAt returns a simulator like s whose episodes all start in one state.
func (s *Simulator) StartingAt(state []float64) (*Simulator, error) {
	if err := s.CheckState(state); err != nil {
		return nil, err
	}
	moved := *s
	moved.world = fixedStart{s.world, slices.Clone(state)}
	return &moved, nil
}

type fixedStart struct {
	World
	start []float64
}

func (w fixedStart) Reset(state []float64, random rng.Stream) {
	w.World.Reset(state, random) // so that a seed gives the same noise as without the fixed start
	copy(state, w.start)
}

func (w fixedStart) Check(state []float64) error { return Check(w.World, state) }
