package cheader

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"parmod/internal/env/condition"
)

// writeAtoms writes the function that says what holds, and returns the statements that call it.
func (h *header) writeAtoms() string {
	a, c := h.atoms, h.code
	h.take(parameter{"const int", "labels", "LABELS", len(a.Labels), c.expand("not 0 for each proposition that holds now, at @LABEL_...")})
	labels := h.indices("LABEL", a.Labels, nil)
	var names []string
	var places []int
	for _, v := range a.Variables {
		names, places = append(names, v.Name), append(places, v.Index)
	}
	h.variables = h.indices("VAR", names, places)

	var parameters, args []string
	if len(names) > 0 {
		parameters, args = append(parameters, c.expand("const $real observation[]")), append(args, "observation")
	}
	if len(labels) > 0 {
		parameters, args = append(parameters, "const int labels[]"), append(args, "labels")
	}
	if len(a.Conditions) > 0 {
		c.line("\n/* Conditions are judged in double precision, as ParMod's tools judge them. */")
	} else {
		c.line("")
	}
	c.line("static inline void $atoms(%s)\n{", strings.Join(append(parameters, "int atoms[]"), ", "))
	for i, name := range a.Names {
		if e := a.Conditions[name]; e != nil {
			c.line("    atoms[%d] = %s;", i, h.expression(e))
		} else {
			c.line("    atoms[%d] = labels[%s] != 0;", i, labels[slices.Index(a.Labels, name)])
		}
	}
	if len(a.Names) == 0 {
		c.line("    atoms[0] = 0;")
	}
	c.line("}")
	return c.expand("    int atoms[%d];\n    $atoms(%s);", max(len(a.Names), 1), strings.Join(append(args, "atoms"), ", "))
}

var (
	functions = map[string]string{"abs": "fabs", "^": "pow", "min": "$least", "max": "$most"}
	operators = map[string]string{"and": "&&", "or": "||", "<": "<", "<=": "<=", ">": ">", ">=": ">=", "+": "+", "-": "-", "*": "*", "/": "/"}
)

// expression returns the C of a condition, or of a number. No comparison holds where a number is NaN.
func (h *header) expression(e *condition.Expression) string {
	var args []string
	for _, arg := range e.Args {
		text := h.expression(arg)
		if isCall := functions[arg.Op] != "" || operators[arg.Op] == "" && !arg.IsCondition(); !isCall && functions[e.Op] == "" && arg.IsCondition() == e.IsCondition() {
			text = "(" + text + ")"
		}
		args = append(args, text)
	}
	switch variable := h.atoms.Variable(e.Name); {
	case e.Op == condition.Number:
		return literal(e.Value, 64)
	case e.Op == condition.Variable && variable < 0:
		return literal(math.Pi, 64)
	case e.Op == condition.Variable:
		return fmt.Sprintf("(double)observation[%s]", h.variables[variable])
	case e.Op == "not":
		return "!" + args[0]
	case e.Op == "==":
		return fmt.Sprintf("%s >= %s && %[1]s <= %[2]s", args[0], args[1])
	case e.Op == "!=":
		return fmt.Sprintf("%s < %s || %[1]s > %[2]s", args[0], args[1])
	case operators[e.Op] != "" && len(args) == 1:
		return "0.0 " + e.Op + " " + args[0]
	case operators[e.Op] != "":
		return strings.Join(args, " "+operators[e.Op]+" ")
	}
	return h.code.expand(cmp.Or(functions[e.Op], e.Op)+"(%s)", strings.Join(args, ", "))
}

// extremes differ from fmin and fmax in that they keep a NaN.
const extremes = `
static inline double $least(double x, double y) { return x < y ? x : y <= x ? y : x + y; }
static inline double $most(double x, double y) { return x > y ? x : y >= x ? y : x + y; }`

// margin returns the C of a condition's margin.
func (h *header) margin(e *condition.Expression) string {
	switch e.Op {
	case "not":
		return "-(" + h.margin(e.Args[0]) + ")"
	case "and", "or":
		return fmt.Sprintf("%s(%s, %s)", map[string]string{"and": "fmin", "or": "fmax"}[e.Op], h.margin(e.Args[0]), h.margin(e.Args[1]))
	}
	sign := map[string]string{">": "", ">=": "", "<": "-", "<=": "-", "==": "-fabs", "!=": "fabs"}[e.Op]
	return h.code.expand("$bounded(%s(%s - (%s)))", sign, h.expression(e.Args[0]), h.expression(e.Args[1]))
}
