package requirement

import (
	"math/big"
	"regexp"
	"strings"

	"parmod/formats"
)

const amountPattern = `((?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d\d?)?(?:/[1-9]\d*)?)\s*(\pL*)`

var (
	stepPattern   = regexp.MustCompile(`^` + amountPattern + `$`)
	boundsPattern = regexp.MustCompile(`^\[\s*` + amountPattern + `\s*(?:(\.\.|[:,])\s*(?:` + amountPattern + `|inf|∞|\$)?\s*)?\]$`)
)

// units has the seconds of each.
var units = map[string]*big.Rat{
	"h": big.NewRat(3600, 1), "min": big.NewRat(60, 1), "s": big.NewRat(1, 1),
	"ms": big.NewRat(1, 1e3), "us": big.NewRat(1, 1e6), "µs": big.NewRat(1, 1e6), "μs": big.NewRat(1, 1e6), "ns": big.NewRat(1, 1e9),
}

const unitsHint = "the units are h, min, s, ms, us and ns"

// amount reads a number of amountPattern, in decimal.
func amount(digits string) *big.Rat {
	above, below, isFraction := strings.Cut(digits, "/")
	n, _ := new(big.Rat).SetString(above)
	if isFraction {
		divisor, _ := new(big.Rat).SetString(below)
		n.Quo(n, divisor)
	}
	return n
}

// setStep reads the time between two steps.
func (p *parser) setStep(from, to int) {
	written := strings.TrimSpace(p.src[from:to])
	m := stepPattern.FindStringSubmatch(written)
	if m == nil || units[m[2]] == nil || amount(m[1]).Sign() == 0 {
		p.fail(from+strings.Index(p.src[from:to], written), "expected a time above 0, as in step = 0.2 s").hint(unitsHint)
		return
	}
	p.Step, p.step = written, new(big.Rat).Mul(amount(m[1]), units[m[2]])
}

// bounds reads the brackets after an operator, if there are any. One number stands for that step alone.
func (p *parser) bounds() (from, to int, given bool) {
	rest := p.rest()
	if !strings.HasPrefix(rest, "[") || strings.HasPrefix(rest, "[]") {
		return 0, Unbounded, false
	}
	at, brackets := p.pos, rest[:strings.IndexByte(rest, ']')+1]
	m := boundsPattern.FindStringSubmatch(brackets)
	if p.pos += len(brackets); m == nil {
		p.fail(at, "expected bounds as in [0, 25] or [0, 4s]")
		return 0, Unbounded, true
	}
	low, lowUnit, high, highUnit := m[1], m[2], m[4], m[5]
	if m[3] == "" {
		high, highUnit = low, lowUnit
	}
	switch { // as in RTAMT, one unit serves both bounds
	case lowUnit == "" && highUnit == "" && p.step != nil:
		p.note(at, "these bounds have no unit, and count steps; for seconds, write s after them")
	case lowUnit == "":
		lowUnit = highUnit
	case highUnit == "":
		highUnit = lowUnit
	}
	if from, to = p.steps(at, low, lowUnit, true), Unbounded; high != "" {
		to = p.steps(at, high, highUnit, false)
	}
	if to != Unbounded && to < from {
		p.fail(at, "no step lies within these bounds").hint("the smaller comes first")
	}
	return from, to, true
}

// steps returns a bound in steps. A time between two steps is rounded into the interval.
func (p *parser) steps(at int, digits, unit string, up bool) int {
	n := amount(digits)
	switch {
	case unit == "" && !n.IsInt():
		p.fail(at, "%s is no whole number of steps", digits).hint("give a time its unit, as in %ss", digits)
	case unit == "":
	case units[unit] == nil:
		p.fail(at, "there is no unit %q", unit).hint(unitsHint + "; a bound without one counts steps")
	case p.step == nil:
		p.fail(at, "these bounds are times, but the length of a step is not given").hint("add a line such as  step = 0.1 s  to a file of named requirements")
	default:
		n.Quo(n.Mul(n, units[unit]), p.step)
	}
	if n.Cmp(big.NewRat(formats.MaxBound, 1)) > 0 {
		p.fail(at, "this bound is over the limit of %d steps", formats.MaxBound)
		return 0
	}
	whole := int(new(big.Int).Quo(n.Num(), n.Denom()).Int64())
	if !n.IsInt() {
		if up {
			whole++
		}
		p.note(at, "%s%s falls between two steps, and is taken as step %d", digits, unit, whole)
	}
	return whole
}
