package falsify

import (
	"cmp"
	"slices"

	"parmod/internal/product"
	"parmod/internal/train/eval"
)

// Worst gathers the worst episodes of a test: those that failed and, where there are requirements, those that
// met one by the least margin.
type Worst struct {
	Most     int
	Episodes []*Episode
}

// Add takes in some episodes of a trial that is watched. One that is like an earlier one is passed over.
func (w *Worst) Add(played []eval.Episode) {
	for _, p := range played {
		known := slices.ContainsFunc(w.Episodes, func(e *Episode) bool { return e.Hash == p.Hash })
		if known || p.Outcome == product.Faulted || p.Outcome == product.Accepted && p.Requirements == nil {
			continue
		}
		e := &Episode{Episode: p, seed: p.Played.Seed, moments: []*moment{{}}}
		for action := range slices.Chunk(p.Played.Actions, max(len(p.Played.Actions)/max(p.Length, 1), 1)) {
			e.moments = append(e.moments, &moment{action: action})
		}
		e.Trace, w.Episodes = nil, append(w.Episodes, e)
	}
	places := w.places()
	slices.SortStableFunc(w.Episodes, func(a, b *Episode) int {
		return cmp.Or(cmp.Compare(succeeded(a), succeeded(b)), cmp.Compare(places[a], places[b]))
	})
	w.Episodes = slices.Delete(w.Episodes, min(len(w.Episodes), w.Most), len(w.Episodes))
}

func succeeded(e *Episode) int {
	if e.Outcome == product.Accepted {
		return 1
	}
	return 0
}

// places ranks the episodes by each requirement's margin, since those have units of their own. It returns the first
// place of each episode, and notes which requirement that is for.
func (w *Worst) places() map[*Episode]int {
	places := map[*Episode]int{}
	for i := 0; len(w.Episodes) > 0 && i < len(w.Episodes[0].Requirements); i++ {
		byMargin := func(a, b *Episode) int { return cmp.Compare(a.Requirements[i].Margin, b.Requirements[i].Margin) }
		for place, e := range slices.SortedStableFunc(slices.Values(w.Episodes), byMargin) {
			if i == 0 || place < places[e] {
				places[e], e.nearest = place, i
			}
		}
	}
	return places
}
