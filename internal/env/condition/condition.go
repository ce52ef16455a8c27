// Package condition defines propositions by conditions on named numbers, such as
// "abs(x) < 1 and not vx > 0.5".
//
// A condition also has a margin, which says how far it is from changing: the robustness of signal
// temporal logic. That of a > b is a - b; "and" takes the least, "or" the greatest, and "not" the
// negative. A margin is at least 0 where the condition holds, and at most 0 where it does not.
package condition

import (
	"fmt"
	"maps"
	"slices"

	"parmod/internal/base/fault"
	"parmod/internal/env"
)

// MaxMargin bounds the size of a margin, so that a division by zero still gives a finite one.
const MaxMargin = 1e9

// A Condition judges a state. It allocates nothing, and may be called from many goroutines.
type Condition func(state []float64) (holds bool, margin float64)

// A Set is several named conditions.
type Set struct {
	Names      []string // sorted
	conditions []Condition
}

// CompileSet compiles the source of each named condition, as [Compile] does.
func CompileSet(sources map[string]string, variables []string) (*Set, error) {
	if len(sources) > env.MaxPropositions {
		return nil, fault.BadInput("there can be %d labels, but there are %d", env.MaxPropositions, len(sources))
	}
	set := &Set{Names: slices.Sorted(maps.Keys(sources))}
	for _, name := range set.Names {
		condition, err := Compile(sources[name], variables)
		if err != nil {
			return nil, fmt.Errorf("the label %q: %w", name, err)
		}
		set.conditions = append(set.conditions, condition)
	}
	return set, nil
}

// Label returns the conditions that hold in a state, with bit i for Names[i], and writes the margin
// of each.
func (s *Set) Label(margins, state []float64) (labels env.Labels) {
	for i, condition := range s.conditions {
		var holds bool
		if holds, margins[i] = condition(state); holds {
			labels |= 1 << i
		}
	}
	return labels
}

// Extend returns a world that has the conditions as propositions, after its own.
func (s *Set) Extend(world env.World) env.World {
	if len(s.Names) == 0 {
		return world
	}
	return &extended{world, s, len(world.Spec().Propositions)}
}

type extended struct {
	env.World
	set *Set
	own int // the number of the world's own propositions
}

func (w *extended) Spec() env.Spec {
	spec := w.World.Spec()
	spec.Propositions = slices.Concat(spec.Propositions, w.set.Names)
	return spec
}

func (w *extended) Label(margins, state []float64) env.Labels {
	return w.World.Label(margins[:w.own], state) | w.set.Label(margins[w.own:], state)<<w.own
}

func (w *extended) Check(state []float64) error { return env.Check(w.World, state) }
