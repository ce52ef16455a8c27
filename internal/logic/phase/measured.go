package phase

import (
	"cmp"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/dfa"
)

// ClassifyMeasured ranks the states of [TaskOf] some edges by their costs. The best way from the start is
// cut into phases of about equal cost, and any other state joins the one on that way whose cost is nearest.
// Rewards keep the ranks that [Options.Classify] gives.
func (o Options) ClassifyMeasured(doc *formats.DFA, measured *formats.Edges) (*formats.Ranks, error) {
	if len(measured.States) == 0 {
		return nil, fault.BadInput("no episode was measured").WithHint("parmod-eval edges DIR --episodes 200 measures some")
	}
	random := o.Random
	o.Random = nil
	ranks, err := o.Classify(doc)
	if err != nil {
		return nil, err
	}
	automaton, err := dfa.FromDocument(doc)
	if err != nil {
		return nil, err
	}
	successors := automaton.Successors
	if o.Exclusive {
		successors = automaton.ExclusiveSuccessors
	}
	cost, next := cheapestWays(automaton.Accepting, arrivals(measured, automaton, successors(), ranks))
	var way []float64 // the cost from each state on the best way
	for q := doc.Initial; cost[q] > 0; q = next[q] {
		way = append(way, cost[q])
	}
	ranks.Measured, ranks.Estimated, ranks.RewardN = true, false, cmp.Or(ranks.RewardN, ranks.N)
	if o.N == 0 {
		ranks.N = max(1, min(ranks.N, len(way)))
	}
	shares := divide(append(way, 0), ranks.N)
	for q := range ranks.States {
		if s := &ranks.States[q]; s.Kind == formats.KindPhase {
			s.RewardRank, s.Estimated = cmp.Or(s.RewardRank, s.Rank), false
			s.Distance, s.Rank = new(math.Round(cost[q]*1e4)/1e4), new(shares[nearest(way, cost[q])])
		}
	}
	if random != nil {
		randomize(ranks, *random)
		ranks.Measured = false
	}
	return ranks, nil
}

// TaskOf returns the DFA of measured edges, without what --accept end has added to it.
func TaskOf(measured *formats.Edges) *formats.DFA {
	doc := measured.Ranks.DFA
	if measured.Ranks.Accept != formats.AcceptEnd {
		return &doc
	}
	doc.States = slices.Clone(doc.States)
	last := doc.Initial // no edge leads to an added state, and they come after all the others
	for q, s := range doc.States {
		doc.States[q].Resume = nil
		for _, e := range s.Edges {
			last = max(last, e.To)
		}
	}
	doc.States = doc.States[:last+1]
	doc.Version = doc.OldestVersion()
	return &doc
}

// nearest returns the place in a falling list whose value is nearest to x.
func nearest(falling []float64, x float64) int {
	at, _ := slices.BinarySearchFunc(falling, x, func(a, b float64) int { return cmp.Compare(b, a) })
	if at > 0 && (at == len(falling) || falling[at-1]-x < x-falling[at]) {
		return at - 1
	}
	return at
}

// divide cuts the gaps between falling marks into at most n runs, so that the sum of the squares of the
// runs' lengths is least, and returns the run of each mark. It is dynamic programming in which the best
// last cut never moves back as the end moves on, which takes O(n k log k) for k gaps.
func divide(marks []float64, n int) []int {
	k := len(marks) - 1
	n = min(n, k)
	spare := k - n // run r ends at one of the marks r+1 to r+1+spare; the tables count from the first of those
	square := func(from, to int) float64 { return float64((marks[from] - marks[to]) * (marks[from] - marks[to])) }
	best, cuts := make([]float64, spare+1), make([][]int32, n)
	for end := range best {
		best[end] = square(0, min(k, end+1))
	}
	for r := 1; r < n; r++ {
		before := slices.Clone(best)
		cuts[r] = make([]int32, spare+1)
		var fill func(first, last, leastCut, mostCut int)
		fill = func(first, last, leastCut, mostCut int) {
			if first > last {
				return
			}
			end, chosen := (first+last)/2, leastCut
			best[end] = math.Inf(1)
			for cut := leastCut; cut <= min(mostCut, end); cut++ {
				if sum := before[cut] + square(r+cut, r+1+end); sum < best[end] {
					best[end], chosen = sum, cut
				}
			}
			cuts[r][end] = int32(chosen)
			fill(first, end-1, leastCut, chosen)
			fill(end+1, last, chosen, mostCut)
		}
		fill(0, spare, 0, spare)
	}
	runs := make([]int, k+1)
	for r, end := n-1, spare; r > 0; r-- {
		cut := int(cuts[r][end])
		for mark := r + cut; mark < r+1+end; mark++ {
			runs[mark] = r
		}
		end = cut
	}
	return runs
}
