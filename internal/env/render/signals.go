package render

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"

	"parmod/formats"
	"parmod/internal/env/condition"
)

// This file finds what a [Plot] shows: signals, and the thresholds that atoms set on them.

// A plot has at most so many panels of each kind.
const mostVariables, mostMargins, mostActions = 6, 4, 3

// An Atom is a proposition or a condition, with its margin at each step.
type Atom struct {
	Name    string
	Margins []float64
}

// A signal has a value for each row, which is NaN where there is none.
type signal struct {
	name       string
	values     []float64
	thresholds []threshold
}

// A threshold is where an atom changes its truth, on the scale of a signal.
type threshold struct {
	name   string
	curves [][]float64
}

func column(rows []formats.TraceRow, i int, of func(*formats.TraceRow) []float64) []float64 {
	values := make([]float64, len(rows))
	for t := range rows {
		if values[t] = math.NaN(); i < len(of(&rows[t])) {
			values[t] = of(&rows[t])[i]
		}
	}
	return values
}

func stateOf(row *formats.TraceRow) []float64  { return row.State }
func actionOf(row *formats.TraceRow) []float64 { return row.Action }

// evaluate returns the atoms of some conditions.
func evaluate(conditions, variables []string, rows []formats.TraceRow) (atoms []Atom, _ error) {
	for _, text := range conditions {
		holds, err := condition.Compile(text, variables)
		if err != nil {
			return nil, fmt.Errorf("a condition of the trace: %w", err)
		}
		a := Atom{text, make([]float64, len(rows))}
		for t, row := range rows {
			if a.Margins[t] = math.NaN(); len(row.State) > 0 {
				_, a.Margins[t] = holds(row.State)
			}
		}
		atoms = append(atoms, a)
	}
	return atoms, nil
}

// signalsOf returns the panels of an episode, and how many variables and actions find no room. Variables with
// thresholds go first. An atom that is no threshold on one gets a panel for its margin, unless that is only ±1.
func signalsOf(rows []formats.TraceRow, names []string, atoms []Atom) (shown []*signal, omitted int) {
	var variables, margins, actions []*signal
	for i, name := range names {
		variables = append(variables, &signal{name: name, values: column(rows, i, stateOf)})
	}
	for _, a := range atoms {
		graded := slices.ContainsFunc(a.Margins, func(m float64) bool { return math.Abs(m) != 1 })
		if graded && !slices.ContainsFunc(variables, func(s *signal) bool { return s.adopt(a) }) {
			margins = append(margins, &signal{"margin of " + a.Name, a.Margins, []threshold{{"", [][]float64{make([]float64, len(rows))}}}})
		}
	}
	for i := range rows[len(rows)-1].Action {
		actions = append(actions, &signal{name: fmt.Sprintf("action[%d]", i), values: column(rows, i, actionOf)})
	}
	if len(actions) == 1 {
		actions[0].name = "action"
	}
	slices.SortStableFunc(variables, func(a, b *signal) int { return cmp.Compare(a.dullness(), b.dullness()) })
	bounded := 0
	for bounded < len(variables) && len(variables[bounded].thresholds) > 0 {
		bounded++
	}
	first := func(signals []*signal, most int) []*signal { return signals[:min(len(signals), most)] }
	shown = slices.Concat(first(variables, max(mostVariables, min(bounded, 3*mostVariables))), first(margins, mostMargins), first(actions, mostActions))
	return shown, len(variables) + len(margins) + len(actions) - len(shown)
}

func (s *signal) dullness() int {
	switch low, high := extent(s.values); {
	case len(s.thresholds) > 0:
		return 0
	case low < high:
		return 1
	}
	return 2
}

var comparison = regexp.MustCompile(`^([^<>]+?)\s*([<>])=?[^<>]+$`)

// adopt gives a variable the threshold of an atom, if that compares it with something, or if its margin is the
// distance of the variable, or of its size, from a constant.
func (s *signal) adopt(a Atom) bool {
	parts := comparison.FindStringSubmatch(a.Name)
	for _, sized := range []bool{false, true} {
		for sign, operator := range map[float64]string{1: ">", -1: "<"} {
			curve, mirror := make([]float64, len(s.values)), make([]float64, len(s.values))
			for t, x := range s.values {
				if sized {
					x = math.Abs(x)
				}
				curve[t] = x - sign*a.Margins[t]
				mirror[t] = -curve[t]
			}
			low, high := extent(curve)
			least, most := extent(a.Margins)
			named := parts != nil && parts[2] == operator && parts[1] == map[bool]string{false: s.name, true: "abs(" + s.name + ")"}[sized]
			if named || parts == nil && high-low < 1e-4*(most-least) {
				s.thresholds = append(s.thresholds, threshold{a.Name, [][]float64{curve, mirror}[:map[bool]int{false: 1, true: 2}[sized]]})
				return true
			}
		}
	}
	return false
}

// extent returns the least and the greatest of the values that are not beyond all measure.
func extent(values []float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, x := range values {
		if math.Abs(x) < 1e20 {
			low, high = min(low, x), max(high, x)
		}
	}
	return low, high
}
