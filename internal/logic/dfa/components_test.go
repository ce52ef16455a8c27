package dfa

import (
	"math/rand/v2"
	"testing"
)

func TestComponentsAreTheStatesThatReachEachOther(t *testing.T) {
	const n = 9
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		var reaches [n][n]bool
		successors := make([][]int32, n)
		for range random.IntN(2 * n) {
			from, to := random.IntN(n), random.IntN(n)
			successors[from], reaches[from][to] = append(successors[from], int32(to)), true
		}
		for via := range n {
			reaches[via][via] = true
			for from := range n {
				for to := range n {
					reaches[from][to] = reaches[from][to] || reaches[from][via] && reaches[via][to]
				}
			}
		}
		place := map[int]int{}
		for i, states := range Components(successors) {
			for _, q := range states {
				place[int(q)] = i
			}
		}
		if len(place) != n {
			t.Fatalf("%v: only %d states have a component", successors, len(place))
		}
		for a := range n {
			for b := range n {
				if (place[a] == place[b]) != (reaches[a][b] && reaches[b][a]) || reaches[a][b] && place[b] > place[a] {
					t.Fatalf("%v: states %d and %d are in components %d and %d", successors, a, b, place[a], place[b])
				}
			}
		}
	}
}
