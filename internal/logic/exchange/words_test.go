package exchange

import (
	"bytes"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/ltlf"
)

const (
	aThenB     = `--BODY-- State: 0 [!0] 0 [0] 1 State: 1 {0} [1] 2 State: 2 {0} [t] 2 --END--`
	markedLoop = `--BODY-- State: 0 [!0] 0 [0] 1 State: 1 [t] 1 {0} --END--`
	spotsDFA   = hoaStart + `acc-name: Buchi properties: trans-labels explicit-labels trans-acc deterministic `
)

func accepting(condition string) string {
	return `HOA: v1 Start: 0 AP: 2 "a" "b" Acceptance: ` + condition + ` --BODY-- `
}

func TestAutomataOverInfiniteWords(t *testing.T) {
	for automaton, formula := range map[string]string{
		hoaStart + aThenB:                                 "!a U (a & X b)",
		hoaStart + markedLoop:                             "F a",
		spotsDFA + `tool: "owl" ` + markedLoop:            "F a",
		spotsDFA + `properties: !complete weak ` + aThenB: "!a U (a & X b)",
		strings.Replace(hoaStart, "v1", "v1.1", 1) + `spot.highlight.edges: 1 2 properties: !complete ` + aThenB: "!a U (a & X b)",

		accepting("0 t") + `State: 0 [t] 1 State: 1 [0] 2 State: 2 [t] 2 --END--`:                                  "X a",
		accepting("1 Inf(0)") + `State: 0 [!0] 0 [0] 1 State: 1 [t] 2 State: 2 [1] 1 {0} [!1] 2 {0} --END--`:       "F a",
		accepting("1 Inf(0)") + `State: 0 [!0] 0 [0] 1 {0} State: 1 [!1] 1 [1] 1 {0} --END--`:                      "!a U (a & X F(b & last))",
		accepting("1 Inf(0)") + `State: 0 {0} [0] 1 [f] 0 State: 1 {0} [0] 2 State: 2 {0} [!1] 2 --END--`:          "a & X(a & WX G !b)",
		accepting("1 Fin(0)") + `State: 0 [!0] 0 {0} [0] 1 State: 1 [t] 1 --END--`:                                 "F a",
		accepting("2 Fin(0) & Inf(1)") + `State: 0 [!0] 0 {0} [0] 1 {1} State: 1 [1] 2 State: 2 {1} [t] 2 --END--`: "!a U (a & X b)",
	} {
		checkMeaning(t, []byte(automaton), ltlf.Default, formula)
	}
}

func TestAutomataOverFiniteWordsKeepTheirMeaning(t *testing.T) {
	for automaton, formula := range map[string]string{
		spotsDFA + aThenB:     "!a U (a & WX b)",
		spotsDFA + markedLoop: "F(a & X true)",
		hoaStart + `--BODY-- State: 0 [!0] 0 [0] 1 State: 1 {0} --END--`: "!a U (a & last)",
	} {
		checkMeaning(t, []byte(automaton), ltlf.Default, formula)
	}
	for _, formula := range []string{"!a U (a & WX b)", "F(a & X true)", "X X true", "a & last", "WX a | F b", "G[0..3] a"} {
		var out bytes.Buffer
		if err := WriteHOA(&out, must(dfa.TranslateText(formula))); err != nil {
			t.Fatal(err)
		}
		checkMeaning(t, out.Bytes(), ltlf.Default, formula)
	}
}

func TestLapsGoOnOnlyWhereAcceptanceCanBeLeft(t *testing.T) {
	for body, want := range map[string]string{aThenB: "", `--BODY-- State: 0 [0] 0 {0} [!0] 0 --END--`: formats.DFABuchi} {
		if doc := must(Read("in", []byte(hoaStart+body))); doc.Kind != want {
			t.Errorf("%s has the kind %q", body, doc.Kind)
		}
	}
}

func TestOtherConditionsNeedAWeakAutomaton(t *testing.T) {
	_, err := Read("in", []byte(accepting("2 Inf(0) & Inf(1)")+`State: 0 [0] 0 {0} [!0] 0 {1} --END--`))
	if err == nil || !strings.Contains(err.Error(), "autfilt -BD") {
		t.Errorf("got %v", err)
	}
}
