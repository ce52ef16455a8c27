package goal

import (
	"fmt"
	"math/bits"
	"slices"
	"strconv"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
)

// Places returns the index of each of some names among others, or -1.
func Places(names, among []string) (places []int) {
	for _, name := range names {
		places = append(places, slices.Index(among, name))
	}
	return places
}

// Translate renumbers a set of propositions by their places, and drops those that have none.
func Translate(labels env.Labels, places []int) (translated env.Labels) {
	for p := range labels.All {
		if places[p] >= 0 {
			translated |= 1 << places[p]
		}
	}
	return translated
}

// samples is how many states of each label set are kept.
const samples = 32

// A catalog has the label sets that have been seen, in the order in which they first were.
type catalog struct {
	sets     []formats.LabelSet
	room     int // for sets
	features int
}

// find returns the index of a label set, which it adds if there is room. Otherwise the set passes for
// the largest known one within it, or for the first.
func (c *catalog) find(labels env.Labels) int {
	nearest, size := 0, -1
	for i := range c.sets {
		holds := env.Labels(c.sets[i].Holds)
		if holds == labels {
			return i
		}
		if n := bits.OnesCount64(uint64(holds)); holds&^labels == 0 && n > size {
			nearest, size = i, n
		}
	}
	if len(c.sets) == c.room {
		return nearest
	}
	c.sets = append(c.sets, formats.LabelSet{Holds: uint64(labels)})
	return len(c.sets) - 1
}

// visit counts an arrival at a label set. The samples are a reservoir that favours recent states.
func (c *catalog) visit(i int, features []float32, ends bool, random rng.Stream) {
	const memory = 16 * samples
	set := &c.sets[i]
	if set.Visits++; ends {
		set.Ends++
	} else if len(set.Samples) < samples*c.features {
		set.Samples = append(set.Samples, features...)
	} else if row := random.Int64N(min(set.Visits, memory)); row < samples {
		copy(set.Samples[int(row)*c.features:], features)
	}
}

// snapshot returns a copy of the sets that will not change.
func (c *catalog) snapshot() []formats.LabelSet {
	sets := slices.Clone(c.sets)
	for i := range sets {
		sets[i].Samples = append(formats.Floats{}, sets[i].Samples...)
	}
	return sets
}

func (c *catalog) state(codec *state.Codec, propositions int) {
	n := len(c.sets)
	if codec.Int("count", &n, 0, c.room); codec.Loading() {
		c.sets = make([]formats.LabelSet, n)
	}
	for i := range c.sets {
		set := &c.sets[i]
		codec.Part("set"+strconv.Itoa(i), func(codec *state.Codec) {
			state.Value(codec, "holds", &set.Holds)
			state.Value(codec, "visits", &set.Visits)
			state.Value(codec, "ends", &set.Ends)
			state.Slice(codec, "samples", &set.Samples)
		})
		if set.Holds>>propositions != 0 || set.Visits < 1 || set.Visits > 1<<53 || len(set.Samples)%c.features != 0 {
			codec.Fail(fmt.Errorf("label set %d is not one that a run could have seen", i))
		}
	}
}
