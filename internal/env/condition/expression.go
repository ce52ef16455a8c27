package condition

import (
	"math"
	"slices"
	"strconv"

	"parmod/internal/base/fault"
)

// The operators of an [Expression] that have no arguments.
const (
	Number   = "number"
	Variable = "variable" // pi is one, which is the constant unless the state has that name
)

// An Expression is a condition or a part of one, as a tree.
type Expression struct {
	// Op is Number, Variable, a function's name, or one of: or and not < <= > >= == != + - * / ^.
	// A sign is + or - with one argument.
	Op    string
	Args  []*Expression
	Name  string  // of a variable
	Value float64 // of a number

	at int // where it starts in the source
}

// IsCondition reports whether the expression is true or false, and not a number.
func (e *Expression) IsCondition() bool { return e.binding() <= comparing }

// How tightly operators bind.
const (
	disjoining = iota
	conjoining
	negating
	comparing
	adding
	multiplying
	signing
	raising
	whole
)

func (e *Expression) binding() int {
	switch {
	case e.Op == "or":
		return disjoining
	case e.Op == "and":
		return conjoining
	case e.Op == "not":
		return negating
	case comparisons[e.Op] != nil:
		return comparing
	case arithmetic[e.Op] == nil:
		return whole
	case len(e.Args) == 1:
		return signing
	case e.Op == "+" || e.Op == "-":
		return adding
	case e.Op == "^":
		return raising
	}
	return multiplying
}

// String spells the expression in one way, however it was written.
func (e *Expression) String() string {
	level := e.binding()
	arg := func(i, least int) string {
		if e.Args[i].binding() < least {
			return "(" + e.Args[i].String() + ")"
		}
		return e.Args[i].String()
	}
	switch {
	case e.Op == Number:
		return strconv.FormatFloat(e.Value, 'g', -1, 64)
	case e.Op == Variable:
		return e.Name
	case level == whole && len(e.Args) == 1:
		return e.Op + "(" + arg(0, 0) + ")"
	case level == whole:
		return e.Op + "(" + arg(0, 0) + ", " + arg(1, 0) + ")"
	case level == negating:
		return "not " + arg(0, level)
	case level == signing:
		return e.Op + arg(0, level)
	case level == raising:
		return arg(0, whole) + "^" + arg(1, signing)
	}
	return arg(0, level) + " " + e.Op + " " + arg(1, level+1)
}

// Variables returns the names that the expression uses, each once.
func (e *Expression) Variables() (names []string) {
	if e.Op == Variable {
		return []string{e.Name}
	}
	for _, arg := range e.Args {
		for _, name := range arg.Variables() {
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

// Constant returns the value of a number that uses no variable but pi.
func (e *Expression) Constant() (value float64, ok bool) {
	c := compiler{}
	if n := c.number(e); c.unknown == nil {
		return n(nil), true
	}
	return 0, false
}

// Compile compiles a condition on a state, whose numbers have the names of the variables.
func Compile(source string, variables []string) (Condition, error) {
	e, err := Parse(source)
	if err != nil {
		return nil, err
	}
	c := compiler{variables: variables}
	if condition := c.condition(e); c.unknown == nil {
		return condition, nil
	}
	return nil, pointAt(source, c.unknown.at, fault.BadInput("the state has no variable %q", c.unknown.Name).WithChoices(c.unknown.Name, "It has", variables))
}

type compiler struct {
	variables []string
	unknown   *Expression // the first variable that is not among them
}

func (c *compiler) condition(e *Expression) Condition {
	switch e.Op {
	case "not":
		return not(c.condition(e.Args[0]))
	case "and":
		return and(c.condition(e.Args[0]), c.condition(e.Args[1]))
	case "or":
		return or(c.condition(e.Args[0]), c.condition(e.Args[1]))
	}
	return compare(e.Op, c.number(e.Args[0]), c.number(e.Args[1]))
}

func (c *compiler) number(e *Expression) number {
	switch {
	case e.Op == Number:
		return constant(e.Value)
	case e.Op == Variable && slices.Contains(c.variables, e.Name):
		return variable(slices.Index(c.variables, e.Name))
	case e.Op == Variable:
		if e.Name != "pi" && c.unknown == nil {
			c.unknown = e
		}
		return constant(math.Pi)
	case unaryFunctions[e.Op] != nil:
		return unary(unaryFunctions[e.Op], c.number(e.Args[0]))
	case binaryFunctions[e.Op] != nil:
		return binary(binaryFunctions[e.Op], c.number(e.Args[0]), c.number(e.Args[1]))
	case len(e.Args) == 1:
		return binary(arithmetic[e.Op], constant(0), c.number(e.Args[0]))
	}
	return binary(arithmetic[e.Op], c.number(e.Args[0]), c.number(e.Args[1]))
}
