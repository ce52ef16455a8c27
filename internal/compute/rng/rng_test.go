package rng

import "testing"

// These are the first outputs of Vigna's splitmix64.c from the state 0.
func TestMixIsSplitMix64(t *testing.T) {
	for i, want := range []uint64{0xe220a8397b1dcdaf, 0x6e789e6aa1b965f4, 0x06c45d188009454f} {
		if got := mix(uint64(i) * 0x9e3779b97f4a7c15); got != want {
			t.Errorf("output %d is %x, not %x", i, got, want)
		}
	}
}

func TestNeighbouringStreamsShareNoNumber(t *testing.T) {
	seen := map[uint64]bool{}
	for seed := range uint64(30) {
		for _, purpose := range []string{"agent", "learner"} {
			for index := range 30 {
				s := New(Derive(seed, purpose, index))
				for range 10 {
					seen[s.Uint64()] = true
				}
			}
		}
	}
	if want := 30 * 2 * 30 * 10; len(seen) != want {
		t.Errorf("%d of %d numbers are distinct", len(seen), want)
	}
}
