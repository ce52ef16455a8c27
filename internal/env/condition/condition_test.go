package condition

import (
	"errors"
	"math"
	"strings"
	"testing"

	"parmod/internal/base/fault"
)

var (
	variables = []string{"x", "vx", "obs[2]", "höhe"}
	state     = []float64{3, -0.5, 4, 0}
)

func TestTruthAndMargin(t *testing.T) {
	for _, c := range []struct {
		source string
		holds  bool
		margin float64
	}{
		{"vx > 0.5", false, -1},
		{"x >= 3", true, 0},
		{"x > 3", false, 0},
		{"not x > 3", true, 0},
		{"x == 3", true, 0},
		{"x == 5", false, -2},
		{"x != 5", true, 2},
		{"1 < x < 3.5", true, 0.5},
		{"1 < x ≤ 2", false, -1},
		{"x > 1 and vx > 0", false, -0.5},
		{"x > 1 || vx > 0", true, 2},
		{"x > 1 or x > 9 and x > 8", true, 2},
		{"(x > 1 | x > 9) & x > 8", false, -5},
		{"!x > 1 or x > 2", true, 1},
		{"1 + 2 * x > 0", true, 7},
		{"10 - x - 2 > 0", true, 5},
		{"12 / x / 2 > 0", true, 2},
		{"-x^2 > 0", false, -9},
		{"2 ** x ^ 2 > 0", true, 512},
		{"2^-1 > - -vx", true, 1},
		{"(x + 1) * 2 > 1e1", false, -2},
		{"abs(vx) < .75", true, 0.25},
		{"hypot(x, obs[2]) < sqrt(36)", true, 1},
		{"max(x, 1) > min(vx, 1)", true, 3.5},
		{"atan2(sin(höhe), -cos(höhe)) >= pi", true, 0},
		{"x / höhe > 0", true, MaxMargin},
		{"sqrt(vx) > 0", false, 0},
		{"sqrt(vx) != 0", false, 0},
	} {
		condition, err := Compile(c.source, variables)
		if err != nil {
			t.Errorf("%s: %v", c.source, err)
		} else if holds, margin := condition(state); holds != c.holds || margin != c.margin {
			t.Errorf("%s: got %v with margin %v, want %v with %v", c.source, holds, margin, c.holds, c.margin)
		}
	}
}

func TestErrorsPointAtTheCause(t *testing.T) {
	for _, c := range []struct {
		source, want string
		column       int
	}{
		{"", "but found the end", 0},
		{"x", "expected a condition", 0},
		{"x > 1 and vx", "expected a condition", 10},
		{"(x > 1) + 2 > 0", "expected a number", 0},
		{"höhe > vy", `no variable "vy"`, 7},
		{"x = 1", `write "=="`, 2},
		{"x > 1,5", `expected an operator, but found ","`, 5},
		{"abs(x > 1", "expected a number", 4},
		{"(x > 1", `expected ")"`, 6},
		{"min(x) > 1", `expected ","`, 5},
		{"tan(x) > 1", `no function "tan"`, 0},
		{"x > and", "expected a number or a variable", 4},
		{"x > 1e999", "too large", 4},
	} {
		_, err := Compile(c.source, variables)
		e, ok := errors.AsType[*fault.Error](err)
		if !ok || !strings.Contains(e.Error(), c.want) || e.Excerpt != c.source+"\n"+strings.Repeat(" ", c.column)+"^" {
			t.Errorf("%q: got %#v (%v), want %q at column %d", c.source, e, err, c.want, c.column)
		}
	}
}

func FuzzMarginAgreesWithTruth(f *testing.F) {
	f.Add("not (1 < x <= 2 or abs(vx) / höhe != min(x, -obs[2]^2))", 1.0, 0.0)
	f.Add(strings.Repeat("(", maxLength), 0.0, 0.0)
	f.Fuzz(func(t *testing.T, source string, a, b float64) {
		condition, err := Compile(source, variables)
		if err != nil {
			if fault.Status(err) != fault.StatusBadInput {
				t.Fatal(err)
			}
			return
		}
		if holds, margin := condition([]float64{a, b, -a, 0}); holds && margin < 0 || !holds && margin > 0 || !(math.Abs(margin) <= MaxMargin) {
			t.Errorf("%v with margin %v", holds, margin)
		}
	})
}
