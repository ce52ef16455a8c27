package generate_test

import (
	"strings"
	"testing"

	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/generate"
)

// In this alphabet only a and b hold together, and z never holds.
var alphabet = generate.Alphabet{Propositions: []string{"a", "b", "c", "z", "d e"}, Letters: []uint64{0, 1, 2, 3, 4, 16}}

const possible = `G(!z & !(c & (a | b)) & !("d e" & (a | b | c)))`

func TestFormulasHaveTheirSubgoalsAndCanBeSatisfied(t *testing.T) {
	var all strings.Builder
	for i := range 120 {
		subgoals := 1 + i%12
		formula, err := alphabet.Formula(subgoals, rng.New(uint64(i)))
		if err != nil {
			t.Fatal(err)
		}
		if again, _ := alphabet.Formula(subgoals, rng.New(uint64(i))); again != formula {
			t.Fatalf("one seed gave %s and %s", formula, again)
		}
		if got := strings.Count(formula, "F") + strings.Count(formula, "U"); got != subgoals || strings.Contains(formula, "z") {
			t.Errorf("%s has %d subgoals, not %d, or names z", formula, got, subgoals)
		}
		// The minimal DFA of a formula that nothing satisfies has one state.
		if doc, err := dfa.TranslateText("(" + formula + ") & " + possible); err != nil || len(doc.States) == 1 {
			t.Errorf("%s cannot be satisfied (%v)", formula, err)
		}
		all.WriteString(formula)
	}
	for _, part := range []string{"(a & b)", "(!a & !c) U", "(c | a)", " | F ", ") & F ", "G !"} {
		if !strings.Contains(all.String(), part) {
			t.Errorf("no formula has %q", part)
		}
	}
	if strings.Contains(all.String(), "(a & c)") {
		t.Error("a subgoal asks for a and c at once")
	}
}

func TestBadRequests(t *testing.T) {
	lonely := generate.Alphabet{Propositions: []string{"a", "b"}, Letters: []uint64{0, 1}}
	_, errFew := lonely.Formula(3, rng.New(0))
	_, errNone := alphabet.Formula(0, rng.New(0))
	for want, err := range map[string]error{"at least 2 propositions": errFew, "1 to 24 subgoals": errNone} {
		if fault.Status(err) != fault.StatusBadInput || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
