// Package explore helps a phase find an exit that random actions seldom reach: it measures how rare a
// state is, and keeps an archive of states to start again from. It knows nothing of tasks or learners.
package explore

import (
	"math"

	"parmod/internal/base/state"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
)

const (
	tableSize = 1 << 15
	mostPairs = 32
	// warmup is how many states fix the scale of the real variables.
	warmup = 256
	// resolution sets the width of a bin: a third of a deviation near the mean, and a sixth of the
	// distance from it far away.
	resolution = 6
)

// An Atom is the place in a table of counts of one fact about a state: that a variable lies in some
// bin, or that two do.
type Atom = int32

// A Counter counts how often each atom has been seen. A state is rare if any of its atoms is, as in
// width-based search (Lipovetzky and Geffner, 2012). Unlike counts of whole states, that still tells
// states apart when there are so many variables that none comes twice.
type Counter struct {
	whole  []bool // by variable: each value has a bin of its own
	pairs  [][2]int
	counts []float32
	seen   int

	normalizer *nn.Normalizer
	scaling    []float32 // centers, then factors
	bins       []uint64
}

// NewCounter returns a counter of states whose variables are whole numbers or not.
func NewCounter(whole []bool) *Counter {
	n := len(whole)
	c := &Counter{
		whole: whole, counts: make([]float32, tableSize), normalizer: nn.NewNormalizer(n),
		scaling: make([]float32, 2*n), bins: make([]uint64, n),
	}
	random := rng.New(0)
	for i, met := 0, 0; i < min(n, 1024); i++ { // a uniform sample of all pairs
		for j := range i {
			if met++; len(c.pairs) < mostPairs {
				c.pairs = append(c.pairs, [2]int{i, j})
			} else if at := random.IntN(met); at < mostPairs {
				c.pairs[at] = [2]int{i, j}
			}
		}
	}
	return c
}

// Atoms returns how many atoms a state has.
func (c *Counter) Atoms() int { return len(c.whole) + len(c.pairs) }

// Visit counts a state, within a context such as the state of an automaton. It writes the state's
// atoms, and returns its rarity, which is 0 until the counter has its scales.
func (c *Counter) Visit(atoms []Atom, variables []float32, context int) float64 {
	n := len(variables)
	if c.seen < warmup {
		c.seen++
		c.normalizer.Add(variables, n)
		c.normalizer.Apply(c.scaling)
		return 0
	}
	for i, x := range variables {
		bin := float64(x)
		if !c.whole[i] {
			bin = resolution * math.Asinh(float64((x-c.scaling[i])*c.scaling[n+i])/2)
		}
		c.bins[i] = mix(mix(uint64(context)<<32|uint64(i)) + math.Float64bits(math.Round(bin)+0))
		atoms[i] = Atom(c.bins[i] % tableSize)
	}
	for i, pair := range c.pairs {
		atoms[n+i] = Atom(mix(c.bins[pair[0]]+3*c.bins[pair[1]]) % tableSize)
	}
	for _, atom := range atoms {
		c.counts[atom]++
	}
	return c.Rarity(atoms)
}

// Rarity returns the sum of one over the count of each atom.
func (c *Counter) Rarity(atoms []Atom) float64 {
	var sum float32
	for _, atom := range atoms {
		sum += 1 / max(1, c.counts[uint32(atom)%tableSize])
	}
	return float64(sum)
}

func mix(x uint64) uint64 {
	x = (x ^ x>>32) * 0x9e3779b97f4a7c15
	x = (x ^ x>>29) * 0xbf58476d1ce4e5b9
	return x ^ x>>32
}

// State lists the counts and the scales.
func (c *Counter) State(codec *state.Codec) {
	codec.Int("seen", &c.seen, 0, warmup)
	codec.Part("normalizer", c.normalizer.State)
	state.Array(codec, "scaling", c.scaling)
	state.Array(codec, "counts", c.counts)
}
