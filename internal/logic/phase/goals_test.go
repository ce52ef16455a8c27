package phase

import (
	"slices"
	"testing"

	"parmod/internal/logic/dfa"
)

func TestTheStatesOfACounterShareAPhase(t *testing.T) {
	for formula, want := range map[string][]int{
		"F G[0..20] a":                    {21},
		"F G[0..4] (a & b)":               {5},
		"F(a & X F[0..30] b)":             {1, 31},
		"F(G[0..3] a & X[4] F G[0..5] b)": {4, 6},
		"F G[0..2] a & F G[0..2] b":       {9, 6},
	} {
		doc, err := dfa.TranslateText(formula)
		if err != nil {
			t.Fatal(err)
		}
		ranks, err := Options{Goals: true}.Classify(doc)
		if err != nil {
			t.Fatal(err)
		}
		var got []int
		for _, states := range Members(ranks) {
			got = append(got, len(states))
		}
		if !slices.Equal(got, want) || !HasBounds(doc) {
			t.Errorf("%s has phases of %v states, want %v", formula, got, want)
		}
	}
}
