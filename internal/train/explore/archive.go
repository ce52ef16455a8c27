package explore

import (
	"slices"

	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/rng"
)

// An Archive decides which visited states are worth keeping, and which to start again from, as in
// Go-Explore (Ecoffet et al., 2021). The caller holds the states, in a slot each.
//
// Rare states push exploration outwards. States that have led to an exit, but not yet reliably, are
// where there is most to learn; as they are mastered, those before them take their place.
type Archive struct {
	counter *Counter
	size    int

	atoms        []Atom // by slot
	tries, exits []float64
	weights      []float64
	weakest      int     // the slot to give up next
	bar          float64 // the rarity that a state needs to take it
}

// NewArchive returns an empty archive with some slots.
func NewArchive(counter *Counter, size int) *Archive { return &Archive{counter: counter, size: size} }

// Len returns the number of slots in use.
func (a *Archive) Len() int { return len(a.tries) }

// promise is highest for a state from which half of the episodes exit, and 0 without any exit.
func (a *Archive) promise(slot int) float64 {
	rate := a.exits[slot] / (a.tries[slot] + 0.5)
	if rate < 0.05 || rate > 0.8 {
		return 0
	}
	return rate * (1 - rate)
}

// rarity also falls with each try, since an episode from a hopeless state visits little.
func (a *Archive) rarity(slot int) float64 {
	n := a.counter.Atoms()
	return a.counter.Rarity(a.atoms[slot*n:][:n]) / (1 + a.tries[slot]/4)
}

// Review finds the slot to give up next. Rarities fall as counts grow, so call it now and then.
func (a *Archive) Review() {
	a.weakest, a.bar = a.Len(), 0
	if a.Len() < a.size {
		return
	}
	for slot := range a.Len() {
		worth := a.rarity(slot) + a.promise(slot)
		if slot == 0 || 2*worth < a.bar {
			a.weakest, a.bar = slot, 2*worth
		}
	}
}

// Wants reports whether a state of some rarity is worth a slot.
func (a *Archive) Wants(rarity float64) bool { return rarity > a.bar }

// Add returns the slot for a state with those atoms, in place of what it held.
func (a *Archive) Add(atoms []Atom) (slot int) {
	slot = a.weakest
	n := max(a.Len(), slot+1)
	copy(flat.Resize(&a.atoms, n*len(atoms))[slot*len(atoms):], atoms)
	flat.Resize(&a.tries, n)[slot], flat.Resize(&a.exits, n)[slot] = 0, 0
	a.Review()
	return slot
}

// Pick draws a slot from an archive that is not empty: half the time by promise, if any has that,
// and otherwise by rarity, which it reports.
func (a *Archive) Pick(random rng.Stream) (slot int, rare bool) {
	weights := flat.Resize(&a.weights, a.Len())
	for slot := range weights {
		weights[slot] = a.promise(slot)
	}
	if rare = slices.Max(weights) == 0 || random.IntN(2) == 0; rare {
		for slot := range weights {
			weights[slot] = a.rarity(slot)
		}
	}
	left := random.Float64() * sum(weights)
	for slot, weight := range weights {
		if left -= weight; left < 0 {
			return slot, rare
		}
	}
	return a.Len() - 1, rare
}

func sum(x []float64) (total float64) {
	for _, v := range x {
		total += v
	}
	return total
}

// Record notes how an episode from a slot ended.
func (a *Archive) Record(slot int, exited bool) {
	if a.tries[slot]++; exited {
		a.exits[slot]++
	}
}

// State lists what is known of each slot.
func (a *Archive) State(c *state.Codec) {
	n := a.Len()
	c.Int("slots", &n, 0, a.size)
	state.Array(c, "atoms", flat.Resize(&a.atoms, n*a.counter.Atoms()))
	state.Array(c, "tries", flat.Resize(&a.tries, n))
	state.Array(c, "exits", flat.Resize(&a.exits, n))
	c.Int("weakest", &a.weakest, 0, min(n, a.size-1))
	state.Value(c, "bar", &a.bar)
}
