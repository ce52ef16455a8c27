package requirement

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize/english"

	"parmod/internal/env/condition"
	"parmod/internal/logic/ltlf"
)

// A demand is a formula that a requirement asks for at every step between some bounds, or at one of them.
type demand struct {
	owner    int
	formula  *Formula // which does not look ahead
	from, to int
	every    bool
	premised bool // it is asked for only after something else has happened
}

// Conflicts returns a note for each set of requirements that is found to contradict itself.
//
// It holds what one requirement asks to happen against what others ask for all the while. Of conditions it knows only how
// the comparisons of one expression with constants bear on each other. So it misses some conflicts, but invents none.
func (l *List) Conflicts() (notes []string) {
	var demands []demand
	for i, r := range l.Requirements {
		demands = gather(demands, r.Formula.normal(false), demand{owner: i, every: true})
	}
	s := newSolver(l)
	for _, d := range demands {
		if d.every {
			d.to = d.from // of two spans that overlap, one starts within the other
		}
		core := slices.DeleteFunc(slices.Clone(demands), func(other demand) bool {
			return !other.every || other.premised || other.from > d.from || uint(other.to) < uint(d.to)
		})
		if !s.contradict(d, core) {
			continue
		}
		for i := len(core) - 1; i >= 0; i-- {
			if fewer := slices.Delete(slices.Clone(core), i, i+1); s.contradict(d, fewer) {
				core = fewer
			}
		}
		if note := l.describe(d, core); !slices.Contains(notes, note) && !s.contradict(demand{formula: truth}, core) {
			notes = append(notes, note)
		}
	}
	return notes
}

func (l *List) describe(d demand, core []demand) string {
	var names []string
	for i, r := range l.Requirements {
		if i == d.owner && !d.premised || i != d.owner && slices.ContainsFunc(core, func(c demand) bool { return c.owner == i }) {
			names = append(names, strconv.Quote(r.Name))
		}
	}
	switch list := english.OxfordWordSeries(names, "and"); {
	case d.premised && len(names) == 0:
		return fmt.Sprintf("%q cannot be met once it is triggered", l.Requirements[d.owner].Name)
	case d.premised:
		return fmt.Sprintf("once %q is triggered, it contradicts %s", l.Requirements[d.owner].Name, list)
	case len(names) == 1:
		return list + " cannot be met"
	default:
		return list + " contradict each other"
	}
}

// gather appends the demands of a formula in normal form, which is itself asked for as d says.
func gather(demands []demand, f *Formula, d demand) []demand {
	switch now, later := split(f.Args); {
	case !f.future:
		d.formula = f
		return append(demands, d)
	case f.Op == ltlf.And:
		for _, arg := range append(later, apply(ltlf.And, now...)) {
			demands = gather(demands, arg, d)
		}
	case f.Op == ltlf.Or && len(later) == 1:
		d.premised, d.every = true, false
		return gather(demands, later[0], d)
	case f.Op == ltlf.Always || f.Op == ltlf.Eventually || f.Op == ltlf.Until:
		to := f.To
		if d.every = d.every && f.Op == ltlf.Always; !d.every && f.Op == ltlf.Always {
			to = f.From
		}
		if d.from += f.From; d.to == Unbounded || to == Unbounded {
			d.to = Unbounded
		} else {
			d.to += to
		}
		return gather(demands, f.Args[len(f.Args)-1], d)
	}
	return demands
}

// A solver looks for one step at which some formulas all hold.
type solver struct {
	tests  []test      // by atom
	trials [][]float64 // by quantity: a value in each range that the tests tell apart
	values []float64   // by quantity; NaN while it has none
	work   int
}

// A test is an atom as a function of one quantity.
type test struct {
	quantity int
	holds    func(x float64) bool
}

func newSolver(l *List) *solver {
	s, quantities := new(solver), map[string]int{}
	for _, name := range l.Atoms {
		quantity, limits, holds := " "+name, []float64{0}, func(x float64) bool { return x > 0 }
		if e, err := condition.Parse(name); err == nil && slices.Contains(l.Conditions, name) {
			quantity, limits, holds = threshold(e)
		}
		if _, known := quantities[quantity]; !known {
			quantities[quantity], s.trials = len(s.trials), append(s.trials, nil)
		}
		q := quantities[quantity]
		for _, limit := range limits {
			s.trials[q] = append(s.trials[q], math.Nextafter(limit, -infinite), limit, math.Nextafter(limit, infinite))
		}
		s.tests = append(s.tests, test{q, holds})
	}
	return s
}

// threshold returns the quantity that a comparison tests, the values at which it may change, and the test.
func threshold(e *condition.Expression) (quantity string, limits []float64, holds func(float64) bool) {
	side := 0
	limit, isConstant := e.Args[1].Constant()
	if !isConstant {
		limit, isConstant = e.Args[0].Constant()
		side = 1
	}
	tested, format := e.Args[side], "x %s %v"
	if quantity = tested.String(); !isConstant || math.IsNaN(limit-limit) { // the sign of the difference is what counts
		a, b := e.Args[0].String(), e.Args[1].String()
		if quantity, limit, side = min(a, b)+" against "+max(a, b), 0, 0; a > b {
			side = 1
		}
	} else if tested.Op == "abs" {
		quantity, format = tested.Args[0].String(), "abs(x) %s %v"
	}
	op := e.Op
	if side == 1 && op[0] != '=' && op[0] != '!' {
		op = map[byte]string{'<': ">", '>': "<"}[op[0]] + op[1:]
	}
	compiled, _ := condition.Compile(fmt.Sprintf(format, op, limit), []string{"x"}) // it is well formed
	return quantity, []float64{limit, -limit}, func(x float64) bool { holds, _ := compiled([]float64{x}); return holds }
}

// contradict reports whether no step meets a demand and some others. It gives up after a fixed amount of work.
func (s *solver) contradict(d demand, others []demand) bool {
	const mostWork = 20_000
	all := []*Formula{d.formula}
	for _, other := range others {
		all = append(all, other.formula)
	}
	s.values, s.work = slices.Repeat([]float64{math.NaN()}, len(s.trials)), mostWork
	return !s.satisfiable(apply(ltlf.And, all...))
}

func (s *solver) satisfiable(f *Formula) bool {
	value, open := s.value(f)
	if value != 0 || open < 0 || s.work < 0 {
		return value >= 0
	}
	defer func() { s.values[open] = math.NaN() }()
	return slices.ContainsFunc(s.trials[open], func(x float64) bool { s.values[open] = x; return s.satisfiable(f) })
}

// value returns 1 for true, -1 for false, or else 0 and a quantity that has yet to be given a value, if there is one.
func (s *solver) value(f *Formula) (value, open int) {
	s.work--
	switch f.Op {
	case ltlf.Prop:
		t := s.tests[f.Atom]
		if x := s.values[t.quantity]; math.IsNaN(x) {
			return 0, t.quantity
		} else if t.holds(x) {
			return 1, -1
		}
		return -1, -1
	case ltlf.Not:
		value, open = s.value(f.Args[0])
		return -value, open
	case ltlf.And, ltlf.True, ltlf.Or, ltlf.False:
		sign := 1
		if f.Op == ltlf.Or || f.Op == ltlf.False {
			sign = -1
		}
		value, open = 1, -1
		for i := 0; i < len(f.Args) && value >= 0; i++ {
			v, o := s.value(f.Args[i])
			if value = min(value, sign*v); v == 0 && open < 0 {
				open = o
			}
		}
		return sign * value, open
	}
	return 0, -1 // the past may have been anything
}
