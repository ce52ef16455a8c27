package edges

import (
	"bytes"
	"encoding/xml"
	"math"
	"slices"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/phase"
)

// scattered returns a task in random phases, of whose edges a third have been taken.
func scattered(t *testing.T, formula string) *formats.Edges {
	t.Helper()
	task, err := dfa.TranslateText(formula)
	if err != nil {
		t.Fatal(err)
	}
	ranks, err := phase.Options{N: 3, Shortest: true, Random: new(uint64(1))}.Classify(task)
	if err != nil {
		t.Fatal(err)
	}
	doc, random := &formats.Edges{Episodes: 20, Ranks: *ranks}, rng.New(1)
	for q, s := range task.States {
		doc.States = append(doc.States, formats.MeasuredState{ID: q, Entered: 10, Timeout: float64(random.IntN(3))})
		for _, e := range s.Edges {
			if e.To != q && random.IntN(3) == 0 {
				doc.Edges = append(doc.Edges, formats.MeasuredEdge{From: q, To: e.To, Taken: 1 + random.Float64(), MeanSteps: 9 * random.Float64()})
			}
		}
	}
	if err := doc.Validate(); err != nil {
		t.Fatal(err)
	}
	return doc
}

func TestPicturesAreWellFormedAndNothingOverlaps(t *testing.T) {
	for _, formula := range []string{
		`F "<a> & b"`, "!c U (a & X(!c U b))", "G(a -> F b) & F c & G(d -> X !c)", "F a & F b & F c & F d & F e", "F a & F b & F c & F d & F e & F f & F g",
	} {
		doc := scattered(t, formula)
		d := newDiagram(doc)
		l := newLayout(d)
		for _, row := range l.rows {
			for i, a := range row {
				for _, b := range row[:i] {
					if math.Abs(a.x-b.x) < (a.width+b.width)/2 {
						t.Errorf("%s: %q overlaps %q", formula, a.lines, b.lines)
					}
				}
			}
		}
		for _, q := range d.states {
			if slices.ContainsFunc(d.states, func(p int) bool { return d.band(p) < d.band(q) && l.states[p].row >= l.states[q].row }) {
				t.Errorf("%s: state %d is not below the earlier phases", formula, q)
			}
		}
		var svg bytes.Buffer
		var parsed struct {
			Tips []string `xml:"g>g>g>title"`
		}
		if err := WriteSVG(&svg, doc); err != nil || xml.Unmarshal(svg.Bytes(), &parsed) != nil {
			t.Fatalf("%s: %v\n%s", formula, err, &svg)
		}
		taken := slices.DeleteFunc(parsed.Tips, func(tip string) bool { return strings.HasPrefix(tip, "state") || strings.Contains(tip, "taken 0 ") })
		if cut := strings.Contains(svg.String(), "Shown: "); len(taken) > mostArrows || cut != (len(taken) < len(doc.Edges)) {
			t.Errorf("%s: %d of %d edges are drawn; the picture says so: %t", formula, len(taken), len(doc.Edges), cut)
		}
	}
}

func TestLongGuardsKeepWhatMustHold(t *testing.T) {
	for guard, want := range map[string]string{
		"a & !b":                      "a & !b",
		"!green & red & !blue":        "red & …",
		"!green & (a | b) & !blue":    "(a | b) & …",
		"!green & !red & !blue":       "!green & !r…",
		"!green & red | !blue":        "!green & re…",
		`!"x & y" & "é|" & !"a long"`: `"é|" & …`,
	} {
		if got := shorten(guard, 12); got != want {
			t.Errorf("%s gives %s, not %s", guard, got, want)
		}
	}
}
