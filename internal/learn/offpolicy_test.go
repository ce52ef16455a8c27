package learn

import (
	"slices"
	"testing"
)

// An echo values each observation at its first number.
type echo struct{}

func (echo) Value(dst []float32, _ *Model, observations []float32) { copy(dst, observations) }

func TestNoTargetFollowsACriticBeyondTheBound(t *testing.T) {
	batch := &Batch{Rewards: []float32{1, 1, 1}, Next: []float32{2, 1e9, -1e9}, Owners: []int32{0, 0, 0}}
	for bound, want := range map[float32][]float32{0: {2, 5e8, -5e8}, 8: {2, 5, -3}} {
		o := OffPolicy{Setup: Setup{Settings: &Settings{Gamma: 0.5, ValueBound: bound}}}
		if got := o.Targets(batch, []*Model{{}}, echo{}); !slices.Equal(got, want) {
			t.Errorf("with a bound of %v the targets are %v, not %v", bound, got, want)
		}
	}
}
