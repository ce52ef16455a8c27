package product

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"parmod/internal/env"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/ltlf"
)

// A lead says how to get on from a state of the DFA.
type lead struct {
	resting uint64  // the likeliest letter while the state waits
	exits   []exit  // by rising target, each whole edge before its single ways
	nearest []way   // those of the exits that start a shortest path to acceptance
	ahead   float64 // the allowances of the legs from here out of the state's component
	depth   int     // the fewest exits that lead here from the initial state
	choice  bool    // see [Task.OffersChoice]
}

// An exit is an edge to another state, from which acceptance can be reached, or one way of such an edge.
type exit struct {
	to      int
	aim     Aim
	ways    []way
	nearest bool
	goal    env.Goal
}

// A way is one alternative of an edge's guard. Its move needs changes to the resting letter.
type way struct {
	move
	guard *ltlf.Formula // without what holds anyway while the state waits
}

// Exits returns, in rising order, the other states that q can move to and from which acceptance can
// be reached, by however long a path. It leaves out an edge that takes a coincidence, like that on
// a & b in F a & F b, unless no path is better. A state in which episodes end has none.
func (t *Task) Exits(q int) (targets []int) {
	for _, e := range t.leads[q].exits {
		targets = append(targets, e.to)
	}
	return slices.Compact(targets)
}

// findLeads works out each state's lead.
func (t *Task) findLeads(edges [][]dfa.Edge) {
	n, usual := len(t.Rank), usualLetter(edges)
	t.leads = make([]lead, n)
	ways, moves := make([][]way, n), make([][]move, n)
	for q := range n {
		if edges[q] == nil {
			continue
		}
		t.leads[q].resting = usual ^ fewestChanges(waiting(q, edges[q]), usual)
		ways[q] = waysOut(q, edges[q], t.leads[q].resting)
		for _, w := range ways[q] {
			moves[q] = append(moves[q], w.move)
		}
	}
	costs := t.costsToGo(moves)
	for q := range n {
		t.findExits(q, withoutCoincidences(q, ways[q], costs), costs)
	}
	t.findAllowances(costs)
	t.findChoices()
}

// waiting returns the guard under which a state stays put. One that cannot asks for nothing.
func waiting(q int, edges []dfa.Edge) *ltlf.Formula {
	if i := slices.IndexFunc(edges, func(e dfa.Edge) bool { return e.To == q }); i >= 0 {
		return edges[i].Guard
	}
	return always
}

// usualLetter guesses what holds most of the time: a proposition that some state needs true in order
// to wait, and none needs false. So "away" in F !away is treated as "!near" is in F near.
func usualLetter(edges [][]dfa.Edge) uint64 {
	var on, off uint64
	for q := range edges {
		for _, part := range operands(ltlf.And, waiting(q, edges[q])) {
			if bit, value := literal(part); value {
				on |= bit
			} else {
				off |= bit
			}
		}
	}
	return on &^ off
}

// waysOut returns the ways of all edges from a state to others.
func waysOut(q int, edges []dfa.Edge, resting uint64) (ways []way) {
	given := operands(ltlf.And, waiting(q, edges)) // the guards of a state share their equal parts
	for _, e := range edges {
		if e.To == q {
			continue
		}
		left := assuming(e.Guard, func(part *ltlf.Formula) bool { return slices.Contains(given, part) })
		for _, guard := range operands(ltlf.Or, left) {
			ways = append(ways, way{move{e.To, fewestChanges(guard, resting)}, guard})
		}
	}
	return ways
}

// withoutCoincidences keeps the ways that can end in acceptance, but for those that need all that
// another needs and more. One that starts a shortest path always stays.
func withoutCoincidences(q int, ways []way, costs costsToGo) (kept []way) {
	slices.SortStableFunc(ways, func(a, b way) int { return bits.OnesCount64(a.needs) - bits.OnesCount64(b.needs) })
	for _, w := range ways {
		within := func(other way) bool { return other.needs != 0 && other.needs != w.needs && other.needs&^w.needs == 0 }
		if costs.shortest(q, w.move) || !math.IsInf(costs[w.to], 1) && !slices.ContainsFunc(kept, within) {
			kept = append(kept, w)
		}
	}
	return kept
}

// findExits groups a state's ways by their targets.
func (t *Task) findExits(q int, ways []way, costs costsToGo) {
	l := &t.leads[q]
	for i, w := range ways {
		// The !b of the first edge of F(a & F b) only tells it from a better one, and is no part of the way.
		ways[i].guard = assuming(w.guard, func(part *ltlf.Formula) bool {
			bit, value := literal(part)
			if bit == 0 || (l.resting&bit != 0) != value {
				return false
			}
			other := t.dfa.Step(q, l.resting^w.needs^bit)
			return other != w.to && other != q && costs[other] <= costs[w.to]
		})
	}
	// In the order of the environment's propositions, since the last way is the one that is favoured.
	slices.SortStableFunc(ways, func(a, b way) int { return cmp.Compare(t.labels(a.needs), t.labels(b.needs)) })
	for _, w := range ways {
		e := l.exit(Toward(w.to))
		if e == nil {
			l.exits = append(l.exits, exit{to: w.to, aim: Toward(w.to)})
			e = &l.exits[len(l.exits)-1]
		}
		e.ways, e.nearest = append(e.ways, w), e.nearest || costs.shortest(q, w.move)
	}
	for _, e := range l.exits {
		for i := 0; len(e.ways) > 1 && i < len(e.ways); i++ {
			l.exits = append(l.exits, exit{to: e.to, aim: e.aim.by(i), ways: e.ways[i : i+1], nearest: e.nearest})
		}
	}
	slices.SortStableFunc(l.exits, func(a, b exit) int { return a.to - b.to })
	for i := range l.exits {
		l.exits[i].goal = t.goalOf(q, &l.exits[i])
	}
	l.nearest = slices.DeleteFunc(ways, func(w way) bool { return !l.exit(Toward(w.to)).nearest })
}
