package phase

import (
	"cmp"
	"regexp"
	"slices"

	"parmod/formats"
	"parmod/internal/logic/dfa"
)

var boundsPattern = regexp.MustCompile(`(?:^|[^\pL\pN_"])[FG]\[\d+\.\.\d+\]`)

// HasBounds reports whether the formula of a DFA has F[n..m] or G[n..m], whose states count steps.
func HasBounds(doc *formats.DFA) bool {
	return doc.Monitors == nil && boundsPattern.MatchString(doc.Formula)
}

// coincidence is the cost of a letter in which several propositions hold. In most worlds they never do.
const coincidence = 1 << 20

// goalDistances returns the goals between each state and acceptance, or -1 where there is no way. A
// goal is one letter, for however many steps it has to be repeated. So all the states of a counter,
// as in F G[0..20] a or F[0..50] a, are equally far. A letter of several propositions is a last resort.
//
// It is Bellman and Ford's algorithm, on pairs of a state and the letter that is being repeated.
func goalDistances(d *dfa.DFA, shortest []int) []int {
	const far = 1 << 60
	letters, order := likelyLetters(d), make([]int, 0, d.Len())
	distance, onward := make([]int, d.Len()), make([]int, d.Len())
	for q, steps := range shortest {
		if steps != 0 {
			distance[q] = far
		}
		if steps > 0 {
			order = append(order, q)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(shortest[a], shortest[b]) })
	for changed := true; changed; {
		changed = false
		for _, letter := range letters {
			cost := 1 + coincidence*max(0, len(letter)-1)
			copy(onward, distance) // the least distance that repeating the letter leads to
			for moved := true; moved; {
				moved = false
				for _, q := range order {
					if to := d.StepFunc(q, func(p int) bool { return slices.Contains(letter, p) }); onward[to] < onward[q] {
						onward[q], moved = onward[to], true
					}
				}
			}
			for _, q := range order {
				if onward[q]+cost < distance[q] {
					distance[q], changed = onward[q]+cost, true
				}
			}
		}
	}
	// Only their order matters, so the distances are made to count up from 0.
	levels := slices.Compact(slices.Sorted(slices.Values(distance)))
	for q := range distance {
		if distance[q], _ = slices.BinarySearch(levels, distance[q]); shortest[q] < 0 {
			distance[q] = -1
		}
	}
	return distance
}

// likelyLetters returns the letters with at most one proposition, and a smallest one for each edge.
// A letter lists the propositions that hold.
func likelyLetters(d *dfa.DFA) [][]int {
	letters := [][]int{nil}
	for p := range d.Props {
		letters = append(letters, []int{p})
	}
	smallestLetters(d, func(_, _ int, letter []int) {
		if len(letter) > 1 {
			letters = append(letters, letter)
		}
	})
	slices.SortFunc(letters, func(a, b []int) int { return cmp.Or(len(a)-len(b), slices.Compare(a, b)) })
	return slices.CompactFunc(letters, slices.Equal)
}

// smallestLetters visits each edge, with a letter of the fewest propositions on which it is taken.
func smallestLetters(d *dfa.DFA, visit func(q, to int, letter []int)) {
	roots, table := d.Decisions()
	for q, root := range roots {
		// Breadth first, with a level for each proposition that holds.
		type path struct {
			at     int
			letter []int
		}
		seen := map[int]bool{}
		for queue := []path{{at: root}}; len(queue) > 0; queue = queue[1:] {
			for at, letter := queue[0].at, queue[0].letter; !seen[at]; at = table[at].Next[0] {
				if seen[at] = true; at >= d.Len() {
					queue = append(queue, path{table[at].Next[1], append(slices.Clip(letter), table[at].Prop)})
				} else {
					visit(q, at, letter)
				}
			}
		}
	}
}
