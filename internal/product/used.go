package product

import (
	"math/bits"

	"parmod/internal/env"
)

// Used returns the propositions that the task speaks of.
func (t *Task) Used() env.Labels { return t.labels(1<<len(t.place) - 1) }

// Stages returns how many goals lie on the way to acceptance, and at least 1.
func (t *Task) Stages() int {
	seen := map[*env.Goal]bool{} // the goals of a task that lasts come round again
	for goal := t.Goal(t.Ranks.DFA.Initial); goal.Wanted != 0 && !seen[goal]; {
		seen[goal] = true
		goal = goal.Then[bits.TrailingZeros64(uint64(goal.Wanted))]
	}
	return max(1, len(seen))
}
