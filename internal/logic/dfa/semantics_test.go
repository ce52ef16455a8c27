package dfa

import (
	"math/rand/v2"
	"slices"
	"testing"

	"parmod/internal/logic/ltlf"
)

// holds evaluates a formula at position i of a trace, straight from the definitions.
func holds(f *ltlf.Formula, trace []uint64, i int) bool {
	arg := func(n, at int) bool { return holds(f.Args[n], trace, at) }
	// some reports whether test holds at a position from first to last.
	some := func(first, last int, test func(j int) bool) bool {
		for j := first; j <= last; j++ {
			if test(j) {
				return true
			}
		}
		return false
	}
	throughout := func(n, first, last int) bool { return !some(first, last, func(j int) bool { return !arg(n, j) }) }
	end := len(trace) - 1
	switch f.Op {
	case ltlf.True:
		return true
	case ltlf.Prop:
		return trace[i]>>f.Prop&1 == 1
	case ltlf.Not:
		return !arg(0, i)
	case ltlf.And:
		return !some(0, len(f.Args)-1, func(n int) bool { return !arg(n, i) })
	case ltlf.Or:
		return some(0, len(f.Args)-1, func(n int) bool { return arg(n, i) })
	case ltlf.Implies:
		return !arg(0, i) || arg(1, i)
	case ltlf.Iff:
		return arg(0, i) == arg(1, i)
	case ltlf.Last:
		return i == end
	case ltlf.Next:
		return i < end && arg(0, i+1)
	case ltlf.WeakNext:
		return i == end || arg(0, i+1)
	case ltlf.Eventually:
		return some(i, end, func(j int) bool { return arg(0, j) })
	case ltlf.Always:
		return throughout(0, i, end)
	case ltlf.Until, ltlf.WeakUntil:
		return some(i, end, func(j int) bool { return arg(1, j) && throughout(0, i, j-1) }) || f.Op == ltlf.WeakUntil && throughout(0, i, end)
	case ltlf.StrongRelease, ltlf.Release:
		return some(i, end, func(j int) bool { return arg(0, j) && throughout(1, i, j) }) || f.Op == ltlf.Release && throughout(1, i, end)
	case ltlf.Yesterday:
		return i > 0 && arg(0, i-1)
	case ltlf.WeakYesterday:
		return i == 0 || arg(0, i-1)
	case ltlf.Once:
		return some(0, i, func(j int) bool { return arg(0, j) })
	case ltlf.Historically:
		return throughout(0, 0, i)
	case ltlf.Since:
		return some(0, i, func(j int) bool { return arg(1, j) && throughout(0, j+1, i) })
	}
	return false
}

func satisfies(trace []uint64, f *ltlf.Formula) bool {
	if f.IsPast() {
		return holds(f, trace, len(trace)-1)
	}
	return holds(f, trace, 0)
}

// A logic has the operators of random formulas, by their number of arguments.
type logic [3][]ltlf.Op

var (
	names  = []string{"a", "b", "c"}
	future = logic{
		{ltlf.True, ltlf.False, ltlf.Last},
		{ltlf.Not, ltlf.Next, ltlf.WeakNext, ltlf.Eventually, ltlf.Always},
		{ltlf.And, ltlf.Or, ltlf.Implies, ltlf.Iff, ltlf.Until, ltlf.WeakUntil, ltlf.Release, ltlf.StrongRelease},
	}
	past = logic{
		{ltlf.True, ltlf.False},
		{ltlf.Not, ltlf.Yesterday, ltlf.WeakYesterday, ltlf.Once, ltlf.Historically},
		{ltlf.And, ltlf.Or, ltlf.Implies, ltlf.Iff, ltlf.Since},
	}
	boolean = logic{{ltlf.True}, {ltlf.Not}, {ltlf.And, ltlf.Or, ltlf.Iff}}
)

func (l logic) random(r *rand.Rand, size, props int) *ltlf.Formula {
	pick := func(arity int) ltlf.Op { return l[arity][r.IntN(len(l[arity]))] }
	switch {
	case size <= 1 && r.IntN(10) == 0:
		return ltlf.New(pick(0))
	case size <= 1:
		return ltlf.NewProp(r.IntN(props))
	case size == 2 || r.IntN(5) < 2:
		return ltlf.New(pick(1), l.random(r, size-1, props))
	}
	left := 1 + r.IntN(size-2)
	return ltlf.New(pick(2), l.random(r, left, props), l.random(r, size-1-left, props))
}

func (d *DFA) accepts(trace []uint64) bool {
	q := d.Initial
	for _, letter := range trace {
		q = d.Step(q, letter)
	}
	return d.Accepting[q]
}

