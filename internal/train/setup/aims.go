package setup

import (
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/nn"
	"parmod/internal/learn/actor"
	"parmod/internal/product"
	"parmod/internal/train/route"
)

// This file has how networks are told their aims: see package route. An aim is one more one-hot input at
// the end of the code of the DFA state. The policy has no such input, since its aims are folded into
// its weights.

// findRoutes returns the map of the task's ways, or nil if the run is not to choose among them.
func (p *Plan) findRoutes() *route.Map {
	suits := p.Config.TryWays && !p.Method.Counterfactual && !p.HasSkills() && !p.Algorithm.table && !p.Task.Ranks.Lasts() && !p.Task.IsMachine()
	if !suits || max(1, product.CodeSize(p.Network, math.MaxInt)) > p.Config.StateCode {
		return nil // only into one-hot codes can each state's own aim be folded
	}
	return route.NewMap(p.Task)
}

// codeSize returns the width of the code of the DFA state.
func (p *Plan) codeSize() int {
	size := product.CodeSize(p.Network, p.Config.StateCode)
	if p.Routes != nil {
		return max(1, size) + p.Routes.Aims
	}
	return size
}

// FoldAims changes the actor of a network so that, in each DFA state, it acts as if told that state's aim.
func (p *Plan) FoldAims(a *formats.Actor, net int, aims []int) {
	shape := actor.Shape(a)
	first := shape.Tensors(a.Weights).Layers[0]
	weights, width := first.Weight.Float32s(), first.Outputs()
	row := func(input int) []float32 { return weights[input*width:][:width] }
	code := first.Inputs() - p.observation.CodeSize
	for q, owner := range p.Network {
		if owner != net {
			continue
		}
		if aims[q] != route.Free {
			kernel.AddScaled(row(code), row(first.Inputs()-p.Routes.Aims+aims[q]-1), 1)
		}
		code++
	}
}

// DropAims takes the inputs for aims out of a policy that has them folded in. It leaves the actors that
// it was given as they are.
func (p *Plan) DropAims(policy *formats.Policy) {
	policy.Observation.CodeSize -= p.Routes.Aims
	policy.Actors = slices.Clone(policy.Actors)
	for net, a := range policy.Actors {
		if a == nil {
			continue
		}
		narrow, shape := *a, actor.Shape(a)
		shape, narrow.Weights = shape.FixInputs(a.Weights, make([]float32, p.Routes.Aims), 0, 0)
		narrow.Sizes, policy.Actors[net] = shape.Sizes, &narrow
	}
}

// ShowAim writes an aim into an observation.
func (p *Plan) ShowAim(observation []float32, aim int) {
	if p.Routes == nil {
		return
	}
	end := nn.Words(p.Observer.Pictures...) + p.Observer.Observation.Size()
	inputs := observation[end-p.Routes.MostAims() : end]
	if clear(inputs); aim != route.Free {
		inputs[aim-1] = 1
	}
}
