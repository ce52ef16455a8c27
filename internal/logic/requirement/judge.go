package requirement

import (
	"math"
	"slices"

	"parmod/internal/env/condition"
	"parmod/internal/logic/ltlf"
)

// A Trace has a row for each step, with the truth and the margin of each atom of a list.
type Trace struct {
	Holds   []bool
	Margins []float64
	Steps   int
}

// Add appends a step.
func (t *Trace) Add(holds []bool, margins []float64) {
	t.Holds, t.Margins, t.Steps = append(t.Holds, holds...), append(t.Margins, margins...), t.Steps+1
}

// Clear empties the trace, and keeps its space.
func (t *Trace) Clear() { *t = Trace{Holds: t.Holds[:0], Margins: t.Margins[:0]} }

// A Result is how a whole trace stands with a requirement.
type Result struct {
	Met bool
	// Open says that it is met only because a deadline falls after the last step.
	Open bool
	// Idle says that it has an implication, and that no premise ever held.
	Idle bool
	// Margin is the robustness of signal temporal logic: at least 0 if it is met, and otherwise at most 0. An open
	// deadline counts as met by [condition.MaxMargin], which bounds it.
	Margin float64
}

// A Judge gives the results of whole traces, by the definition of each operator, in time that is linear in
// their length whatever the bounds. It is for one goroutine.
type Judge struct {
	formulas, premises []*Formula // a premise is nil without an implication

	trace  *Trace
	truth  bool // values are ±1, and not margins
	strict bool // an open deadline fails
	free   [][]float64
	queue  []int
}

// NewJudge returns the judge of a list.
func NewJudge(l *List) *Judge {
	j := new(Judge)
	for _, r := range l.Requirements {
		j.formulas, j.premises = append(j.formulas, r.Formula.normal(false)), append(j.premises, nil)
		if p := premise(r.Formula); p != nil {
			j.premises[len(j.premises)-1] = p.normal(false)
		}
	}
	return j
}

// Conditional reports whether a requirement has an implication, and so can be idle.
func (r *Requirement) Conditional() bool { return premise(r.Formula) != nil }

// premise returns the formula which says that an outermost implication of f is put to the test, or nil if there is none.
func premise(f *Formula) *Formula {
	var parts []*Formula
	for i := 0; (f.Op == ltlf.And || f.Op == ltlf.Always) && i < len(f.Args); i++ {
		if p := premise(f.Args[i]); p != nil {
			parts = append(parts, p)
		}
	}
	switch {
	case f.Op == ltlf.Implies:
		return f.Args[0]
	case parts == nil:
		return nil
	case f.Op == ltlf.Always:
		return within(ltlf.Eventually, f.From, f.To, parts[0])
	}
	return join(ltlf.Or, parts...)
}

// Results returns one for each requirement. The trace has at least one step.
func (j *Judge) Results(trace *Trace) []Result {
	j.trace = trace
	results := make([]Result, len(j.formulas))
	for i, f := range j.formulas {
		r := &results[i]
		r.Margin = min(max(j.atStart(f, false, false), -condition.MaxMargin), condition.MaxMargin) + 0
		r.Met = r.Margin > 0 || r.Margin == 0 && j.atStart(f, true, false) > 0
		r.Open = r.Met && j.atStart(f, true, true) < 0
		r.Idle = j.premises[i] != nil && j.atStart(j.premises[i], true, true) < 0
	}
	return results
}

func (j *Judge) atStart(f *Formula, truth, strict bool) float64 {
	j.truth, j.strict = truth, strict
	values := j.values(f)
	j.free = append(j.free, values)
	return values[0]
}

var infinite = math.Inf(1)

// filled returns a row that has one value at every step. It belongs to the caller until that puts it among the free ones.
func (j *Judge) filled(x float64) (row []float64) {
	if last := len(j.free) - 1; last >= 0 {
		row, j.free = j.free[last][:0], j.free[:last]
	}
	row = slices.Grow(row, j.trace.Steps)[:j.trace.Steps]
	for t := range row {
		row[t] = x
	}
	return row
}

