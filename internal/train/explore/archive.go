package explore

import (
	"math"

	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/rng"
	"parmod/internal/train/starts"
)

// An archive keeps visited states to start again from, as in Go-Explore (Ecoffet et al., 2021). Rare ones push the
// search outwards. Those from which the policy exits, but not yet reliably, are where there is most to learn.
type archive struct {
	starts.Buffer
	slots  []slot
	worths []float64 // by slot, as of the last review
}

type slot struct {
	cell         uint64
	rarest       uint32
	tries, exits uint16 // of the episodes that have begun there
}

// A try is an episode from the archive that has ended.
type try struct {
	slot   int
	cell   uint64 // that the slot held when it began
	exited bool
}

func (a *archive) record(t try) {
	if t.slot >= len(a.slots) || a.slots[t.slot].cell != t.cell || a.slots[t.slot].tries == math.MaxUint16 {
		return
	}
	s := &a.slots[t.slot]
	if s.tries++; t.exited {
		s.exits++
	}
}

// promise is highest for a state from which half of the episodes exit, and 0 if hardly any or most do.
func (s *slot) promise() float64 {
	if rate := float64(s.exits) / (float64(s.tries) + 0.5); rate >= 0.05 && rate <= enoughExits {
		return rate * (1 - rate)
	}
	return 0
}

// review brings the worth of each state up to date. It falls with each try too, since an episode from a
// hopeless state visits little.
func (a *archive) review(rarity func(cell uint64, rarest uint32) float64) {
	for i := range flat.Resize(&a.worths, len(a.slots)) {
		s := &a.slots[i]
		a.worths[i] = rarity(s.cell, s.rarest) / (1 + float64(s.tries)/4)
	}
}

// vacancy returns the slot to fill next, and the rarity that a state needs to take it.
func (a *archive) vacancy() (at int, bar float64) {
	if len(a.slots) < a.Limit {
		return len(a.slots), 0
	}
	bar = math.Inf(1)
	for i, worth := range a.worths {
		if worth = 2 * (worth + a.slots[i].promise()); worth < bar {
			at, bar = i, worth
		}
	}
	return at, bar
}

// offer keeps a state if it is rare enough.
func (a *archive) offer(s slot, rarity float64, start starts.Start) {
	if at, bar := a.vacancy(); rarity > bar {
		a.Put(at, start)
		flat.Resize(&a.slots, len(a.Starts))[at], flat.Resize(&a.worths, len(a.Starts))[at] = s, rarity
	}
}

// draw picks a slot by its weight, among those that a test allows. It returns -1 if none has any.
func (a *archive) draw(weight func(slot int) float64, allowed func(*starts.Start) bool, random rng.Stream) (picked int) {
	picked, total := -1, 0.0
	for i := range a.slots {
		if allowed(&a.Starts[i]) {
			total += weight(i)
		}
	}
	for i, left := 0, random.Float64()*total; i < len(a.slots) && left >= 0; i++ {
		if w := weight(i); w > 0 && allowed(&a.Starts[i]) {
			picked, left = i, left-w
		}
	}
	return picked
}

func (a *archive) state(c *state.Codec, check func(*starts.Start) error) {
	a.State(c, check)
	state.Records(c, "slots", flat.Resize(&a.slots, len(a.Starts)))
}
