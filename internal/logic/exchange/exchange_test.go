package exchange

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/ltlf"
	"parmod/internal/logic/phase"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// rankedStates describes the ranks of a DFA in a way that does not depend on its numbering.
func rankedStates(doc *formats.DFA) []string {
	ranks, err := phase.Options{N: 4}.Classify(doc)
	if err != nil {
		return []string{err.Error()}
	}
	var states []string
	for _, s := range ranks.States {
		if s.Rank != nil {
			s.Kind = fmt.Sprint(*s.Rank, " at ", *s.Distance)
		}
		states = append(states, s.Kind)
	}
	slices.Sort(states)
	return states
}

// checkMeaning fails unless an automaton has the same traces and ranks as the DFA of a formula.
func checkMeaning(t *testing.T, automaton []byte, syntax *ltlf.Syntax, formula string) {
	t.Helper()
	doc, err := Read("automaton", automaton)
	if err != nil {
		t.Errorf("%s: %v", formula, err)
		return
	}
	ours := must(dfa.Translate(must(ltlf.Parse("formula", []byte(formula), syntax, doc.Propositions...)), dfa.DefaultMaxStates))
	if trace := must(dfa.Difference(must(dfa.FromDocument(doc)), ours, dfa.DefaultMaxStates)).Witness(); trace != nil {
		t.Errorf("%s differs on %v from\n%s", formula, trace, automaton)
	}
	if got, want := rankedStates(doc), rankedStates(must(ours.Document())); !slices.Equal(got, want) {
		t.Errorf("%s: got the ranks %v, want %v", formula, got, want)
	}
}

func fixtures() []string {
	return slices.Concat(must(filepath.Glob("testdata/*.dot")), must(filepath.Glob("testdata/*.mona")))
}

func TestOutputOfLTLf2DFAAndMONA(t *testing.T) {
	if len(fixtures()) == 0 {
		t.Fatal("no fixtures")
	}
	for _, path := range fixtures() {
		formula := must(os.ReadFile(strings.TrimSuffix(path, filepath.Ext(path)) + ".ltlf"))
		checkMeaning(t, must(os.ReadFile(path)), ltlf.LTLf2DFA, string(formula))
	}
}

const hoaStart = `HOA: v1 Start: 0 AP: 2 "a" "b" Acceptance: 1 Inf(0) `

// handWritten has automata in forms that ParMod does not write, each with a formula of its meaning.
var handWritten = map[string]string{
	hoaStart + `--BODY-- State: 0 "start" [0&!1] 0 [1] 900 State: 900 {0} [t] 900 --END--`:                    "a U b",
	hoaStart + `--BODY-- State: 0 [0] 0 {0} [!0] 0 --END--`:                                                   "F(a & last)",
	hoaStart + `--BODY-- State: 0 0 1 0 0 State: [t] 1 {0} 1 --END--`:                                         "F(a & !b)",
	hoaStart + `Alias: @x 0 | !(1 | f) /* a /* b */ */ tool: "x" --BODY-- State: 0 {0} [@x] 0 --END--`:        "G(b -> a)",
	`/* monitor */ HOA: v1 Start: 1 AP: 1 "a" Acceptance: 0 t --BODY-- State: 1 [0] 1 --END--`:                "G a",
	`digraph { s [style=invis]; s -> "x y"; "x y" -> z [label=a]; z [peripheries=2]; z -> z [label="true"] }`: "a",
}

func TestHandWrittenAutomata(t *testing.T) {
	for automaton, formula := range handWritten {
		checkMeaning(t, []byte(automaton), ltlf.Default, formula)
	}
}

func TestSpellingsOfAcceptance(t *testing.T) {
	for acceptance, formula := range map[string]string{
		"1 (Inf(0))":                            "F a",
		"1((Inf ( 0 )\r\n))":                    "F a",
		"/* sets */ 1 ( Inf/* a */(0) /**/ )":   "F a",
		"1 t & (Inf(0) | f) & Inf(0)":           "F a",
		"1 (Inf(0)) acc-name: Buchi name: \"\"": "F a",
		"1 Inf(0) & f | (t)":                    "true",
		"1 (f)":                                 "false",
	} {
		automaton := `HOA: v1 Start: 0 AP: 1 "a" Acceptance: ` + acceptance + ` --BODY-- State: 0 [!0] 0 [0] 1 State: 1 {0} [t] 1 --END--`
		checkMeaning(t, []byte(automaton), ltlf.Default, formula)
	}
}

