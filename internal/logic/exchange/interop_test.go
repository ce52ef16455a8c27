//go:build interop

package exchange

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"

	"parmod/internal/logic/ltlf"
	"parmod/internal/testutil/testfiles"
)

// chain returns a random formula with few brackets, so that its meaning depends on the grammar.
func chain(r *rand.Rand, unary, binary []string) string {
	pick := func(words ...string) string { return words[r.IntN(len(words))] }
	operand := func() string { return pick("", "", pick(unary...)+" ") + pick("a", "b", "c") }
	formula := pick(unary...) + " " + pick(unary[1:]...) + " a"
	for range 2 + r.IntN(3) {
		// LTLf2DFA 2.0.0 negates "a S b S c" wrongly, so a formula gets only one S.
		if op := pick(binary...); op != "S" || !strings.Contains(formula, "S") {
			formula += " " + op + " " + operand()
		}
	}
	return formula
}

// The Python in PARMOD_PYTHON must have the package ltlf2dfa, and mona must be on PATH.
func TestTheRealLTLf2DFA(t *testing.T) {
	python := os.Getenv("PARMOD_PYTHON")
	if python == "" {
		t.Fatal("set PARMOD_PYTHON to a Python that has the package ltlf2dfa")
	}
	var formulas []string
	for _, task := range []string{"example", "task01", "task07", "task08", "task09"} {
		formulas = append(formulas, strings.TrimSpace(string(must(os.ReadFile(testfiles.Project(t, "examples/tasks/"+task+".ltlf"))))))
	}
	r := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		formulas = append(formulas,
			chain(r, []string{"!", "X", "WX", "F", "G"}, []string{"<->", "->", "|", "&", "U", "R"}),
			chain(r, []string{"!", "Y", "WY", "O", "H"}, []string{"<->", "->", "|", "&", "S"}))
	}
	cmd := exec.Command(python, "testdata/translate.py")
	cmd.Stdin, cmd.Stderr = strings.NewReader(strings.Join(formulas, "\n")), os.Stderr
	answers := json.NewDecoder(bytes.NewReader(must(cmd.Output())))
	for _, formula := range formulas {
		var answer struct{ DOT, MONA string }
		if err := answers.Decode(&answer); err != nil {
			t.Fatal(err)
		}
		checkMeaning(t, []byte(answer.DOT), ltlf.LTLf2DFA, formula)
		checkMeaning(t, []byte(answer.MONA), ltlf.LTLf2DFA, formula)
	}
}
