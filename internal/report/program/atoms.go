package program

import (
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env/condition"
)

// Atoms are what a task reads at each step: labels, which the caller gives, and conditions on the observation.
type Atoms struct {
	Names      []string
	Labels     []string
	Conditions map[string]*condition.Expression
	Variables  []formats.Variable
}

// NewAtoms returns those of a task. If no variables are given, they take their places in the order of their first use.
func NewAtoms(doc *formats.DFA, variables []formats.Variable) (*Atoms, error) {
	a := &Atoms{Names: doc.Propositions, Labels: doc.Labels(), Conditions: map[string]*condition.Expression{}, Variables: variables}
	if doc.Monitors != nil {
		a.Names = doc.Monitors.Atoms
	}
	for _, source := range doc.Conditions {
		e, err := condition.Parse(source)
		if err != nil {
			return nil, err
		}
		a.Conditions[source] = e
		for _, name := range e.Variables() {
			switch {
			case name == "pi" || a.Variable(name) >= 0:
			case len(variables) > 0:
				return nil, fault.BadInput("the policy does not say where in the observation %q is", name)
			default:
				a.Variables = append(a.Variables, formats.Variable{Name: name, Index: len(a.Variables)})
			}
		}
	}
	return a, nil
}

// Variable returns the place of a name among the variables. It is -1 for the constant pi.
func (a *Atoms) Variable(name string) int {
	return slices.IndexFunc(a.Variables, func(v formats.Variable) bool { return v.Name == name })
}

// GivenMargins returns the labels whose margins a policy sees. It may see those of conditions too.
func GivenMargins(p *formats.Policy) []string {
	if !SeesMargins(p) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(p.Observation.Margins), func(name string) bool { return slices.Contains(p.Ranks.DFA.Conditions, name) })
}
