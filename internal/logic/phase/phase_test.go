package phase

import (
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/logic/dfa"
	"parmod/internal/testutil/testfiles"
)

func example(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile(testfiles.Project(t, "examples/tasks/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func translate(t testing.TB, formula string) *formats.DFA {
	t.Helper()
	doc, err := dfa.TranslateText(formula)
	if err != nil {
		t.Fatal(err)
	}
	return doc
}

func classify(t testing.TB, doc *formats.DFA, o Options) *formats.Ranks {
	t.Helper()
	ranks, err := o.Classify(doc)
	if err == nil {
		err = ranks.Validate()
	}
	if err != nil {
		t.Fatal(err)
	}
	return ranks
}

func sizes(ranks *formats.Ranks) (counts []int) {
	for _, states := range Members(ranks) {
		counts = append(counts, len(states))
	}
	return counts
}

func TestThePapersTasks(t *testing.T) {
	for line := range strings.Lines(example(t, "expected.jsonl")) {
		var want struct {
			Task             string
			States, Edges, N int
			Distance         float64 `json:"initial_distance"`
			Sizes            []int   `json:"states_per_rank"`
		}
		if err := json.Unmarshal([]byte(line), &want); err != nil {
			t.Fatal(err)
		}
		doc := translate(t, example(t, want.Task+".ltlf"))
		ranks, edges := classify(t, doc, Options{N: want.N}), 0
		for _, s := range doc.States {
			edges += len(s.Edges)
		}
		distance := *ranks.States[doc.Initial].Distance
		if len(doc.States) != want.States || edges != want.Edges || math.Abs(distance-want.Distance) > 5e-5 || !slices.Equal(sizes(ranks), want.Sizes) {
			t.Errorf("got %d states, %d edges, distance %v and ranks %v; want %+v", len(doc.States), edges, distance, sizes(ranks), want)
		}
		if chosen := sizes(classify(t, doc, Options{})); len(chosen) < 2 || slices.Contains(chosen, 0) {
			t.Errorf("%s: the chosen ranks have %v states", want.Task, chosen)
		}
	}
}

// fromGraph returns a DFA with the given edges, whose last states accept.
func fromGraph(successors [][]int, accepting int) *formats.DFA {
	doc := &formats.DFA{Header: formats.NewHeader(formats.DFAFormat)}
	for q, targets := range successors {
		state, others := formats.DFAState{ID: q, Accepting: q >= len(successors)-accepting}, "true"
		for i, to := range targets {
			if i == len(doc.Propositions) {
				doc.Propositions = append(doc.Propositions, fmt.Sprint("p", i))
			}
			state.Edges = append(state.Edges, formats.DFAEdge{To: to, Guard: others + " & " + doc.Propositions[i]})
			others += " & !" + doc.Propositions[i]
		}
		state.Edges = append(state.Edges, formats.DFAEdge{To: q, Guard: others})
		doc.States = append(doc.States, state)
	}
	return doc
}

// randomGraph returns a path through all states with further edges at random, which may repeat.
// Some states lose all their edges, if holes is set.
func randomGraph(r *rand.Rand, states, further int, holes bool) [][]int {
	successors := make([][]int, states)
	for q := range states - 1 {
		successors[q] = []int{q + 1}
	}
	for range further {
		q := r.IntN(states)
		successors[q] = append(successors[q], r.IntN(states))
	}
	if holes && states > 2 {
		successors[0] = append(successors[0], states-1)
		successors[1+r.IntN(states-1)] = nil
	}
	return successors
}

// listPaths returns the mean and the least length of the simple paths from q, by listing them all.
func listPaths(successors [][]int, accepting, q int) (mean *big.Rat, least int) {
	var lengths []int
	var extend func(path []int)
	extend = func(path []int) {
		last := path[len(path)-1]
		if last >= len(successors)-accepting {
			lengths = append(lengths, len(path)-1)
			return
		}
		for _, to := range slices.Compact(slices.Sorted(slices.Values(successors[last]))) {
			if !slices.Contains(path, to) {
				extend(append(path, to))
			}
		}
	}
	if extend([]int{q}); len(lengths) == 0 {
		return nil, 0
	}
	total := 0
	for _, length := range lengths {
		total += length
	}
	return big.NewRat(int64(total), int64(len(lengths))), slices.Min(lengths)
}

// paperRank is line 6 of Algorithm 1, in fractions.
func paperRank(d *big.Rat, all []*big.Rat, n int) int {
	least, most := slices.MinFunc(all, (*big.Rat).Cmp), slices.MaxFunc(all, (*big.Rat).Cmp)
	if least.Cmp(most) == 0 {
		return 0
	}
	x := new(big.Rat).Sub(d, least)
	x.Mul(x, big.NewRat(int64(n-1), 1)).Quo(x, new(big.Rat).Sub(most, least))
	x.Sub(big.NewRat(int64(2*n-1), 2), x)
	return int(new(big.Int).Div(x.Num(), x.Denom()).Int64())
}

func TestAgreesWithListingAllPaths(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for i := range 400 {
		states, accepting, n := 3+r.IntN(8), 1+r.IntN(2), 1+r.IntN(9)
		further := r.IntN(4 * states)
		if i%20 == 0 { // components too large for sets of 64
			states, further = 100, 10
		}
		graph := randomGraph(r, states, further, i%4 == 1)
		doc := fromGraph(graph, accepting)
		ranks, shortest := classify(t, doc, Options{N: n}), classify(t, doc, Options{N: n, Shortest: true})
		means, finite := make([]*big.Rat, states-accepting), []*big.Rat{}
		for q := range means {
			var least int
			if means[q], least = listPaths(graph, accepting, q); means[q] == nil {
				continue
			}
			if finite = append(finite, means[q]); *shortest.States[q].Distance != float64(least) {
				t.Fatalf("%v: state %d is %d from acceptance, not %v", graph, q, least, *shortest.States[q].Distance)
			}
		}
		for q, mean := range means {
			want := formats.RankedState{ID: q, Kind: formats.KindError}
			if mean != nil {
				distance, _ := mean.Float64()
				want = formats.RankedState{ID: q, Kind: formats.KindPhase, Distance: &distance, Rank: new(paperRank(mean, finite, n))}
			}
			if !reflect.DeepEqual(ranks.States[q], want) {
				got, _ := json.Marshal(ranks.States[q])
				t.Fatalf("%v with -n %d: got %s, want the distance %v", graph, n, got, mean)
			}
		}
	}
}

func TestRoundingIsExactWhereFloatsTie(t *testing.T) {
	huge := new(big.Int).Lsh(big.NewInt(1), 200)
	near := func(whole, offset int64) *paths {
		p := new(paths)
		p.count.Set(huge)
		p.length.Mul(huge, big.NewInt(whole)).Add(&p.length, big.NewInt(offset))
		p.setMean()
		return p
	}
	s := newScale([]*paths{near(1, 0), near(3, -1), near(3, 0)})
	if got := []int{s.rank(near(2, -1), 2), s.rank(near(2, 0), 2), s.rank(near(2, 1), 2)}; !slices.Equal(got, []int{1, 1, 0}) {
		t.Errorf("just below, at and just above the midpoint, the ranks are %v", got)
	}
}

func TestEstimatesConvergeRepeatAndAreMarked(t *testing.T) {
	const states = 22
	graph := randomGraph(rand.New(rand.NewPCG(3, 4)), states, 70, false)
	for q := range graph {
		graph[q] = slices.DeleteFunc(graph[q], func(to int) bool { return to == 0 })
	}
	doc := fromGraph(graph, 1)
	exact := classify(t, doc, Options{N: 4})
	worstError := func(o Options) (worst float64) {
		ranks := classify(t, doc, o)
		if exact.Estimated || !ranks.Estimated || !ranks.States[0].Estimated {
			t.Fatalf("the marks are wrong with %+v", o)
		}
		for q, s := range ranks.States[:states-1] {
			worst = max(worst, math.Abs(*s.Distance / *exact.States[q].Distance - 1))
		}
		return worst
	}
	rough, fine := worstError(Options{N: 4, Work: 1000}), worstError(Options{N: 4, Work: 200_000})
	if fine > 0.04 || fine > rough/2 {
		t.Errorf("the error goes from %.3f to %.3f", rough, fine)
	}
	if worstError(Options{N: 4, Work: 1000}) != rough || worstError(Options{N: 4, Work: 1000, Seed: 1}) == rough {
		t.Error("the seed does not decide the estimate")
	}
}

func TestLongCyclesAreExact(t *testing.T) {
	const states = 10_000
	graph := make([][]int, states+1)
	for q := range states {
		graph[q] = []int{0, q + 1}
	}
	if ranks := classify(t, fromGraph(graph, 1), Options{N: 10}); ranks.Estimated || *ranks.States[0].Distance != states {
		t.Errorf("got the distance %v, estimated: %t", *ranks.States[0].Distance, ranks.Estimated)
	}
}

func TestExclusive(t *testing.T) {
	doc := translate(t, "F a & F b & F c")
	// Of the 13 ways to order three events with ties, 6 take three steps, 6 two, and 1 takes one.
	if got := *classify(t, doc, Options{}).States[0].Distance; got != 31.0/13 {
		t.Errorf("got the distance %v", got)
	}
	if got := *classify(t, doc, Options{Exclusive: true}).States[0].Distance; got != 3 {
		t.Errorf("got the exclusive distance %v", got)
	}
}

func TestRewardsKeepTheTrueRanks(t *testing.T) {
	doc := translate(t, example(t, "task04.ltlf"))
	truth := classify(t, doc, Options{N: 10})
	random := classify(t, doc, Options{N: 10, Random: new(uint64(7))})
	for _, ranks := range []*formats.Ranks{random, classify(t, doc, Options{N: 3, RewardN: 10})} {
		for q, s := range ranks.States {
			if ranks.RewardN != 10 || !reflect.DeepEqual(s.RewardRank, truth.States[q].Rank) {
				t.Fatalf("with -n %d, state %d has the wrong reward rank", ranks.N, q)
			}
		}
	}
	same, other := classify(t, doc, Options{N: 10, Random: new(uint64(7))}), classify(t, doc, Options{N: 10, Random: new(uint64(8))})
	if !reflect.DeepEqual(random, same) || reflect.DeepEqual(random, other) || slices.Contains(sizes(random), 0) {
		t.Errorf("the seeds 7, 7 and 8 give %v, %v and %v", Members(random), Members(same), Members(other))
	}
}

func BenchmarkClassify(b *testing.B) {
	for name, doc := range map[string]*formats.DFA{
		"task13":      translate(b, example(b, "task13.ltlf")),
		"cyclic10000": fromGraph(randomGraph(rand.New(rand.NewPCG(1, 1)), 10_000, 30_000, false), 1),
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				classify(b, doc, Options{N: 10})
			}
		})
	}
}
