package ltlf

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"parmod/internal/base/fault"
)

var readings = []struct {
	syntax     *Syntax
	text, want string
}{
	{Default, "a <-> b -> c | d & e U f", "a <-> (b -> (c | (d & (e U f))))"},
	{Default, "a -> b -> c", "a -> (b -> c)"},
	{Default, "a <-> b <-> c", "a <-> (b <-> c)"},
	{Default, "a U b R c W d M e", "a U (b R (c W (d M e)))"},
	{Default, "!a U X b & WX last", "(!a U X b) & WX last"},
	{Default, "~a && b || c => d <=> []<>e", "(((!a & b) | c) -> d) <-> G F e"},
	{Default, "XF a & GFWX(b) & X[!] c", "X F a & G F WX b & X c"},
	{Default, "¬a ∧ ⊤ ∨ ○◇b → □⊥ ↔ c", "(((!a & true) | X F b) -> G false) <-> c"},
	{Default, `F A & Door_1 & GO & OFF & Goal & "G" & "x > 3" & "plain"`, `F A & Door_1 & GO & OFF & Goal & "G" & "x > 3" & plain`},
	{Default, `"a\"b\\" | "1" | "True" | True`, `"a\"b\\" | "1" | "True" | true`},
	{Default, "# first\nF(a # then\n  & \"#\")\n\n", `F(a & "#")`},
	{Default, "O a & H(b -> Y c) S WY start", "O a & (H(b -> Y c) S WY start)"},
	{Default, "\ufeffF(“a b”\u00a0&\r\ncafe\u0301)", `F("a b" & café)`},
	{Default, "\xff\xfeF\x00 \x00a\x00\r\x00\n\x00", "F a"},
	{Default, "FG[0..20] a & !F [ 1 : 3 ](a | b) U G[2,4!]!c", "F G[0..20] a & (!F[1..3](a | b) U G[2..4] !c)"},
	{Default, "F[3] a & G[2] b & X[4] c & F[0..0] d & G[2..] e & F[]a", "X[3] a & X[2] b & X[4] c & d & G[2..] e & F G a"},

	{Spot, "X a & X[!] b & Ⓧc & ()d", "WX a & X b & X c & WX d"},
	{Spot, "GFa & Xb & F1 & FALSE & Goal", "G F a & WX b & F1 & false & G oal"},
	{Spot, "a -> b <-> c -> d", "a -> (b <-> (c -> d))"},
	{Spot, "a | b xor c & d ^ e", "a | !(!(b <-> (c & d)) <-> e)"},
	{Spot, "0 V 1 + a * b /\\ c", "(false R true) | (a & b & c)"},
	{Spot, "X[2] a & X[2!] b & X[0] c", "WX WX a & X X b & c"},
	{Spot, "F[1..3] a", "WX(a | WX(a | WX a))"},
	{Spot, "G[0:1!] a & F[2..] b & X[]c", "(a & X a) & WX WX F b & WX G c"},
	{Spot, "p=0Uq=1 /* a /* b */ c */ & x.y & last & H", `(!p U q) & "x.y" & "last" & "H"`},

	{LTLf2DFA, "X a & WX b & XF(last) & start", "X a & WX b & X F last & start"},
	{LTLf2DFA, "a -> b -> c", "(a -> b) -> c"},
	{LTLf2DFA, "a <-> b <-> c", "(a <-> b) & (b <-> c)"},
	{LTLf2DFA, "a R b U c U d R e", "(a R b) U (c U (d R e))"},
	{LTLf2DFA, "aU(b) | TRUE", "(a U b) | true"},
	{LTLf2DFA, "O(start & last) & a P b", `O(WY false & "last") & !(!a S !b)`},

	{Lydia, "X a & X[!] b & GFc", "WX a & X b & G F c"},
	{Lydia, "a & b U c | d U e", "((a & b) U (c | d)) U e"},
	{Lydia, "a U b V c R 'd e'", `a U ((b R c) R "d e")`},
	{Lydia, "a <-> b <-> c -> d -> e U f", "(a <-> b) <-> (c -> (d -> (e U f)))"},
}

func TestReadings(t *testing.T) {
	for _, c := range readings {
		spec, err := Parse("f", []byte(c.text), c.syntax)
		if err != nil || spec.String() != c.want {
			t.Errorf("%s %q: got %v, %v; want %s", c.syntax.Name, c.text, spec, err, c.want)
		}
	}
}

