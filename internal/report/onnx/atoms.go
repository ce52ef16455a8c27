package onnx

import (
	"math"
	"slices"

	"parmod/internal/env/condition"
	"parmod/internal/report/program"
)

// atoms declares the labels, and returns the truth of each atom by its name, as one column. It also makes the
// margins that the policy sees. The observation has doubles.
func (b *builder) atoms(a *program.Atoms, observation string) map[string]string {
	c, truths := &conditions{&b.graph, a, observation}, map[string]string{}
	if len(a.Labels) > 0 {
		labels := b.input(labelsName, typeBool, len(a.Labels))
		for i, name := range a.Labels {
			truths[name] = b.columns(labels, i, i+1)
		}
	}
	for _, name := range a.Names {
		if e := a.Conditions[name]; e != nil {
			truths[name] = c.holds(e)
		}
	}
	if given := program.GivenMargins(b.policy); program.SeesMargins(b.policy) && len(given) < len(b.policy.Observation.Margins) {
		if len(given) > 0 {
			b.input(program.Margins, typeFloat, len(given))
		}
		var columns []string
		for _, name := range b.policy.Observation.Margins {
			if i := slices.Index(given, name); i >= 0 {
				columns = append(columns, b.columns(program.Margins, i, i+1))
			} else {
				columns = append(columns, b.float(c.margin(a.Conditions[name])))
			}
		}
		b.known[program.Margins] = b.join(columns...)
	}
	return truths
}

// conditions are judged in double precision, as package condition does.
type conditions struct {
	*graph
	atoms       *program.Atoms
	observation string
}

var operators = map[string]string{
	"not": "Not", "and": "And", "or": "Or", "<": "Less", "<=": "LessOrEqual", ">": "Greater", ">=": "GreaterOrEqual", "==": "Equal",
	"+": "Add", "-": "Sub", "*": "Mul", "/": "Div", "^": "Pow", "abs": "Abs", "sqrt": "Sqrt", "sin": "Sin", "min": "Min", "max": "Max",
}

func (c *conditions) double(x float64) string {
	return c.constant(c.newName("constant"), typeDouble, []float64{x}, 1, 1)
}

// holds has a row for each of the batch, even if the condition has no variable.
func (c *conditions) holds(e *condition.Expression) string {
	if len(e.Variables()) > 0 && c.atoms.Variable(e.Variables()[0]) >= 0 {
		return c.value(e)
	}
	first := c.op("IsNaN").of(c.float(c.columns(c.observation, 0, 1)))
	return c.op("And").of(c.value(e), c.op("Or").of(first, c.op("Not").of(first)))
}

func (c *conditions) value(e *condition.Expression) string {
	var x []string
	for _, arg := range e.Args {
		x = append(x, c.value(arg))
	}
	switch variable := c.atoms.Variable(e.Name); {
	case e.Op == condition.Number:
		return c.double(e.Value)
	case e.Op == condition.Variable && variable < 0:
		return c.double(math.Pi)
	case e.Op == condition.Variable:
		return c.pick(c.observation, []int{c.atoms.Variables[variable].Index})
	case e.Op == "!=":
		return c.op("Or").of(c.op("Less").of(x...), c.op("Greater").of(x...))
	case e.Op == "cos": // runtimes have it only for floats
		return c.op("Sin").of(c.op("Add").of(x[0], c.double(math.Pi/2)))
	case e.Op == "hypot":
		return c.op("Sqrt").of(c.op("Add").of(c.op("Mul").of(x[0], x[0]), c.op("Mul").of(x[1], x[1])))
	case e.Op == "atan2":
		return c.angle(x[0], x[1])
	case (e.Op == "+" || e.Op == "-") && len(x) == 1:
		x = append([]string{c.double(0)}, x...)
	}
	return c.op(operators[e.Op]).of(x...)
}

// angle is only as precise as a float, since runtimes have no Atan for doubles.
func (c *conditions) angle(y, x string) string {
	zero, where := c.double(0), c.op("Where").of
	slope := where(c.op("Equal").of(y, zero), zero, c.op("Div").of(y, x))
	turn := where(c.op("Less").of(y, zero), c.double(-math.Pi), c.double(math.Pi))
	return c.op("Add").of(c.cast(c.op("Atan").of(c.float(slope)), typeDouble), where(c.op("Less").of(x, zero), turn, zero))
}

func (c *conditions) margin(e *condition.Expression) string {
	switch e.Op {
	case "not":
		return c.op("Neg").of(c.margin(e.Args[0]))
	case "and", "or":
		return c.op(map[string]string{"and": "Min", "or": "Max"}[e.Op]).of(c.margin(e.Args[0]), c.margin(e.Args[1]))
	}
	gap := c.op("Sub").of(c.value(e.Args[0]), c.value(e.Args[1]))
	if e.Op == "==" || e.Op == "!=" {
		gap = c.op("Abs").of(gap)
	}
	if e.Op == "==" || e.Op[0] == '<' {
		gap = c.op("Neg").of(gap)
	}
	gap = c.op("Where").of(c.op("Equal").of(gap, gap), gap, c.double(0))
	return c.op("Min").of(c.op("Max").of(gap, c.double(-condition.MaxMargin)), c.double(condition.MaxMargin))
}
