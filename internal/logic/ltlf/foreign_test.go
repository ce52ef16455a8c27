package ltlf

import (
	"errors"
	"strings"
	"testing"

	"parmod/internal/base/fault"
)

func hintFor(t *testing.T, text string) string {
	t.Helper()
	_, err := Parse("f", []byte(text), Default)
	e, ok := errors.AsType[*fault.Error](err)
	if !ok {
		t.Fatalf("%s: got %v", text, err)
	}
	return e.Hint
}

func TestForeignSpellingsAreRestated(t *testing.T) {
	for text, want := range map[string]string{
		`\Diamond goal`: "F goal",
		`$\Box\left(\neg \mathit{hot\_lava} \rightarrow \bigcirc b\right)$`: "G(!hot_lava -> X b)",
		`\lnot a\,\mathcal{U}\, \mathbf F b`:                                "!a U F b",
		"¬lava 𝒰 goal":                                                      "!lava U goal",
		"𝐆(𝑎 ⟹ 𝐅 𝑏)":                                                        "G(a -> F b)",
		"F_[0,5] goal":                                                      "F[0..5] goal",
		`\Diamond_{[2,5]} a \wedge □[0,3] b`:                                "F[2..5] a & G[0..3] b",
		"F<=10 goal":                                                        "F[0..10] goal",
		`G F^{\leq 3} a & G<4 b & F>2 c`:                                    "G F[0..3] a & G[0..3] b & F[3..] c",
		`F(a /\ F b) \/ "x /\\ y"`:                                          `F(a & F b) | "x /\\ y"`,
		"G(a -> N b)":                                                       "G(a -> WX b), with WX for the weak next",
		"G(f -> N g)":                                                       "G(f -> WX g), with WX for the weak next",
		"not lava until (x AND eventually y)":                               "!lava U (x & F y)",
		"f(a & x b)":                                                        "F(a & X b)",
	} {
		if got, _, _ := strings.Cut(hintFor(t, text), ";"); got != "here that is written "+want {
			t.Errorf("%s: got the hint %q, want %s", text, got, want)
		}
	}
}

func TestOtherHintsAtForeignText(t *testing.T) {
	for text, want := range map[string]string{
		"INFO {\n TITLE: \"t\"\n}\nMAIN {\n GUARANTEES { F a; } }": "syfco -f ltlxba-fin",
		"a U[0,5] b":          "(a U b) & F[0..5] b",
		`\Diamond (a \star b`: "the operators are written",
		`F "x\ny"`:            `write \\ for a backslash`,
	} {
		if got := hintFor(t, text); !strings.Contains(got, want) {
			t.Errorf("%s: got the hint %q, want %s", text, got, want)
		}
	}
	if got := hintFor(t, "F[0..5](é & b U)"); got != "" {
		t.Errorf("a plain mistake gets the hint %q", got)
	}
}

func TestNamesThatLookLikeFormulasGetANote(t *testing.T) {
	for text, want := range map[string]string{
		"𝐅goal":                       "for F goal,",
		"G(a -> 𝐅goal)":               "for F goal,",
		"¬lavaUgoal":                  "for lava U goal,",
		"F key & !lava𝒰door":          "for lava U door,",
		"F key & !lavaUdoor":          "for lava U door,",
		"G(aRb)":                      "for a R b,",
		"G(a -> WXgo)":                "for WX go,",
		"Ogoal":                       "for O goal,",
		"F(pickUp & F inRoom & F On)": "",
		`F "𝐅goal" & F 𝑥`:             "",
	} {
		spec, err := Parse("f", []byte(text), Default)
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(spec.Notes, "\n"); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
	if spec, err := Parse("f", []byte(`F "x\ny"`), Spot); err != nil || spec.Props[0] != "xny" || len(spec.Notes) != 1 {
		t.Errorf("Spot's backslash: got %+v, %v", spec, err)
	}
}
