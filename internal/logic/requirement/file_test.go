package requirement

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/ltlf"
	"parmod/internal/logic/monitor"
)

func TestSpellingsThatMeanTheSame(t *testing.T) {
	for _, pair := range [][2]string{
		{"r: always(x<-1 implies eventually[0:4]y>=2*x)", "r: G(x < -1 -> F[0..4] y >= 2 * x)"},
		{"step = 200 ms\nr: eventually[1, 4s] a", "r: eventually[5, 20] a"},
		{"r: eventually[0.5s, 1min] a\nstep = 1/10 s", "r: eventually[5, 600] a"},
		{"step = 0.3 s\nr: always[0.4s, 1s] a", "r: always[2, 3] a"},
		{"r: always(0 < x < 1)", "r: always((0 < x) and (x < 1))"},
		{"r: always((a + b) * 2 > (c))", "r: [] (a+b)*2.0>c"},
		{"r: G X > 3 U Y <= s[2]", "r: (always (X > 3)) until (Y <= s[2])"},
		{"r: always(a  # why: because\n\n    implies b\n)", "r: always(a implies b)"},
		{"  r: always(a)\n  s: always(\n    b)", "r: always(a)\ns: always(b)"},
		{"r: F always", `r: eventually "always"`},
		{"r: a implies b implies c", "r: a -> (b -> c)"},
		{"r: not a and b or c", "r: ((!a) & b) | c"},
	} {
		a, _ := compile(t, pair[0])
		b, _ := compile(t, pair[1])
		for i := range b.Requirements {
			if !reflect.DeepEqual(a.Requirements[i].Formula, b.Requirements[i].Formula) || !slices.Equal(a.Atoms, b.Atoms) {
				t.Errorf("%q is not read as %q", pair[0], pair[1])
			}
		}
	}
}

func TestAMistakeHasItsPlaceAndAHint(t *testing.T) {
	for text, want := range map[string]string{
		"a: always(x > 1)\nb: alwys(x > 2)":           `test:2:4: "alwys" is neither an operator nor a function; did you mean "always"?`,
		"a: always(ab(x) > 1)":                        `test:1:11: "ab" is neither an operator nor a function; did you mean "abs"?`,
		"a: always(x = 1)":                            `test:1:13: write "=="`,
		"a: always(x > )":                             `test:1:15: expected a number or a variable, but found ")"`,
		"a: always(x + 1)":                            `test:1:10: expected a condition, but this is a number`,
		"a: always(x > 5 m)":                          `test:1:17: expected an operator before "m"; a number in a condition has no unit`,
		"a: always(p implys q)":                       `test:1:13: expected an operator before "implys"; did you mean "implies"?`,
		"a: always(p\nb: always(q)":                   `test:1:10: this "(" is never closed`,
		"a: always(p)\nand always(q)":                 `test:2:1: expected a name and a colon; a line is`,
		"a: always(p)\na: always(q)":                  `test:2:1: there is a requirement called "a" already`,
		"a:\nb: always(q)":                            `test:1:3: expected a formula`,
		"a: eventually[0, 4s] p":                      `test:1:14: these bounds are times, but the length of a step is not given; add a line`,
		"step = 1 s\na: eventually[0, 4 days] p":      `test:2:14: there is no unit "days"; the units are`,
		"step = 0.2\na: always(p)":                    `test:1:8: expected a time above 0`,
		"step = 1 s\nstep = 2 s\na: always(p)":        `test:2:1: the step is given twice`,
		"step = 1 s":                                  `the file has no requirement`,
		"a: eventually[0, 2.5] p":                     `2.5 is no whole number of steps`,
		"a: eventually[5, 2] p":                       `no step lies within these bounds`,
		"a: eventually[0, 1e12] p":                    `over the limit`,
		"a: p and[0, 2] q":                            `test:1:9: expected a formula before "["`,
		"a: once(eventually p)":                       `test:1:4: "once" looks back`,
		"F(x > 3":                                     `test:1:2: this "(" is never closed`,
		"a: " + strings.Repeat("not ", 300) + "p":     `over the limit of 200 for nesting`,
		"a: " + strings.Repeat("p iff ", 30) + "p":    `over the limit of 100000 operators`,
		`a: always(x > 1 and "x > 1")`:                `is both a condition and a name in quotes`,
		"a: " + strings.Repeat("p until ", 300) + "p": `over the limit of 200 for nesting`,
	} {
		_, _, err := Read("test", []byte(text))
		if e, ok := errors.AsType[*fault.Error](err); !ok || e.Status != fault.StatusBadInput || !strings.Contains(e.Error()+"; "+e.Hint, want) {
			t.Errorf("%.60q: got %#v (%v), want %q", text, e, err, want)
		}
	}
}

