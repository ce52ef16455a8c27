// Package onnx writes a policy as one ONNX model, from an observation and a DFA state to the greedy
// action in the environment's units.
//
// The model runs every actor and keeps the answer of the one that the DFA state picks. That costs
// more than branching would, but needs only operators that every runtime has.
package onnx

import (
	"fmt"

	"parmod/formats"
	"parmod/internal/compute/flat"
	"parmod/internal/product"
)

// The names of the model's inputs and output.
const observationName, stateName, actionName = "observation", "q", "action"

// Model returns the model of a valid policy. The version is that of its producer.
func Model(p *formats.Policy, version string) ([]byte, error) {
	g := new(graph)
	input := g.input(p)
	networks := make([]float32, len(p.Network))
	for q, net := range p.Network {
		networks[q] = float32(net)
	}
	network := g.op("Gather").of(g.floats(networks, len(networks), 1), stateName)

	// Zeros stand where there is no actor. They are broadcast to a row for each of the batch.
	dim := len(p.Action.Low)
	action := g.op("Mul").of(g.op("Abs").of(network), g.floats(make([]float32, dim), dim))
	for net, a := range p.Actors {
		if a == nil || len(a.Weights) == 0 {
			continue
		}
		own, err := g.greedy(a, input)
		if err != nil {
			return nil, err
		}
		action = g.op("Where").of(g.op("Equal").of(network, g.scalar(float32(net))), own, action)
	}
	g.output(&p.Action, action)
	return g.model(version, [2]string{"formula", p.Ranks.DFA.Formula}, [2]string{"view", p.Observation.View}), nil
}

// input declares the model's inputs, and returns what [product.Observer] makes of them.
func (g *graph) input(p *formats.Policy) string {
	o := &p.Observation
	g.body = g.body.Bytes(graphInput, batchOf(observationName, typeFloat, o.ViewSize)).Bytes(graphInput, batchOf(stateName, typeInt64))
	view := observationName
	if o.View == formats.ViewRaw {
		inverse := make([]float32, o.ViewSize)
		for i, scale := range o.Scale {
			inverse[i] = 1 / scale
		}
		view = g.op("Sub").of(view, g.floats(o.Center, o.ViewSize))
		view = g.op("Mul").of(view, g.floats(inverse, o.ViewSize))
		view = g.op("Clip").of(view, g.scalar(-product.Farthest), g.scalar(product.Farthest))
	}
	if o.CodeSize == 0 {
		return view
	}
	codes := g.floats(product.Codes(p.Network, o.CodeSize), len(p.Network), o.CodeSize)
	return g.op("Concat").with("axis", 1).of(view, g.op("Gather").of(codes, stateName))
}

// greedy returns an actor's most likely action. A choice is a column of floats for now.
func (g *graph) greedy(a *formats.Actor, input string) (string, error) {
	switch a.Head {
	case formats.HeadGaussian:
		return g.network(a, input), nil
	case formats.HeadDeterministic:
		return g.op("Tanh").of(g.network(a, input)), nil
	case formats.HeadSquashed:
		dim := int64(a.Sizes[len(a.Sizes)-1] / 2)
		return g.op("Tanh").of(g.op("Slice").of(g.network(a, input), g.ints(0), g.ints(dim), g.ints(1))), nil
	case formats.HeadCategorical, formats.HeadValues:
		return g.op("Cast").with("to", typeFloat).of(g.op("ArgMax").with("axis", 1).of(g.network(a, input))), nil
	case formats.HeadTable:
		return g.table(a, input), nil
	}
	return "", fmt.Errorf("the head %q has no form in ONNX", a.Head)
}

func (g *graph) network(a *formats.Actor, x string) string {
	activation := map[string]string{"relu": "Relu", "tanh": "Tanh"}[a.Activation]
	weights := a.Weights
	for layer, out := range a.Sizes[1:] {
		if layer > 0 {
			x = g.op(activation).of(x)
		}
		in := a.Sizes[layer]
		x = g.op("Gemm").of(x, g.floats(weights[:in*out], in, out), g.floats(weights[in*out:][:out], out))
		weights = weights[(in+1)*out:]
	}
	return x
}

// table sums the best choice of each row that equals the input. At most one does; with none, the
// sum is the first choice.
func (g *graph) table(a *formats.Actor, input string) string {
	inputs, width := a.Sizes[0], a.Sizes[0]+a.Sizes[1]
	var keys, best []float32
	for at := 0; at < len(a.Weights); at += width {
		row := a.Weights[at : at+width]
		keys, best = append(keys, row[:inputs]...), append(best, float32(flat.ArgMax(row[inputs:])))
	}
	difference := g.op("Sub").of(g.op("Unsqueeze").of(input, g.ints(1)), g.floats(keys, len(best), inputs))
	distance := g.op("ReduceMax").along(2).of(g.op("Abs").of(difference))
	matches := g.op("Cast").with("to", typeFloat).of(g.op("Equal").of(distance, g.scalar(0)))
	return g.op("MatMul").of(matches, g.floats(best, len(best), 1))
}

// output declares the model's output: an actor's action in the environment's units.
func (g *graph) output(space *formats.ActionSpace, action string) {
	if space.Choices > 0 {
		g.op("Cast").with("to", typeInt64).into(actionName, g.op("Squeeze").of(action, g.ints(1)))
		g.body = g.body.Bytes(graphOutput, batchOf(actionName, typeInt64))
		return
	}
	dim := len(space.Low)
	middle, radius := make([]float32, dim), make([]float32, dim)
	for i, low := range space.Low {
		middle[i], radius[i] = float32((space.High[i]+low)/2), float32((space.High[i]-low)/2)
	}
	action = g.op("Clip").of(action, g.scalar(-1), g.scalar(1))
	g.op("Add").into(actionName, g.op("Mul").of(action, g.floats(radius, dim)), g.floats(middle, dim))
	g.body = g.body.Bytes(graphOutput, batchOf(actionName, typeFloat, dim))
}
