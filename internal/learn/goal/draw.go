package goal

import (
	"slices"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
)

// A Drawer draws goals to learn from.
type Drawer interface {
	Draw(random rng.Stream) formats.Goal
}

// Any draws from all the goals over some label sets.
type Any struct {
	sets         []formats.LabelSet
	weights      []float64 // by set: the sum of the chances up to it
	propositions []uint64  // for each that has held, the sets in which it does
	empty        uint64    // the bit of the empty set, if that is known
}

// NewAny returns a drawer that gives each proposition the same share, and the empty set half of one.
// A proposition's share goes to its sets by their visits, so that the many
// coincidences of a crowded world do not swamp the rest.
func NewAny(sets []formats.LabelSet) *Any {
	a := &Any{sets: sets, weights: make([]float64, len(sets))}
	for p := range env.MaxPropositions {
		var within env.Labels
		total := 0.0
		for i, set := range sets {
			if env.Labels(set.Holds).Has(p) {
				within, total = within|1<<i, total+float64(set.Visits)
			}
		}
		for i := range within.All {
			a.weights[i] += float64(sets[i].Visits) / total
		}
		if within != 0 {
			a.propositions = append(a.propositions, uint64(within))
		}
	}
	for i, set := range sets {
		if set.Holds == 0 {
			a.weights[i], a.empty = 0.5, 1<<i
		}
		if i > 0 {
			a.weights[i] += a.weights[i-1]
		}
	}
	return a
}

// Draw implements [Drawer].
func (a *Any) Draw(random rng.Stream) formats.Goal {
	const keeps = 0.04
	g := NoGoal
	if random.Float32() < keeps {
		if g.Avoid = a.avoided(random); random.IntN(2) == 0 && len(a.propositions) > 0 { // stay where one proposition holds
			g.Avoid = (1<<len(a.sets) - 1) &^ a.propositions[random.IntN(len(a.propositions))]
		}
		return g
	}
	g.Reach = a.Target(random)
	g.Avoid = a.avoided(random) &^ (1 << g.Reach)
	if random.IntN(2) == 0 {
		g.Next = a.Target(random)
		g.NextAvoid = a.avoided(random) &^ (1 << g.Next)
	}
	return g
}

// Target draws a label set to reach.
func (a *Any) Target(random rng.Stream) int {
	i, _ := slices.BinarySearch(a.weights, random.Float64()*a.weights[len(a.weights)-1])
	return i
}

// Around draws a proposition, and returns the label sets in which it holds.
func (a *Any) Around(random rng.Stream) uint64 {
	if len(a.propositions) == 0 {
		return 0
	}
	return a.propositions[random.IntN(len(a.propositions))]
}

// avoided draws what a formula may rule out: mostly a few propositions, and now and then nearly all,
// or only some of the sets in which they hold, or the empty set.
func (a *Any) avoided(random rng.Stream) (avoid uint64) {
	n, share := float64(len(a.propositions)), random.Float64()
	for range int(float64(2*n*share*share) + 0.9) {
		avoid |= a.Around(random)
	}
	switch x := random.Float32(); {
	case x < 0.02:
		avoid |= a.empty
	case x < 0.1:
		one, other := a.Around(random), a.Around(random)
		avoid |= one & other
	case x < 0.2:
		avoid &^= a.Around(random)
	case x < 0.25:
		avoid ^= 1 << a.Target(random) &^ a.empty
	}
	return avoid
}

// Among draws from a list of goals, and from what is left of each once its first set is reached.
type Among []formats.Goal

// Draw implements [Drawer].
func (a Among) Draw(random rng.Stream) formats.Goal {
	g := a[random.IntN(len(a))]
	if g.Next != formats.NoLabels && random.IntN(3) == 0 {
		return Then(g)
	}
	return g
}