var mistakes = []struct {
	syntax           *Syntax
	text, want, hint string
}{
	{Default, "F(red & b U)", `f:1:12: expected a formula after "U"`, ""},
	{Default, "é &\n  é & \n", `f:2:6: expected a formula after "&"`, ""},
	{Default, " # nothing", "f is empty", "for example"},
	{Default, "F(a & (b)", `f:1:2: this "(" is never closed`, ""},
	{Default, "a)", `f:1:2: this ")" closes nothing`, ""},
	{Default, "F a\nF b", `f:2:1: expected an operator before "F"`, "join several"},
	{Default, "F(A & G)", `expected a formula after "G"`, `"G"`},
	{Default, "F(R & b)", `expected a formula after "("`, `"R"`},
	{Default, "a V b", "expected an operator", "--syntax spot"},
	{Default, "a ^ b", "unexpected character '^'", "--syntax spot"},
	{Default, "a U 1", "cannot start with a digit", "--syntax spot"},
	{Lydia, "F[1..2] a", `f:1:2: unexpected "["`, "--syntax spot"},
	{Default, "a &\n G[5..2] a", "f:2:3: these bounds end before they start", "[2..5]"},
	{Default, "F[0..2.5] a", "f:1:2: expected bounds", "whole numbers"},
	{Default, "F[-1..2] a", "f:1:2: expected bounds", "whole numbers"},
	{Default, "FG[0..2 a", "f:1:3: expected bounds", ""},
	{Default, "X[1..2] a", "f:1:2: expected bounds", ""},
	{Default, "F[0..2]", `f:1:8: expected a formula after "F[0..2]"`, ""},
	{Default, "F[0..2] O a", "f:1:1: \"F[0..2]\" mixes past and future", ""},
	{Default, "G[0..99999999999999999999] a", "f:1:2: this bound is over the limit", ""},
	{Default, "F G[0..5000] a", "f:1:3: the formula is over the limit of 10000 for nesting", "fewer than 5000 steps"},
	{Default, "F[0..999] G[0..999] F[0..999] a", "limit of 4000000 operators", ""},
	{Default, `F "a`, "f:1:3: this quote is never closed", ""},
	{Default, `F ""`, "cannot be empty", ""},
	{Default, "G(a -> O b)", "mixes past and future", ""},
	{Default, "F caf\xe9", "not UTF-8", "save it as UTF-8"},
	{Spot, "F[2] a", "expected bounds", ""},
	{Spot, "a /* b", "never closed", ""},
	{Spot, "X[99999999999999999999] a", "limit of 10000 for nesting", ""},
	{Spot, "F[0..999] F[0..999] F[0..999] a", "limit of 4000000 operators", ""},
	{LTLf2DFA, "Fa", "neither an operator nor a name", "space"},
	{Lydia, "F tt", `reserves "tt"`, "true"},
}

func TestMistakes(t *testing.T) {
	for _, c := range mistakes {
		_, err := Parse("f", []byte(c.text), c.syntax)
		e, ok := errors.AsType[*fault.Error](err)
		if !ok || e.Status != fault.StatusBadInput || !strings.Contains(e.Error(), c.want) || !strings.Contains(e.Hint, c.hint) {
			t.Errorf("%q: got %v (%#v); want %s, with the hint %s", c.text, err, e, c.want, c.hint)
		}
	}
}

func TestLimits(t *testing.T) {
	var names []string
	for i := range MaxProps + 1 {
		names = append(names, fmt.Sprint("p", i))
	}
	for text, want := range map[string]string{
		strings.Repeat("(", 1_000_000):           "for nesting",
		strings.Repeat("X", 1_000_000) + " a":    "256 bytes",
		strings.Repeat("a U ", 2*MaxDepth) + "a": "for nesting",
		strings.Join(names, " & "):               "4096 propositions",
	} {
		if _, err := Parse("f", []byte(text), Default); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s...: got %v, want %s", text, err, want)
		}
	}
}

func TestNotes(t *testing.T) {
	for text, want := range map[string]string{
		"X a & X[!] b":        "f:1:1: X is read as the strong next",
		"G(b -> Fa)":          "f:1:8: Fa is read as one name; for F a",
		"a U GFgoal":          "for GF goal",
		"red U Xred":          "for X red",
		"Fgoal":               "for F goal",
		"F(Food & X Goal)":    "",
		`G "Fa" & X[!] X[!]b`: "",
	} {
		spec, err := Parse("f", []byte(text), Default)
		if err != nil {
			t.Fatal(err)
		}
		got := strings.Join(spec.Notes, "\n")
		if !strings.Contains(got, want) || strings.Contains(got, "--syntax spot") != (want != "") {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestNotesOnBounds(t *testing.T) {
	for text, want := range map[string]string{
		"a U F[50] b":            "f:1:5: F[50] is read as step 50 alone; for the steps up to it, write F[0..50]",
		"F[0..2!] a & G[0..2] b": "f:1:14: these bounds step with the strong next",
		"X[5] F[5..5] G[0..2] b": "",
	} {
		spec, err := Parse("f", []byte(text), Default)
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(spec.Notes, "\n"); !strings.HasPrefix(got, want) || want == "" && got != "" {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

// FuzzParse checks that any text is either refused as bad input, or printed so that it reads back.
func FuzzParse(f *testing.F) {
	for _, c := range readings {
		f.Add(c.text, uint8(slices.Index(Syntaxes, c.syntax)))
	}
	for _, c := range mistakes {
		f.Add(c.text, uint8(slices.Index(Syntaxes, c.syntax)))
	}
	f.Fuzz(func(t *testing.T, text string, syntax uint8) {
		spec, err := Parse("f", []byte(text), Syntaxes[int(syntax)%len(Syntaxes)])
		if err != nil {
			if fault.Status(err) != fault.StatusBadInput {
				t.Fatalf("%v has the wrong status", err)
			}
			return
		}
		if spec.Formula.Size() > MaxDepth/2 { // brackets could take it past the limit on nesting
			return
		}
		again, err := Parse("printed", []byte(spec.String()), Default)
		if err != nil || again.String() != spec.String() || !slices.Equal(again.Props, spec.Props) {
			t.Fatalf("%v reads back as %v, %v", spec, again, err)
		}
	})
}
