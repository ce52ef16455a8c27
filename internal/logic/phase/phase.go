// Package phase sorts the states of a DFA into the phases of a task: the Task Phase Classification
// of Miao, Lu, Tian, Yu and Duan's ParMod.
package phase

import (
	"math"
	"math/big"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/logic/dfa"
)

// DefaultWork is the usual bound on the steps spent in counting paths through cycles.
const DefaultWork = 10_000_000

// mostWork is more than any machine could do, and keeps sums of work from overflowing.
const mostWork = 1 << 50

// mostChosen is the largest number of ranks that is chosen when none is given.
const mostChosen = 10

// Options vary the classification. The zero value gives the paper's, with a number of ranks chosen.
type Options struct {
	N         int     // the number of ranks, or 0 to choose one
	RewardN   int     // if not 0, rewards come from a second ranking with so many ranks
	Shortest  bool    // measure the shortest path to acceptance, not the mean of all simple paths
	Goals     bool    // measure the goals on the way, so that the states of a counter share a phase
	Exclusive bool    // ignore edges that need two propositions at once
	Random    *uint64 // the seed of random phases; rewards still come from the true ranks
	Work      int     // the work bound, or 0 for DefaultWork
	Seed      uint64  // of the estimate that is used past the work bound
}

// Classify ranks the states of a DFA. It is the paper's Algorithm 1.
func (o Options) Classify(doc *formats.DFA) (*formats.Ranks, error) {
	if min(o.N, o.RewardN) < 0 || max(o.N, o.RewardN) > formats.MaxRanks {
		return nil, fault.BadInput("the number of ranks must be from 1 to %d", formats.MaxRanks)
	}
	o.Work = min(o.Work, mostWork)
	d, err := o.distances(doc) // lines 1 to 3
	if err != nil {
		return nil, err
	}
	for q, s := range doc.States {
		if s.Resume != nil && d[*s.Resume] == nil {
			return nil, fault.BadInput("state %d resumes at state %d, from which nothing is accepted", q, *s.Resume)
		}
	}
	scale := newScale(d)
	if o.N == 0 {
		o.N = scale.choose(d)
	}
	if o.Random != nil && o.RewardN == 0 {
		o.RewardN = o.N
	}
	ranks := &formats.Ranks{Header: formats.NewHeader(formats.RanksFormat), N: o.N, RewardN: o.RewardN, DFA: *doc}
	if doc.Resumes() {
		ranks.Accept = formats.AcceptAgain
	}
	ranks.Version = ranks.OldestVersion()
	for q := range doc.States {
		s := formats.RankedState{ID: q}
		switch {
		case doc.States[q].Accepting:
			s.Kind = formats.KindAccepting
		case d[q] == nil: // line 4
			s.Kind = formats.KindError
		default: // lines 5 to 7
			s.Kind, s.Distance, s.Rank = formats.KindPhase, &d[q].mean, new(scale.rank(d[q], o.N))
			if o.RewardN > 0 {
				s.RewardRank = new(scale.rank(d[q], o.RewardN))
			}
			s.Estimated = d[q].estimated
			ranks.Estimated = ranks.Estimated || s.Estimated
		}
		ranks.States = append(ranks.States, s)
	}
	if o.Random != nil {
		randomize(ranks, *o.Random)
	}
	return ranks, nil
}

// distances returns the paths to acceptance of each state, or nil for an accepting or error state.
func (o Options) distances(doc *formats.DFA) ([]*paths, error) {
	automaton, err := dfa.FromDocument(doc)
	if err != nil {
		return nil, err
	}
	successors := automaton.Successors()
	shortest := automaton.Distances(successors)
	if shortest[doc.Initial] < 0 {
		return nil, fault.BadInput("the task is unsatisfiable: no trace satisfies it")
	}
	if o.Exclusive {
		successors = automaton.ExclusiveSuccessors()
		if shortest = automaton.Distances(successors); shortest[doc.Initial] < 0 {
			return nil, fault.BadInput("the task is unsatisfiable with --exclusive: every trace that satisfies it has two propositions at once")
		}
	}
	d := make([]*paths, len(shortest))
	if o.Goals {
		shortest = goalDistances(automaton, shortest)
	}
	if o.Shortest || o.Goals {
		for q, length := range shortest {
			d[q] = new(paths)
			d[q].count.SetInt64(1)
			d[q].length.SetInt64(int64(length))
		}
	} else {
		d = simplePaths(newGraph(successors, shortest), o)
	}
	for q := range d {
		if shortest[q] <= 0 {
			d[q] = nil
		} else {
			d[q].setMean()
		}
	}
	return d, nil
}

// A scale spans the distances from the least to the greatest.
type scale struct{ least, most *paths }

func newScale(d []*paths) scale {
	var s scale
	for _, p := range d {
		if p != nil && (s.least == nil || p.less(s.least)) {
			s.least = p
		}
		if p != nil && (s.most == nil || s.most.less(p)) {
			s.most = p
		}
	}
	return s
}

// rank returns ⌊n-1 - (d - dmin)(n-1)/(dmax - dmin) + 1/2⌋, or 0 where all distances are equal.
// Rounding error could only matter next to a whole number, and there it works in integers.
func (s scale) rank(d *paths, n int) int {
	const doubt = 1e-6
	if span := s.most.mean - s.least.mean; span > s.most.mean/1000 {
		whole, fraction := math.Modf((s.most.mean-d.mean)/span*float64(n-1) + 0.5)
		if fraction > doubt && fraction < 1-doubt {
			return int(whole)
		}
	}
	// (dmax - d) / (dmax - dmin) = above / span
	above, span := s.most.minus(d), s.most.minus(s.least)
	if span.Sign() == 0 {
		return 0
	}
	above.Mul(above, &s.least.count).Mul(above, big.NewInt(int64(2*(n-1))))
	span.Mul(span, &d.count)
	above.Add(above, span)
	return int(above.Quo(above, span.Lsh(span, 1)).Int64())
}

// choose returns about one rank for each half step of distance, but fewer if that would leave one empty.
// Where goals may hold at once, half a step is what each goal of a sequence adds to the mean path.
func (s scale) choose(d []*paths) int {
	if s.most == nil {
		return 1
	}
	for n := min(mostChosen, int(math.Ceil(2*(s.most.mean-s.least.mean)))+1); ; n-- {
		used := make([]bool, n)
		for _, p := range d {
			if p != nil {
				used[s.rank(p, n)] = true
			}
		}
		if !slices.Contains(used, false) {
			return n
		}
	}
}

// randomize deals the states of kind phase out to the ranks at random, as evenly as can be.
func randomize(ranks *formats.Ranks, seed uint64) {
	var dealt []*int
	for _, s := range ranks.States {
		if s.Rank != nil {
			dealt = append(dealt, s.Rank)
		}
	}
	for i, place := range rng.New(seed).Perm(len(dealt)) {
		*dealt[i] = place % ranks.N
	}
}
