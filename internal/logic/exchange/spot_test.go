//go:build interop

package exchange

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"parmod/internal/logic/dfa"
	"parmod/internal/logic/ltlf"
)

// spot runs a pipeline of Spot's programs on formulas, and returns an automaton for each. They are
// in the folder PARMOD_SPOT, or beside the ltl2tgba on PATH.
func spot(t *testing.T, pipeline string, formulas []string) [][]byte {
	t.Helper()
	program, err := exec.LookPath(filepath.Join(os.Getenv("PARMOD_SPOT"), "ltl2tgba"))
	if err != nil && os.Getenv("CI") == "" {
		t.Skip("Spot is not installed; set PARMOD_SPOT to the folder of its ltl2tgba")
	}
	cmd := exec.Command("sh", "-c", pipeline)
	cmd.Env = append(os.Environ(), "PATH="+filepath.Dir(must(program, err))+string(os.PathListSeparator)+os.Getenv("PATH"))
	cmd.Stdin, cmd.Stderr = strings.NewReader(strings.Join(formulas, "\n")), os.Stderr
	automata := bytes.SplitAfter(must(cmd.Output()), []byte("--END--\n"))
	if len(automata) != len(formulas)+1 {
		t.Fatalf("%s wrote %d automata for %d formulas", pipeline, len(automata)-1, len(formulas))
	}
	return automata[:len(formulas)]
}

// randomFormulas returns 200 different formulas with these operators, in negation normal form.
func randomFormulas(unary, binary []string) (formulas []string) {
	r := rand.New(rand.NewPCG(3, 4))
	pick := func(words ...string) string { return words[r.IntN(len(words))] }
	var draw func(depth int) string
	draw = func(depth int) string {
		switch {
		case depth == 0:
			return pick("", "", "!") + pick("a", "b", "c")
		case r.IntN(3) == 0:
			return fmt.Sprintf("%s(%s)", pick(unary...), draw(depth-1))
		}
		return fmt.Sprintf("(%s) %s (%s)", draw(r.IntN(depth)), pick(binary...), draw(depth-1))
	}
	for len(formulas) < 200 {
		if f := draw(2 + r.IntN(3)); !slices.Contains(formulas, f) {
			formulas = append(formulas, f)
		}
	}
	return formulas
}

// acceptWhenCertain makes a state accept if every trace from it is sure to be accepted.
func acceptWhenCertain(d *dfa.DFA) {
	successors := d.Successors()
	for range d.Len() {
		for q, next := range successors {
			d.Accepting[q] = d.Accepting[q] || !slices.ContainsFunc(next, func(to int32) bool { return !d.Accepting[to] })
		}
	}
}

// The comparison is of whole automata, and so covers every trace.
func TestSpotsBuchiAutomataAcceptWhenOursDo(t *testing.T) {
	formulas := randomFormulas([]string{"F", "X"}, []string{"&", "|", "U", "M"})
	for _, pipeline := range []string{"ltl2tgba -D", "ltl2tgba -D -Ht", "ltl2tgba -BDC", "ltl2tgba -D -H1.1", "ltl2tgba -DC -Hit", "ltl2tgba -D -p"} {
		early := 0
		for i, automaton := range spot(t, pipeline, formulas) {
			doc := must(Read(pipeline, automaton))
			ours := must(dfa.Translate(must(ltlf.Parse("formula", []byte(formulas[i]), ltlf.Default, doc.Propositions...)), dfa.DefaultMaxStates))
			difference := func() [][]string {
				return must(dfa.Difference(must(dfa.FromDocument(doc)), ours.Minimize(), dfa.DefaultMaxStates)).Witness()
			}
			if difference() != nil && strings.Contains(formulas[i], "X") { // as for X(a | !a)
				early++
				acceptWhenCertain(ours)
			}
			if trace := difference(); trace != nil {
				t.Errorf("%s: %s differs on %v from\n%s", pipeline, formulas[i], trace, automaton)
			}
		}
		t.Logf("%s settles %d of %d formulas before their last X has been read", pipeline, early, len(formulas))
	}
}

func TestSpotsDFAsKeepTheirMeaning(t *testing.T) {
	formulas := randomFormulas([]string{"F", "G", "X", "X[!]"}, []string{"&", "|", "U", "R"})
	for _, pipeline := range []string{"ltlf2dfa", "ltlfilt --from-ltlf | ltl2tgba -BD | autfilt --to-finite"} {
		for i, automaton := range spot(t, pipeline, formulas) {
			checkMeaning(t, automaton, ltlf.Spot, formulas[i])
		}
	}
}
