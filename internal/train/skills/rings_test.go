package skills_test

import (
	"fmt"
	"slices"
	"testing"

	"parmod/internal/env"
	"parmod/internal/env/worlds/zones"
)

// An unnamed world does not say which variable is which, and may have its propositions in another order than its rings.
type unnamed struct {
	*zones.World
	order []int // the ring of each proposition
}

func (w unnamed) Spec() env.Spec {
	spec := w.World.Spec()
	for i := range spec.State {
		spec.State[i] = fmt.Sprint("s", i)
	}
	return spec
}

func (w unnamed) Label(margins, state []float64) (labels env.Labels) {
	own := make([]float64, len(margins))
	w.World.Label(own, state)
	for p, ring := range w.order {
		if margins[p] = own[ring]; own[ring] >= 0 {
			labels |= 1 << p
		}
	}
	return labels
}

func TestRingsAreFoundByNameOrFromSteps(t *testing.T) {
	t.Parallel()
	world, shuffled := &zones.World{Colors: []string{"c1", "c10", "c"}, Horizon: 600}, []int{2, 0, 1}
	for name, test := range map[string]struct {
		world env.World
		order []int
	}{"by name": {world, []int{0, 1, 2}}, "from steps": {unnamed{world, shuffled}, shuffled}} {
		s := surveyed(t, env.NewSimulator(test.world, 0, nil)).Skills
		if len(s.Planes) != 3 || !s.Overlaid || s.Slots != 0 || len(s.Numbers) != 7 || s.Hold == 0 {
			t.Fatalf("%s: there are %d planes, %d slots and %d numbers, and a choice is held for %d more steps", name, len(s.Planes), s.Slots, len(s.Numbers), s.Hold)
		}
		for p, plane := range s.Planes {
			first := 7 + zones.Sectors*test.order[p]
			if plane.Proposition != p || plane.Cells[0] != first || plane.Cells[len(plane.Cells)-1] != first+zones.Sectors-1 || !slices.IsSorted(plane.Cells) {
				t.Errorf("%s: plane %d is %+v", name, p, plane)
			}
		}
	}
}