func mustTranslate(t testing.TB, spec *ltlf.Spec) *DFA {
	t.Helper()
	d, err := Translate(spec, DefaultMaxStates)
	if err != nil {
		t.Fatalf("%v: %v", spec, err)
	}
	return d
}

// classes counts the states that some trace tells apart, by refinement over all eight letters.
func classes(d *DFA) int {
	class := make([]int, d.Len())
	for count := 0; ; {
		index, next := map[[9]int]int{}, make([]int, d.Len())
		for q := range class {
			var key [9]int
			if d.Accepting[q] {
				key[8] = 1
			}
			for letter := range 8 {
				key[letter] = class[d.Step(q, uint64(letter))]
			}
			if _, ok := index[key]; !ok {
				index[key] = len(index)
			}
			next[q] = index[key]
		}
		if len(index) == count {
			return count
		}
		class, count = next, len(index)
	}
}

func TestDFAsAgreeWithTheSemanticsAndAreMinimal(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for i := range 3000 {
		spec := &ltlf.Spec{Formula: []logic{future, future, past}[i%3].random(r, 1+r.IntN(24), len(names)), Props: names}
		d := mustTranslate(t, spec)
		for range 40 {
			trace := make([]uint64, 1+r.IntN(7))
			for j := range trace {
				trace[j] = r.Uint64N(8)
			}
			if got := d.accepts(trace); got != satisfies(trace, spec.Formula) {
				t.Fatalf("%v on %03b: the DFA says %t", spec, trace, got)
			}
		}
		if d.Accepting[d.Initial] || classes(d) != d.Len() {
			t.Fatalf("%v: %d states, of which %d differ; the first accepts: %t", spec, d.Len(), classes(d), d.Accepting[0])
		}
	}
}

// shortestWith returns the length of a shortest trace that passes a test, or 0 if that is over 3.
func shortestWith(test func(trace []uint64) bool) int {
	for length := 1; length <= 3; length++ {
		trace := make([]uint64, length)
		for code := range uint64(1) << (3 * length) {
			for i := range trace {
				trace[i] = code >> (3 * i) & 7
			}
			if test(trace) {
				return length
			}
		}
	}
	return 0
}

func letters(props []string, steps [][]string) []uint64 {
	trace := make([]uint64, len(steps))
	for i, step := range steps {
		for prop, name := range props {
			if slices.Contains(step, name) {
				trace[i] |= 1 << prop
			}
		}
	}
	return trace
}

func TestWitnessesOfDifferencesAreShortest(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for i := range 400 {
		f, g := future.random(r, 1+r.IntN(8), 2), []logic{future, past}[i%2].random(r, 1+r.IntN(8), 3)
		a, b := mustTranslate(t, &ltlf.Spec{Formula: f, Props: names[:2]}), mustTranslate(t, &ltlf.Spec{Formula: g, Props: names})
		difference, err := Difference(a, b, DefaultMaxStates)
		if err != nil {
			t.Fatal(err)
		}
		differ := func(trace []uint64) bool { return satisfies(trace, f) != satisfies(trace, g) }
		witness, want := letters(names, difference.Witness()), shortestWith(differ)
		if len(witness) > 0 && !differ(witness) || len(witness) != want && (want > 0 || len(witness) <= 3) {
			t.Fatalf("%s against %s: got %03b, want a trace of length %d", a.Formula, b.Formula, witness, want)
		}
	}
}

func TestGuardsHoldOnExactlyTheLettersOfTheirEdges(t *testing.T) {
	props := []string{"a", "b", "c", "d", "e", "G", "x > 3"}
	r := rand.New(rand.NewPCG(5, 6))
	for i := range 300 {
		f := []logic{boolean, future}[i%2].random(r, 5+r.IntN(40-i%2*30), len(props))
		d := mustTranslate(t, &ltlf.Spec{Formula: f, Props: props})
		doc, err := d.Document()
		if err != nil {
			t.Fatal(err)
		}
		again, err := FromDocument(doc)
		if err != nil {
			t.Fatalf("%s: %v", d.Formula, err)
		}
		for q := range d.Len() {
			edges := d.Edges(q)
			for letter := range uint64(1) << len(props) {
				to := d.Step(q, letter)
				wrong := func(e Edge) bool { return holds(e.Guard, []uint64{letter}, 0) != (e.To == to) }
				if slices.ContainsFunc(edges, wrong) || again.Step(q, letter) != to {
					t.Fatalf("%s: state %d goes to %d on %b, but its edges are %v", d.Formula, q, to, letter, doc.States[q].Edges)
				}
			}
		}
	}
}
