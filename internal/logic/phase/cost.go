package phase

import (
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/logic/dfa"
)

const (
	// leastSurvival bounds the factor by which the failures in a state raise the cost of its edges.
	leastSurvival = 0.01
	// rare is the share of the use of a state's commonest way on below which another may be luck.
	rare = 0.1
)

// Cost returns what a measured edge costs: its steps, over the share of the stays in its source that did not fail.
func Cost(measured *formats.Edges, e formats.MeasuredEdge) float64 {
	return max(1, e.MeanSteps) / max(leastSurvival, 1-measured.State(e.From).FailureRate())
}

// trustedCosts returns the cost of each edge that leads on and is not rare, and the sum of those.
func trustedCosts(measured *formats.Edges) (costs map[[2]int]float64, sum float64) {
	costs = map[[2]int]float64{}
	for _, s := range measured.States {
		onward := slices.DeleteFunc(slices.Clone(measured.From(s.ID)), func(e formats.MeasuredEdge) bool {
			return measured.Ranks.States[e.To].Kind == formats.KindError
		})
		most := 0.0
		for _, e := range onward {
			most = max(most, e.Taken)
		}
		for _, e := range onward {
			if e.Taken >= rare*most {
				costs[[2]int{e.From, e.To}] = Cost(measured, e)
				sum += Cost(measured, e)
			}
		}
	}
	return costs, sum
}

// An arrival is an edge, as its target sees it.
type arrival struct {
	from int
	cost float64
}

// arrivals prices the edges that leave the states of a phase, and lists them by target.
//
// An unseen edge of a state that was entered costs more than any way that was seen, so it is no
// shortcut. That of another state costs the mean. Either counts once for each proposition that it needs,
// since to meet two goals in one step is no easier than to meet them in turn.
func arrivals(measured *formats.Edges, automaton *dfa.DFA, successors [][]int32, ranks *formats.Ranks) [][]arrival {
	trusted, sum := trustedCosts(measured)
	mean := max(1, sum/float64(max(1, len(trusted))))
	into := make([][]arrival, automaton.Len())
	smallestLetters(automaton, func(q, to int, letter []int) {
		if _, allowed := slices.BinarySearch(successors[q], int32(to)); !allowed || ranks.States[q].Kind != formats.KindPhase || to == q {
			return
		}
		cost, seen := trusted[[2]int{q, to}]
		if s, needed := measured.State(q), float64(max(1, len(letter))); !seen && s.Entered > 0 {
			cost = float64(needed * (sum + max(1, s.MeanSteps))) // the conversion forbids a fused multiply-add
		} else if !seen {
			cost = float64(needed * mean)
		}
		into[to] = append(into[to], arrival{q, cost})
	})
	return into
}

// cheapestWays returns the cost of the best way from each state to acceptance, and the next state on
// it. It is Bellman and Ford's algorithm with a queue, run backwards.
func cheapestWays(accepting []bool, into [][]arrival) (cost []float64, next []int) {
	cost, next = make([]float64, len(into)), make([]int, len(into))
	var queue []int
	for q := range cost {
		if cost[q] = math.Inf(1); accepting[q] {
			cost[q], queue = 0, append(queue, q)
		}
	}
	for queued := slices.Clone(accepting); len(queue) > 0; queue = queue[1:] {
		to := queue[0]
		queued[to] = false
		for _, a := range into[to] {
			if cost[to]+a.cost < cost[a.from] {
				if cost[a.from], next[a.from] = cost[to]+a.cost, to; !queued[a.from] {
					queued[a.from], queue = true, append(queue, a.from)
				}
			}
		}
	}
	return cost, next
}
