package dfa

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/ltlf"
	"parmod/internal/testutil/testfiles"
)

func readFile(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func translateIn(t testing.TB, syntax *ltlf.Syntax, formula string) *DFA {
	t.Helper()
	spec, err := ltlf.Parse("formula", []byte(formula), syntax)
	if err != nil {
		t.Fatal(err)
	}
	return mustTranslate(t, spec)
}

// joined returns the pattern for 1 to n, with a separator between.
func joined(n int, pattern, separator string) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = fmt.Sprintf(pattern, i+1)
	}
	return strings.Join(parts, separator)
}

func sequence(steps int) string {
	return joined(steps, "F(p%d", " & X[!] ") + strings.Repeat(")", steps)
}

// The sizes in conformance.jsonl are those of MONA 1.4.
func TestConformance(t *testing.T) {
	lines := 0
	for line := range strings.Lines(readFile(t, "testdata/conformance.jsonl")) {
		var c struct {
			Formula          string
			States, Edges    int
			Accepts, Rejects [][][]string
		}
		if err := json.Unmarshal([]byte(line), &c); err != nil {
			t.Fatal(err)
		}
		d := translateIn(t, ltlf.Default, c.Formula)
		if s := d.Stats(); s.States != c.States || s.Edges != c.Edges {
			t.Errorf("%s: got %+v, want %d states and %d edges", c.Formula, s, c.States, c.Edges)
		}
		for i, trace := range append(c.Accepts, c.Rejects...) {
			if got := d.accepts(letters(d.Props, trace)); got != (i < len(c.Accepts)) {
				t.Errorf("%s on %v: got %t", c.Formula, trace, got)
			}
		}
		lines++
	}
	if lines != 600 {
		t.Errorf("there are %d formulas, not 600", lines)
	}
}

func TestFiniteSynthesisStateCounts(t *testing.T) {
	dir := testfiles.Shared(t, "formulas/finite-synthesis")
	checked := 0
	for line := range strings.Lines(readFile(t, filepath.Join(dir, "expected.tsv"))) {
		fields := strings.Fields(line)
		if want, err := strconv.Atoi(fields[1]); err == nil {
			if got := translateIn(t, ltlf.Spot, readFile(t, filepath.Join(dir, fields[0]))).Len(); got != want {
				t.Errorf("%s has %d states, want %d", fields[0], got, want)
			}
			checked++
		}
	}
	if checked != 146 {
		t.Errorf("there are %d state counts, not 146", checked)
	}
}

// Each of these would pass the limit on the way if equal states were found only by minimising.
func TestFamiliesStayLinear(t *testing.T) {
	for formula, want := range map[string]int{
		sequence(200):                201,
		joined(100, "p%d", " U "):    101,
		joined(100, "p%d", " R "):    102,
		"G(a -> F[0..300!] b)":       303,
		"G(a -> G[0..300] b)":        303,
		"F(a & G[0..300!] b)":        302,
		"F[0..300!] a & X[300!] 1":   603,
		joined(200, "G p%d", " && "): 3,
	} {
		spec, err := ltlf.Parse("formula", []byte(formula), ltlf.Spot)
		if err != nil {
			t.Fatal(err)
		}
		if d, err := Translate(spec, 1000); err != nil {
			t.Errorf("%.30s: %v", formula, err)
		} else if d.Len() != want {
			t.Errorf("%.30s has %d states, want %d", formula, d.Len(), want)
		}
	}
}

func TestGuardsAreFactored(t *testing.T) {
	guardOf := func(formula string) string {
		d := translateIn(t, ltlf.Default, formula)
		return d.Edges(0)[1].Guard.Text(d.Props)
	}
	for _, guard := range []string{
		joined(40, "(a%d | b%[1]d)", " & "),
		joined(40, "(a%d & !b%[1]d)", " | "),
		"a & (b | (c & (d | e))) & !f",
	} {
		if got := guardOf("F(" + guard + ")"); got != guard {
			t.Errorf("got %s, want %s", got, guard)
		}
	}
	if got := guardOf("(a | b | c | d) & false | F((a | c) & (b | d))"); got != "(a | c) & (b | d)" {
		t.Errorf("interleaved propositions give %s", got)
	}
	if got := strings.Count(guardOf("F("+joined(32, "p%d", " <-> ")+")"), "p"); got > 2*32*32 {
		t.Errorf("a parity of 32 takes %d names", got)
	}
}

func TestFromDocumentRefusesBadGuards(t *testing.T) {
	for guards, want := range map[[2]string]string{
		{"!a", "a & b"}:      "not complete: state 0 has no edge for the letter {a}",
		{"!a | b", "a"}:      "not deterministic: state 0 has two edges for the letter {a, b}",
		{"!a", "a | c"}:      `uses "c", which is not among the propositions`,
		{"!a", "F a"}:        "cannot have a temporal operator",
		{"!a", "a &"}:        `the guard from state 0 to 1:1:4: expected a formula`,
		{"true", "b & true"}: "two edges for the letter {b}",
	} {
		_, err := FromDocument(&formats.DFA{Propositions: []string{"a", "b"}, States: []formats.DFAState{
			{ID: 0, Edges: []formats.DFAEdge{{To: 0, Guard: guards[0]}, {To: 1, Guard: guards[1]}}},
			{ID: 1, Edges: []formats.DFAEdge{{To: 1, Guard: "true"}}},
		}})
		if fault.Status(err) != fault.StatusBadInput || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", guards, err, want)
		}
	}
}

func TestStepUsesAllBitsAndDoesNotAllocate(t *testing.T) {
	const bits = 64
	d := translateIn(t, ltlf.Default, sequence(bits))
	q := 0
	allocations := testing.AllocsPerRun(1, func() {
		for prop := range bits {
			q = d.Step(q, 1<<prop)
		}
	})
	if allocations != 0 || !d.Accepting[q] {
		t.Errorf("%v allocations, and ended in state %d", allocations, q)
	}
}

func BenchmarkTranslate(b *testing.B) {
	for _, c := range [][2]string{
		{"task13", readFile(b, testfiles.Project(b, "examples/tasks/task13.ltlf"))},
		{"sequence200", sequence(200)},
	} {
		b.Run(c[0], func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := TranslateText(c[1]); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
