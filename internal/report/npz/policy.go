package npz

import (
	"fmt"
	"io"

	"parmod/formats"
	"parmod/internal/env/space"
	"parmod/internal/learn/goal"
	"parmod/internal/product"
	"parmod/internal/report/weights"
)

// WritePolicy writes the weights of a valid policy, and all else that it takes to act by them.
func WritePolicy(w io.Writer, p *formats.Policy) error {
	a := newArchive(w)
	a.text("formula", p.Ranks.DFA.Formula)
	a.ints("network", p.Network, len(p.Network))
	add(a, "codes", product.Codes(p.Network, p.Observation.CodeSize), len(p.Network), p.Observation.CodeSize)
	add(a, "sample", []bool{p.Sample})
	a.observation(&p.Observation)
	if len(p.Variables) > 0 {
		names, columns := make([]string, len(p.Variables)), make([]int, len(p.Variables))
		for i, v := range p.Variables {
			names[i], columns[i] = v.Name, v.Index
		}
		a.texts("variables.names", names, len(names))
		a.ints("variables.columns", columns, len(columns))
	}
	a.action(space.FromDocument(&p.Action))
	if p.Skills != nil {
		a.skills(p)
	}
	for i, actor := range p.Actors {
		if actor == nil {
			continue
		}
		a.text(weights.Prefix(i)+"head", actor.Head)
		add(a, weights.Prefix(i)+"explore", []float32{actor.Explore})
		if actor.Head != formats.HeadTable {
			a.text(weights.Prefix(i)+"activation", actor.Activation)
		}
	}
	for name, array := range weights.All(p) {
		a.tensor(name, array)
	}
	return a.close()
}

func (a *archive) observation(o *formats.Observation) {
	a.text("observation.view", o.View)
	switch o.View {
	case formats.ViewRaw:
		add(a, "observation.center", []float32(o.Center), len(o.Center))
		add(a, "observation.scale", []float32(o.Scale), len(o.Scale))
	case formats.ViewEncoded:
		var categories []int
		for _, c := range o.Categories {
			categories = append(categories, c.Variable, c.First, c.Count)
		}
		a.ints("observation.numbers", o.Numbers, len(o.Numbers))
		a.texts("observation.margins", o.Margins, len(o.Margins))
		a.ints("observation.categories", categories, len(o.Categories), 3)
		if o.Memory != nil {
			add(a, "observation.memory_rates", []float32(o.Memory.Rates), len(o.Memory.Rates))
			a.ints("observation.memory_choices", []int{o.Memory.Choices})
		}
	}
	for i, p := range o.Pictures {
		var strides []int
		for _, c := range p.Convolutions {
			strides = append(strides, c.Stride)
		}
		name := fmt.Sprintf("observation.picture%d.", i)
		height, width, _ := p.Grid(0)
		a.ints(name+"variable", []int{p.Variable})
		a.ints(name+"shape", []int{p.Frames, p.Planes, p.Height, p.Width, p.Depth}, 5)
		a.ints(name+"padding", []int{height - p.Height, width - p.Width}, 2)
		a.ints(name+"strides", strides, len(strides))
	}
}

func (a *archive) skills(p *formats.Policy) {
	s, tables := p.Skills, weights.Plans(p)
	var cells []int
	var factors []float32
	for _, plane := range s.Planes {
		cells, factors = append(cells, plane.Cells...), append(factors, plane.Factor)
	}
	a.ints("skills.numbers", s.Numbers, len(s.Numbers))
	add(a, "skills.center", []float32(s.Center), len(s.Center))
	add(a, "skills.factor", []float32(s.Factor), len(s.Factor))
	add(a, "skills.waves", []float32(s.Waves), len(s.Numbers), len(s.Phases))
	add(a, "skills.phases", []float32(s.Phases), len(s.Phases))
	a.ints("skills.cells", cells, len(s.Planes), s.Cells())
	add(a, "skills.cell_factors", factors, len(factors))
	add(a, "skills.moves", []float32(s.Moves), len(s.Moves)/len(p.Action.Low), len(p.Action.Low))
	add(a, "skills.codes", tables.Codes, len(s.Plans), s.Width(), s.CodeSize())
	add(a, "skills.mixes", tables.Mixes, len(s.Plans), s.Width(), s.Roles(), len(s.Planes))
	add(a, "skills.overlaid", []bool{s.Overlaid})
	a.ints("skills.turn", []int{goal.Turn(p)})
	add(a, "skills.costs", tables.Costs, len(s.Plans), s.Width())
}

// action describes each number of an action alike, be it a choice, another discrete number or real.
func (a *archive) action(s space.Actions) {
	n := s.Size()
	low, high, levels := make([]float64, n), make([]float64, n), make([]int, n)
	for i := range n {
		low[i], high[i], levels[i] = s.Low[i]+float64(s.FirstChoice), s.High[i]+float64(s.FirstChoice), s.Values(i)
	}
	add(a, "action.low", low, n)
	add(a, "action.high", high, n)
	a.ints("action.levels", levels, n)
	add(a, "action.masked", []bool{s.Masked})
}
