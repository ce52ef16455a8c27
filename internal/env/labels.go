package env

import "math/bits"

// MaxPropositions is the number of propositions that an environment can have: the bits of a [Labels].
const MaxPropositions = 64

// Labels is a set of propositions. Bit i stands for Spec.Propositions[i].
type Labels uint64

// All yields the index of each proposition in the set.
func (l Labels) All(yield func(int) bool) {
	for l != 0 && yield(bits.TrailingZeros64(uint64(l))) {
		l &= l - 1
	}
}

// Has reports whether proposition i is in the set.
func (l Labels) Has(i int) bool { return l>>i&1 != 0 }

// Names returns the names of a set of propositions, in the order of s.Propositions. It is never nil.
func (s *Spec) Names(labels Labels) []string {
	names := []string{}
	for i, name := range s.Propositions {
		if labels.Has(i) {
			names = append(names, name)
		}
	}
	return names
}

// Holding returns the propositions whose margins are at least 0.
func Holding(margins []float64) (labels Labels) {
	for i, margin := range margins {
		if margin >= 0 {
			labels |= 1 << i
		}
	}
	return labels
}