func TestForeignSignsAreRestatedWhereTheyBeginLikeACondition(t *testing.T) {
	for text, want := range map[string]string{
		`F(a /\ F b)`:          "F(a & F b)",
		`a /\ NOT F b`:         "a & !F b",
		"F<=10 goal":           "F[0..10] goal",
		"G<4 b & F>2 c":        "G[0..3] b & F[3..] c",
		"F<=10 (x > 3)":        "F[0..10] (x > 3)",
		`F(x > 1 /\ F "a  b")`: `F(x > 1 & F "a  b")`,
		`always(a \/ b)`:       "always(a | b)",
		"r: \\Box (v < 27)":    "G (v < 27)",
		"r: F<=10 goal # soon": "F[0..10] goal",
		"step = 1 s\nr: a /\\\n  eventually[0, 4s] b": "a & eventually[0, 4s] b",
	} {
		_, _, err := Read("test", []byte(text))
		if e, ok := errors.AsType[*fault.Error](err); !ok || e.Hint != "here that is written "+want {
			t.Errorf("%q: got %#v, want %s", text, e, want)
		}
	}
}

func TestWhatMayBeMisreadGetsANote(t *testing.T) {
	for text, want := range map[string]string{
		"step = 1 s\nr: eventually[0, 4] p":    "count steps",
		"step = 3 s\nr: eventually[0, 4s] p":   "is taken as step 1",
		"r: always x > 1 and y > 1":            `"always" ends before "and"`,
		"r: always (x > 1) implies p":          "",
		"r: eventually[4] p":                   "that step alone",
		"step = 1 s\nr: eventually[0, 4s] (p)": "",
	} {
		if list, _ := compile(t, text); !strings.Contains(fmt.Sprint(list.Notes), want) || want == "" && list.Notes != nil {
			t.Errorf("%q: the notes are %q, want %q", text, list.Notes, want)
		}
	}
}

func TestAFormulaInSymbolsKeepsItsMeaningWithConditions(t *testing.T) {
	for text, want := range map[string]string{
		"F always":                     "F always",
		"G[0..3] x>1 & F(0<y<2 & X b)": `G[0..3] "x > 1" & F(("0 < y" & "y < 2") & X b)`,
	} {
		if spec, list, err := Read("test", []byte(text)); err != nil || list != nil || spec.String() != want {
			t.Errorf("%q: got %v, %v and %v, want %s", text, spec, list, err, want)
		}
	}
	for _, text := range []string{"always(gap > 5)", "a U[0..3] b", "G(x > 1 -> O b)"} {
		if _, list, err := Read("test", []byte(text)); err != nil || list == nil {
			t.Errorf("%q is not one requirement: %v", text, err)
		}
	}
	_, want := ltlf.Parse("test", []byte("F(a &"), ltlf.Default)
	if _, _, err := Read("test", []byte("F(a &")); !reflect.DeepEqual(err, want) {
		t.Errorf("got %v, want %v", err, want)
	}
}

func TestSizesGrowNeitherWithDeadlinesNorWithTheProduct(t *testing.T) {
	for _, shape := range []string{
		"always(a# implies eventually[0, N] b#)", "always(a# implies (c# until[0, N] b#))", "always(a# implies always[0, N] b#)",
		"always(a# implies eventually[0, N] always[0, 7] b#)", "always(always[0, 7] a# implies eventually[0, N] b#)",
		"eventually[0, N] b#", "eventually(a# and eventually[0, N] b#)", "eventually always[0, N] b#", "always(b# implies once[0, N] a#)",
	} {
		size := func(count int, bound string) (words, states int) {
			var text strings.Builder
			for i := range count {
				text.WriteString(strings.NewReplacer("#", fmt.Sprint(i), "N", bound).Replace("r#: " + shape + "\n"))
			}
			_, doc := compile(t, text.String())
			return monitor.New(doc.Monitors).Words(), len(doc.States)
		}
		one, _ := size(1, "10")
		if many, states := size(20, "50000"); many > 20*one || states > mostProgress {
			t.Errorf("%s: one takes %d words, and twenty with long bounds %d words and %d states", shape, one, many, states)
		}
	}
}

