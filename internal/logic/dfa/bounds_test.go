package dfa

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"parmod/internal/logic/ltlf"
)

// A meaning says whether a formula holds at a position of a trace.
type meaning func(trace []uint64, i int) bool

// randomBounded returns the text of a formula with bounded operators, and its meaning by their
// definition, which owes nothing to the parser.
func randomBounded(r *rand.Rand, depth int) (string, meaning) {
	if depth == 0 {
		prop := r.IntN(len(names))
		return names[prop], func(trace []uint64, i int) bool { return trace[i]>>prop&1 == 1 }
	}
	text, f := randomBounded(r, depth-1)
	count := func(trace []uint64, first, last int) (n int) {
		for j := first; j <= min(last, len(trace)-1); j++ {
			if f(trace, j) {
				n++
			}
		}
		return n
	}
	n := r.IntN(3)
	m := n + r.IntN(4)
	bounds := fmt.Sprintf([]string{"[%d..%d] ", "[%d:%d] "}[r.IntN(2)], n, m)
	switch r.IntN(10) {
	case 0, 1:
		return "F" + bounds + text, func(trace []uint64, i int) bool { return count(trace, i+n, i+m) > 0 }
	case 2, 3:
		return "G" + bounds + text, func(trace []uint64, i int) bool { return count(trace, i+n, i+m) == m-n+1 }
	case 4:
		return fmt.Sprintf("%c[%d] %s", "XFG"[r.IntN(3)], n, text), func(trace []uint64, i int) bool { return count(trace, i+n, i+n) == 1 }
	case 5:
		return fmt.Sprintf("F[%d..] %s", n, text), func(trace []uint64, i int) bool { return count(trace, i+n, len(trace)) > 0 }
	case 6:
		return fmt.Sprintf("G[%d..] %s", n, text), func(trace []uint64, i int) bool {
			return i+n < len(trace) && count(trace, i+n, len(trace)) == len(trace)-i-n
		}
	case 7:
		return "!" + text, func(trace []uint64, i int) bool { return !f(trace, i) }
	}
	other, g := randomBounded(r, r.IntN(depth))
	return "(" + other + " -> " + text + ")", func(trace []uint64, i int) bool { return !g(trace, i) || f(trace, i) }
}

func TestBoundedOperatorsAgreeWithTheirDefinition(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	translate := func(text string) *DFA {
		spec, err := ltlf.Parse("formula", []byte(text), ltlf.Default, names...)
		if err != nil {
			t.Fatal(err)
		}
		return mustTranslate(t, spec)
	}
	for range 1000 {
		text, f := randomBounded(r, 1+r.IntN(4))
		d := translate(text)
		restated := translate(d.Formula)
		for range 40 {
			trace := make([]uint64, 1+r.IntN(12))
			for j := range trace {
				trace[j] = r.Uint64N(8) | r.Uint64N(8)
			}
			if want := f(trace, 0); d.accepts(trace) != want || restated.accepts(trace) != want {
				t.Fatalf("%s, restated as %s, on %03b: want %t", text, d.Formula, trace, want)
			}
		}
	}
}

// No automaton on the way may be much larger than the counter that results.
func TestLongBoundsStayLinear(t *testing.T) {
	for formula, want := range map[string]int{
		"F G[0..1000] a":       1002,
		"F[0..1000] a":         1003,
		"G[500..1000] a":       1003,
		"G(a -> F[0..1000] b)": 1003,
		"F(a & F G[0..999] b)": 1002,
		"!c U G[0..1000] a":    2003,
	} {
		spec, err := ltlf.Parse("formula", []byte(formula), ltlf.Default)
		if err != nil {
			t.Fatal(err)
		}
		if d, err := Translate(spec, 2*want+10); err != nil {
			t.Errorf("%s: %v", formula, err)
		} else if d.Len() != want {
			t.Errorf("%s has %d states, want %d", formula, d.Len(), want)
		}
	}
}
