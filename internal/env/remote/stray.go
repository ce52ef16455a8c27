package remote

import (
	"fmt"

	"parmod/internal/env/space"
)

// misfit says how a value breaks what was declared of its variable, or returns "". Only a category has to
// keep to its bounds.
func misfit(name string, v space.Variable, x float64) string {
	switch {
	case v.Kind != space.Real && !whole(x):
		return fmt.Sprintf(`gave %s the value %v, but "kinds" says that it is whole`, name, x)
	case v.Kind == space.Category && (x < v.Low || x > v.High):
		return fmt.Sprintf("gave %s the value %v, but it is a category from %v to %v", name, x, v.Low, v.High)
	}
	return ""
}

// noteStray logs the first value of a category that is out of its space.
func (p *Program) noteStray(state []float64) {
	for _, i := range p.categories {
		if how := misfit(p.spec.State[i], p.spec.Variables[i], state[i]); how != "" && !p.strayed.Swap(true) {
			p.ledger.log("%s %s; the policy may not tell it from the nearest, so correct the observation's space", title(p.command), how)
		}
	}
}

func categoriesOf(variables []space.Variable) (categories []int) {
	for i, v := range variables {
		if v.Kind == space.Category {
			categories = append(categories, i)
		}
	}
	return categories
}
