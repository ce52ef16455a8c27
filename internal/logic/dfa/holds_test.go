package dfa

import (
	"math/rand/v2"
	"testing"
)

func TestUnfoldingAFormulaAgreesWithItsDefinition(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for i := range 5000 {
		f, trace := []logic{future, past}[i%2].random(r, 1+r.IntN(8), 3), make([]uint64, 1+r.IntN(6))
		for step := range trace {
			trace[step] = r.Uint64N(8)
		}
		if got := f.Holds(len(trace), func(step, prop int) bool { return trace[step]>>prop&1 == 1 }); got != satisfies(trace, f) {
			t.Fatalf("%s is %v on %v", f.Text(names), got, trace)
		}
	}
}