func TestADeadlineCountsDownFromTheEarliestTrigger(t *testing.T) {
	list, doc := compile(t, "r: always(call implies eventually[0, 2] done)")
	m, judge, standing := monitor.New(doc.Monitors), NewJudge(list), make([]monitor.Standing, 1)
	memory, shown, got := make(monitor.Memory, m.Words()), make([]float64, doc.Monitors.Inputs()), ""
	var trace Trace
	for _, step := range []string{"", "call", "call", "done", "call", "", "", "done"} {
		holds, margins := []bool{step == "call", step == "done"}, []float64{-1, -3}
		for i := range holds {
			if holds[i] {
				margins[i] = 1
			}
		}
		m.Step(standing, memory, holds, margins)
		m.Show(shown, memory)
		trace.Add(holds, margins)
		r := judge.Results(&trace)[0]
		got += fmt.Sprintln(standing[0].Status, standing[0].Left, standing[0].Distance, shown, r.Open, r.Idle)
	}
	if want := `holding -1 0 [0 0] false true
holding 2 3 [1 1] true false
holding 1 3 [1 0.5] true false
holding -1 0 [0 0] false false
holding 2 3 [1 1] true false
holding 1 3 [1 0.5] true false
violated 0 3 [1 0] false false
violated -1 0 [0 0] false false
`; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestPhasesComeFromWhatIsToBeReached(t *testing.T) {
	_, doc := compile(t, "safe: always(not lava)\nway: safe until[0, 90] (key and eventually(x > 3))\nsoon: always(a implies eventually b)")
	if !slices.Equal(doc.Propositions, []string{"key", "x > 3"}) || len(doc.States) != 3 || !slices.Equal(doc.Labels(), []string{"lava", "safe", "key", "a", "b"}) {
		t.Errorf("the automaton has %d states over %q, and needs %q", len(doc.States), doc.Propositions, doc.Labels())
	}
}

func TestConflicts(t *testing.T) {
	for text, want := range map[string]string{
		"a: always(v < 27)\nb: always(gap > 5)\nc: eventually(v >= 27)":        `["a" and "c" contradict each other]`,
		"a: always(abs(x) < 2)\nb: always(-3 > x)":                             `["a" and "b" contradict each other]`,
		"a: always(x < y)\nb: eventually[2, 5](y < x)":                         `["a" and "b" contradict each other]`,
		"a: always(p implies q)\nb: always(not q)\nc: r until p":               `["a", "b", and "c" contradict each other]`,
		"a: always(x > 2 and x < 1)\nb: always(y > 0)":                         `["a" cannot be met]`,
		"a: always(v < 5)\nb: always(go implies eventually[0, 9](v > 6))":      `[once "b" is triggered, it contradicts "a"]`,
		"a: always(v <= 27)\nb: eventually(v >= 27)":                           `[]`,
		"a: always[0, 5](v < 5)\nb: eventually[0, 6](v > 6)":                   `[]`,
		"a: always[0, 5](v < 5)\nb: always[6, 9](v > 6)":                       `[]`,
		"a: eventually always(v < 5)\nb: eventually(v > 6)":                    `[]`,
		"a: always(p implies always(v < 5))\nb: eventually(v > 6)":             `[]`,
		"a: always(once(v > 6) or v < 5)\nb: always eventually[0, 3](v > 5.5)": `[]`,
	} {
		if list, _ := compile(t, text); fmt.Sprint(list.Conflicts()) != want {
			t.Errorf("%q: got %v, want %s", text, list.Conflicts(), want)
		}
	}
}

func TestDamagedMonitorsAreRefused(t *testing.T) {
	last := func(m *formats.Monitors, op string) *formats.Node {
		return &m.Nodes[slices.IndexFunc(m.Nodes, func(n formats.Node) bool { return n.Op == op })]
	}
	for i, damage := range []func(*formats.Monitors){
		func(m *formats.Monitors) { last(m, formats.NodeNot).Args[0] = len(m.Nodes) - 1 },
		func(m *formats.Monitors) { last(m, formats.NodeAtom).Atom = len(m.Atoms) },
		func(m *formats.Monitors) { last(m, formats.NodeDelay).Steps = formats.MaxDelayed + 1 },
		func(m *formats.Monitors) {
			last(m, formats.NodeAutomaton).Decisions[0].Then = len(last(m, formats.NodeAutomaton).States)
		},
		func(m *formats.Monitors) { m.Requirements[0].Waits[0].Timer = 0 },
	} {
		_, doc := compile(t, "r: always(a implies eventually[2, 5] b)\ns: always(a implies eventually(b and next c))")
		if damage(doc.Monitors); doc.Validate() == nil {
			t.Errorf("damage %d passes", i)
		}
	}
}
