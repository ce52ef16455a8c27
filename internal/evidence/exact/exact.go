// Package exact works out probabilities in an environment whose model is known: that with which a policy meets its
// task within the horizon, and the most that any policy can reach. Both come from backward induction over the part
// of the product that can be reached.
package exact

import (
	"errors"
	"math"

	"parmod/internal/env"
	"parmod/internal/product"
)

// A Policy writes the chance of each choice, from what a state shows and the state of the DFA.
type Policy func(chances []float64, r product.Reading, q int)

// A node is a state of the product.
type node struct {
	state, reached int
	lapped         bool // the DFA has accepted before, which is enough for a task that is met again and again
}

// An option is a choice in a node.
type option struct {
	chance   float64 // under the policy
	outcomes []outcome
}

type outcome struct {
	node        int
	probability float64
}

type graph struct {
	task    *product.Task
	model   *env.Model
	nodes   []node
	numbers map[node]int
	options [][]option // by node; none where episodes end
}

// Solve returns both probabilities. The policy may be nil, and its own is then meaningless.
func Solve(task *product.Task, model *env.Model, policy Policy) (own, best float64, _ error) {
	const mostNodes = 1 << 22
	g := &graph{task: task, model: model, numbers: map[node]int{}}
	leaving := make([][]env.Transition, len(model.Frame.Labels))
	for _, t := range model.Transitions {
		leaving[t.From] = append(leaving[t.From], t)
	}
	var starts []int
	for _, state := range model.Starts {
		starts = append(starts, g.number(state, task.Start(model.Frame.Labels[state]), false))
	}
	for n := 0; n < len(g.nodes); n++ {
		if n == mostNodes {
			return 0, 0, errors.New("the product of the model and the task is too large")
		}
		g.options = append(g.options, g.expand(g.nodes[n], leaving[g.nodes[n].state], policy))
	}
	return g.value(starts, false), g.value(starts, true), nil
}

func (g *graph) number(state, reached int, lapped bool) int {
	n := node{state, reached, lapped || g.task.IsLap(reached) && !g.task.Holds()}
	if _, known := g.numbers[n]; !known {
		g.numbers[n], g.nodes = len(g.nodes), append(g.nodes, n)
	}
	return g.numbers[n]
}

// expand returns the options of a node. A choice that is not enabled stands for the first that is.
func (g *graph) expand(n node, transitions []env.Transition, policy Policy) (options []option) {
	q, spec, f := g.task.Resume(n.reached), g.task.Spec, g.model.Frame
	if g.task.Rank[q] < 0 {
		return nil
	}
	chances := make([]float64, spec.Choices)
	if policy != nil {
		policy(chances, product.Reading{
			State: env.Row(f.State, n.state, len(spec.State)), Margins: env.Row(f.Margins, n.state, len(spec.Propositions)),
			Mask: env.Row(f.Mask, n.state, spec.MaskSize()),
		}, q)
	}
	places := map[int]int{}
	for _, t := range transitions {
		if _, known := places[t.Choice]; !known {
			places[t.Choice], options = len(options), append(options, option{})
		}
		o := &options[places[t.Choice]]
		o.outcomes = append(o.outcomes, outcome{g.number(t.To, g.task.Step(q, f.Labels[t.To]), n.lapped), t.Probability})
	}
	for choice := 0; choice < len(chances) && len(options) > 0; choice++ {
		options[places[choice]].chance += chances[choice]
	}
	return options
}

// value returns the chance of success from the starts, under the policy or under the best choices.
func (g *graph) value(starts []int, best bool) (mean float64) {
	later := make([]float64, len(g.nodes))
	for i, n := range g.nodes {
		if rank := g.task.Rank[n.reached]; rank == product.Accepting || n.lapped && rank != product.Error {
			later[i] = 1
		}
	}
	now := append([]float64(nil), later...)
	for range g.task.Spec.Horizon {
		for i, options := range g.options {
			if len(options) > 0 {
				now[i] = choose(options, later, best)
			}
		}
		now, later = later, now
	}
	for _, start := range starts {
		mean += later[start] / float64(len(starts))
	}
	return math.Round(mean*1e9) / 1e9
}

func choose(options []option, later []float64, best bool) (value float64) {
	for _, o := range options {
		worth := 0.0
		for _, next := range o.outcomes {
			worth += float64(next.probability * later[next.node])
		}
		if best {
			value = max(value, worth)
		} else {
			value += float64(o.chance * worth)
		}
	}
	return value
}