func TestEdgesToMONAsStateZeroLeadBackToTheStart(t *testing.T) {
	d := must(dfa.FromDocument(must(Read("dot", []byte(`digraph MONA_DFA {
		node [shape=doublecircle]; 2; node [shape=circle]; init [shape=plaintext]; init -> 1;
		1 -> 2 [label="~a"]; 1 -> 3 [label="a"]; 3 -> 0 [label="~a"]; 2 -> 2 [label="true"] }`)))))
	if q := d.Step(d.Step(d.Step(d.Initial, 1), 0), 1); q != d.Initial {
		t.Errorf("the cycle ends in state %d", q)
	}
}

const awkward = `"a\"<b>&amp;\\n" U (é_ & X F("G" | "x > 3"))`

func TestWrittenAutomataReadBack(t *testing.T) {
	coloured := func(w io.Writer, doc *formats.DFA) error {
		return WritePhaseDOT(w, must(phase.Options{N: 2}.Classify(doc)))
	}
	for _, formula := range []string{awkward, "G(a -> X b)", "true"} {
		for _, write := range []func(io.Writer, *formats.DFA) error{WriteHOA, WriteDOT, coloured} {
			var out bytes.Buffer
			if err := write(&out, must(dfa.TranslateText(formula))); err != nil {
				t.Fatal(err)
			}
			checkMeaning(t, out.Bytes(), ltlf.Default, formula)
		}
	}
}

const monaHead = monaStart + " A\nInitial state: 0\nAccepting states: 1\n"

var bad = map[string]string{
	hoaStart + `--BODY-- State: 0 [0] 0 [1] 1 --END--`:           "not deterministic: state 0 has two edges for the letter {a, b}",
	hoaStart + `--BODY-- State: 0 [2] 0 --END--`:                 "uses proposition 2",
	hoaStart + `--BODY-- State: 0 [0] 0&1 --END--`:               "alternating",
	hoaStart + "--BODY--\nState: 0 [0":                           "line 2: expected ], but the text ends",
	hoaStart + `--BODY-- --END-- HOA: v1`:                        "more follows",
	hoaStart + `Start: 1 --BODY-- --END--`:                       "one initial state, but there are 2",
	hoaStart + `name: "x`:                                        "never closed",
	`HOA: v1 Start: 0 Acceptance: 1 Fin(0) --BODY-- --END--`:     "Acceptance: must be",
	"HOA: v1\nAcceptance: 1 (Inf(!0))\nStart: 0":                 "line 2: for finite traces, Acceptance: must be",
	`HOA: v1 Start: 0 Acceptance: 2 (Inf(0) & Inf(1)) --BODY--`:  "Acceptance: must be",
	`HOA: v1 Start: 0 Acceptance: 0 Inf(0) --BODY-- --END--`:     "Acceptance: must be",
	`HOA: v1 Start: 0 --BODY-- State: 0 --END--`:                 "Acceptance: must be",
	`HOA: v1 Start: 0 Acceptance: 1 (Inf(0) --BODY-- --END--`:    "expected ), but",
	`HOA: v1 Start: 0 AP: 1 "" Acceptance: 0 t --BODY-- --END--`: "cannot be the name",
	`digraph { a -> b [label="x"] }`:                             "one initial state, but there are 0",
	`digraph { i [shape=point]; i -> a; a -> b }`:                "the label from a to b is empty",
	`digraph { i [shape=point]; i -> {a b} }`:                    "two single states",
	`digraph { a -> `:                   "bad DOT",
	monaHead:                            "lacks its states or transitions",
	monaHead + "State 0: XX -> state 1": "not a transition",
	monaHead + "State 0: 1 -> state 1":  "Boolean variables",
	monaHead + "State 0: X -> state 1\nState 1: 0 -> state 1":    "not complete: state 1 has no edge for the letter {a}",
	`{"format": "parmod.dfa", "version": 1, "propositions": []}`: "no states",
}

func TestBadAutomata(t *testing.T) {
	for automaton, want := range bad {
		_, err := Read("in", []byte(automaton))
		if fault.Status(err) != fault.StatusBadInput || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", automaton, err, want)
		}
	}
}

// FuzzRead checks that any bytes are either refused as bad input, or ranked validly.
func FuzzRead(f *testing.F) {
	for _, path := range fixtures() {
		f.Add(must(os.ReadFile(path)))
	}
	for _, automata := range []map[string]string{handWritten, bad} {
		for automaton := range automata {
			f.Add([]byte(automaton))
		}
	}
	var document bytes.Buffer
	if err := must(dfa.TranslateText(awkward)).Write(&document); err != nil {
		f.Fatal(err)
	}
	f.Add(document.Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		doc, err := Read("in", data)
		var ranks *formats.Ranks
		if err == nil {
			ranks, err = phase.Options{Work: 1000}.Classify(doc)
		}
		if err != nil && fault.Status(err) != fault.StatusBadInput {
			t.Fatalf("%v has the wrong status", err)
		}
		if err == nil && ranks.Validate() != nil {
			t.Fatal(ranks.Validate())
		}
	})
}
