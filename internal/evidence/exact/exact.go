// Package exact works out probabilities in an environment whose model is known: that with which a policy meets its
// task within the horizon, and the most that any policy can reach. Both come from backward induction over the part
// of the product that can be reached.
package exact

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"parmod/internal/env"
	"parmod/internal/logic/monitor"
	"parmod/internal/product"
)

// A Policy writes the chance of each choice, from what a state shows and the state of the DFA.
type Policy func(chances []float64, r product.Reading, q int)

// A node is a state of the product.
type node struct {
	snapshot string // of the environment and any monitors
	reached  int
	laps     int // 1 once a task that is met again and again has been, which is enough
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
	puppet  *puppet
	lanes   *product.Lanes
	leaving [][]env.Transition // by state of the model
	numbers map[node]int

	// By number.
	nodes   []node
	last    []float64  // 1 if an episode that ends there succeeds
	options [][]option // none where episodes end
}

var lane = []int{0}

// Solve returns both probabilities. The policy may be nil, and its own is then meaningless.
func Solve(task *product.Task, model *env.Model, policy Policy) (own, best float64, err error) {
	const mostNodes = 1 << 21
	g := &graph{
		task: task, puppet: &puppet{spec: task.Env, model: model, frame: env.NewFrame(task.Env, 1)},
		leaving: make([][]env.Transition, len(model.Frame.Labels)), numbers: map[node]int{},
	}
	for _, t := range model.Transitions {
		g.leaving[t.From] = append(g.leaving[t.From], t)
	}
	if g.lanes, err = product.Open(task, g.puppet, 1); err != nil {
		return 0, 0, err
	}
	starts := make([]int, len(model.Starts))
	for i := 0; i < len(starts) && err == nil; i++ {
		g.puppet.state = model.Starts[i]
		starts[i], err = g.number(0, g.lanes.Reset(lane, []uint64{0}))
	}
	for n := 0; n < len(g.nodes) && err == nil; n++ {
		if err = g.expand(g.nodes[n], policy); len(g.nodes) > mostNodes {
			err = errors.New("the product of the model and the task is too large")
		}
	}
	if err != nil {
		return 0, 0, err
	}
	return g.value(starts, false), g.value(starts, true), nil
}

// number returns that of the node to which the lane has just moved, unless that was an error.
func (g *graph) number(laps int, err error) (int, error) {
	l, snapshot := g.lanes, [][]byte{nil}
	if err := cmp.Or(err, l.Snapshot(snapshot, lane)); err != nil {
		return 0, err
	}
	if g.task.IsLap(l.Reached[0]) && !g.task.Holds() {
		laps = 1
	}
	n := node{string(snapshot[0]), l.Reached[0], laps}
	if _, known := g.numbers[n]; !known {
		g.numbers[n], g.nodes, g.last = len(g.nodes), append(g.nodes, n), append(g.last, 0)
		if l.T[0] = l.Horizon; l.Verdict(0, laps) == product.Accepted {
			g.last[g.numbers[n]] = 1
		}
	}
	return g.numbers[n], nil
}

func (g *graph) visit(n node) error {
	l := g.lanes
	l.Reached[0], l.Q[0], l.T[0] = n.reached, g.task.Resume(n.reached), 0
	return l.Restore(lane, [][]byte{[]byte(n.snapshot)}, nil)
}

// expand adds the options of a node. A choice that is not enabled stands for the first that is.
func (g *graph) expand(n node, policy Policy) error {
	g.options = append(g.options, nil)
	if err := g.visit(n); err != nil || g.lanes.OutcomeIn(0, n.reached) != product.Running {
		return err
	}
	violated := func(s monitor.Standing) bool { return s.Status == monitor.Violated }
	if m := g.lanes.Monitored(0); m != nil && slices.ContainsFunc(m.Now, violated) {
		return nil // the episode goes on, but has failed
	}
	chances, places := make([]float64, g.task.Spec.Choices), map[int]int{}
	if policy != nil {
		policy(chances, g.lanes.Reading(0), g.lanes.Q[0])
	}
	var options []option
	for _, t := range g.leaving[g.puppet.state] {
		if _, known := places[t.Choice]; !known {
			places[t.Choice], options = len(options), append(options, option{})
		}
		err := g.visit(n)
		g.puppet.state = t.To
		next, err := g.number(n.laps, cmp.Or(err, g.lanes.Step(lane, []float32{0})))
		if err != nil {
			return err
		}
		o := &options[places[t.Choice]]
		o.outcomes = append(o.outcomes, outcome{next, t.Probability})
	}
	for choice := 0; choice < len(chances) && len(options) > 0; choice++ {
		options[places[choice]].chance += chances[choice]
	}
	g.options[len(g.options)-1] = options
	return nil
}

// value returns the chance of success from the starts, under the policy or under the best choices.
func (g *graph) value(starts []int, best bool) (mean float64) {
	now, later := slices.Clone(g.last), slices.Clone(g.last)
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
