package falsify

import (
	"cmp"
	"math"
	"slices"

	"parmod/internal/product"
	"parmod/internal/train/eval"
)

// Worst gathers the worst episodes of a test: those that failed and, where there are requirements, those that
// succeeded by the least margin.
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
	slices.SortStableFunc(w.Episodes, func(a, b *Episode) int {
		_, marginA := nearest(a)
		_, marginB := nearest(b)
		return cmp.Or(cmp.Compare(succeeded(a), succeeded(b)), cmp.Compare(marginA, marginB))
	})
	w.Episodes = slices.Delete(w.Episodes, min(len(w.Episodes), w.Most), len(w.Episodes))
}

func succeeded(e *Episode) int {
	if e.Outcome == product.Accepted {
		return 1
	}
	return 0
}

// nearest returns the requirement with the least margin, or -1.
func nearest(e *Episode) (index int, margin float64) {
	index, margin = -1, math.Inf(1)
	for i, r := range e.Requirements {
		if r.Margin < margin {
			index, margin = i, r.Margin
		}
	}
	return index, margin
}
