package weights

import (
	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/learn/goal"
)

// PlanTables has the plans of a policy with skills as arrays that start DFA states × goals. A plan with fewer
// goals than the widest repeats its last, and a state with none has zeros.
type PlanTables struct {
	Codes []float32 // × code size
	Mixes []float32 // × roles × planes
	Costs []float32
}

// Plans returns the tables of a valid policy that is bound to a task.
func Plans(p *formats.Policy) PlanTables {
	s := p.Skills
	width, mixes, coder := s.Width(), s.Roles()*len(s.Planes), goal.NewCoder(s, nil, nil)
	n := len(s.Plans) * width
	t := PlanTables{make([]float32, n*s.CodeSize()), make([]float32, n*mixes), make([]float32, n)}
	coder.Know(p.Actors[0].LabelSets)
	for row := range n {
		if plan := s.Plans[row/width]; len(plan) > 0 {
			g := plan[min(row%width, len(plan)-1)]
			coder.Code(env.Row(t.Codes, row, s.CodeSize()), g)
			coder.Mix(env.Row(t.Mixes, row, mixes), g)
			t.Costs[row] = g.Cost
		}
	}
	return t
}
