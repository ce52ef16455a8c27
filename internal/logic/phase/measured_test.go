package phase

import (
	"slices"
	"testing"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/logic/dfa"
)

// leastSquares tries every way to cut the gaps between marks into n runs.
func leastSquares(marks []float64, n int) float64 {
	upTo := func(cut int) float64 { return (marks[0] - marks[cut]) * (marks[0] - marks[cut]) }
	best := upTo(len(marks) - 1)
	for cut := 1; n > 1 && cut < len(marks)-1; cut++ {
		best = min(best, upTo(cut)+leastSquares(marks[cut:], n-1))
	}
	return best
}

func TestDivideIsAsEvenAsAnyCut(t *testing.T) {
	random := rng.New(1)
	for range 300 {
		marks, n := []float64{0}, 1+random.IntN(6)
		for range 1 + random.IntN(9) {
			marks = slices.Insert(marks, 0, marks[0]+float64(int(1)<<random.IntN(7)))
		}
		runs, lengths, got := divide(marks, n)[:len(marks)-1], make([]float64, n), 0.0
		for gap, run := range runs {
			lengths[run] += marks[gap] - marks[gap+1]
		}
		for _, length := range lengths {
			got += length * length
		}
		if want := leastSquares(marks, n); got != want || !slices.IsSorted(runs) {
			t.Fatalf("%v in %d runs: %v gives %v, not %v", marks, n, runs, got, want)
		}
	}
}

// A leg is a goal on a way: how often it was met, in how many steps, and how often it was missed.
type leg struct {
	goal                 string
	taken, steps, missed float64
}

// travel returns the edges of some ways from the start, and the states that the first of them passes.
func travel(t *testing.T, formula string, ways ...[]leg) (measured *formats.Edges, first []int) {
	t.Helper()
	doc, err := dfa.TranslateText(formula)
	if err != nil {
		t.Fatal(err)
	}
	automaton, _ := dfa.FromDocument(doc)
	ranks, _ := Options{}.Classify(doc)
	measured = &formats.Edges{Ranks: *ranks}
	states := map[int]formats.MeasuredState{}
	for i, way := range ways {
		q := doc.Initial
		for _, l := range way {
			to := automaton.StepFunc(q, func(p int) bool { return doc.Propositions[p] == l.goal })
			states[q] = formats.MeasuredState{ID: q, Entered: states[q].Entered + l.taken + l.missed, Timeout: l.missed, MeanSteps: l.steps}
			if l.taken > 0 {
				measured.Edges = append(measured.Edges, formats.MeasuredEdge{From: q, To: to, Taken: l.taken, MeanSteps: l.steps})
			}
			if i == 0 {
				first = append(first, q)
			}
			q = to
		}
	}
	for _, s := range states {
		if s.Entered > 0 {
			measured.States = append(measured.States, s)
		}
	}
	if err := measured.Validate(); err != nil {
		t.Fatal(err)
	}
	return measured, first
}

func TestMeasuredPhasesShareOutTheCost(t *testing.T) {
	const sequence, choice = "F(a & X F(b & X F(c & X F(d & X F e))))", "F(a & X F b) | F c"
	for name, c := range map[string]struct {
		formula   string
		ways      [][]leg
		distances []float64
		ranks     []int
	}{
		"a slow goal": {sequence, [][]leg{{{"a", 9, 2, 0}, {"b", 9, 40, 0}, {"c", 9, 2, 0}, {"d", 9, 3, 0}, {"e", 9, 1, 0}}},
			[]float64{48, 46, 6, 4, 1}, []int{0, 1, 2, 2, 2}},
		"a goal that is often missed": {sequence, [][]leg{{{"a", 9, 2, 0}, {"b", 9, 2, 0}, {"c", 9, 2, 0}, {"d", 1, 2, 9}, {"e", 1, 2, 0}}},
			[]float64{28, 26, 24, 22, 2}, []int{0, 0, 0, 1, 2}},
		"a goal that is never met": {sequence, [][]leg{{{"a", 9, 2, 0}, {"b", 9, 4, 0}, {"c", 0, 50, 9}, {goal: "d"}, {goal: "e"}}},
			[]float64{68, 66, 62, 6, 3}, []int{0, 0, 1, 2, 2}},
		"goals that could hold at once": {"F(a & F(b & F c))", [][]leg{{{"a", 9, 5, 0}, {"b", 9, 6, 0}, {"c", 9, 7, 0}}},
			[]float64{18, 13, 7}, []int{0, 1, 2}},
		"an unseen shortcut": {choice, [][]leg{{{"a", 50, 5, 0}, {"b", 50, 6, 0}}}, []float64{11, 6}, []int{0, 1}},
		"a lucky one":        {choice, [][]leg{{{"a", 50, 5, 0}, {"b", 50, 6, 0}}, {{"c", 1, 3, 0}}}, []float64{11, 6}, []int{0, 1}},
		"a real one":         {choice, [][]leg{{{"a", 50, 5, 0}, {"b", 50, 6, 0}}, {{"c", 20, 3, 0}}}, []float64{3, 6}, []int{0, 0}},
	} {
		measured, way := travel(t, c.formula, c.ways...)
		got, err := Options{N: 3}.ClassifyMeasured(TaskOf(measured), measured)
		if err != nil || got.Validate() != nil {
			t.Fatal(name, err)
		}
		for i, q := range way {
			if s := got.States[q]; *s.Distance != c.distances[i] || *s.Rank != c.ranks[i] {
				t.Errorf("%s: goal %d is at %v in rank %d, not at %v in %d", name, i, *s.Distance, *s.Rank, c.distances[i], c.ranks[i])
			}
		}
		plain, _ := Options{N: 3}.Classify(&measured.Ranks.DFA)
		for q, s := range plain.States {
			if s.Rank != nil && *s.Rank != *got.States[q].RewardRank {
				t.Errorf("%s: state %d is rewarded as rank %d, not %d", name, q, *got.States[q].RewardRank, *s.Rank)
			}
		}
	}
}