func negate(row []float64) []float64 {
	for t := range row {
		row[t] = -row[t]
	}
	return row
}

// values returns that of a formula at each step.
func (j *Judge) values(f *Formula) []float64 {
	switch f.Op {
	case ltlf.Prop:
		return j.atom(f.Atom)
	case ltlf.Not:
		return negate(j.values(f.Args[0]))
	case ltlf.Implies:
		return j.values(f.normal(false))
	case ltlf.And, ltlf.True:
		return j.least(f.Args, 1)
	case ltlf.Or, ltlf.False:
		return negate(j.least(f.Args, -1))
	case ltlf.Next, ltlf.WeakNext:
		row, beyond := j.values(f.Args[0]), infinite
		if f.Op == ltlf.Next {
			beyond = -infinite
		}
		return append(row[:copy(row, row[1:])], beyond)
	}
	l, r := f.sides()
	left, right := j.values(l), j.values(r)
	switch f.Op {
	case ltlf.Always, ltlf.Release:
		return negate(j.until(negate(left), negate(right), f.From, f.To, false))
	case ltlf.Once, ltlf.Since:
		slices.Reverse(left)
		slices.Reverse(right)
		row := j.until(left, right, f.From, f.To, false)
		slices.Reverse(row)
		return row
	}
	return j.until(left, right, f.From, f.To, f.bounded() && !j.strict)
}

func (j *Judge) atom(atom int) []float64 {
	row, width := j.filled(-1), len(j.trace.Holds)/j.trace.Steps
	for t := range row {
		if !j.truth {
			row[t] = j.trace.Margins[t*width+atom]
		} else if j.trace.Holds[t*width+atom] {
			row[t] = 1
		}
	}
	return row
}

// least returns the least of some formulas' values at each step, each times a sign.
func (j *Judge) least(formulas []*Formula, sign float64) []float64 {
	row := j.filled(infinite)
	for _, f := range formulas {
		values := j.values(f)
		for t, x := range values {
			row[t] = min(row[t], sign*x)
		}
		j.free = append(j.free, values)
	}
	return row
}

// until uses up two rows, and returns left until[from, to] right. If it is weak, right holds after the last step.
//
// That is the least of three: left before the window; the best of right within it; and the until without bounds,
// from where it starts (Donzé, Ferrère and Maler, "Efficient robust monitoring for STL", 2013).
func (j *Judge) until(left, right []float64, from, to int, weak bool) []float64 {
	n, row, beyond := len(left), j.filled(-infinite), -infinite
	if weak {
		beyond = infinite
	}
	for t, rest := n-1, beyond; t >= 0; t-- {
		rest = max(right[t], min(left[t], rest))
		row[t] = rest
	}
	if to != Unbounded {
		j.slide(right, to-from, beyond)
		for t := range row {
			row[t] = min(row[t], right[t])
		}
	}
	if from > 0 {
		j.slide(negate(left), from-1, -infinite)
		for t := range row {
			if row[t] = beyond; t+from < n {
				row[t] = row[t+from]
			}
			row[t] = min(row[t], -left[t])
		}
	}
	j.free = append(j.free, left, right)
	return row
}

// slide replaces each value by the greatest of it and some more that follow. Those after the last are beyond.
func (j *Judge) slide(row []float64, more int, beyond float64) {
	values, queue, head := j.filled(0), j.queue[:0], 0 // the queue has ever earlier steps, with ever lower values
	copy(values, row)
	for t := len(row) - 1; t >= 0; t-- {
		for len(queue) > head && values[queue[len(queue)-1]] <= values[t] {
			queue = queue[:len(queue)-1]
		}
		if queue = append(queue, t); queue[head] > t+more {
			head++
		}
		if row[t] = values[queue[head]]; t+more >= len(row) {
			row[t] = max(row[t], beyond)
		}
	}
	j.queue, j.free = queue, append(j.free, values)
}
