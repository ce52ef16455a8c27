// Package options acts by a policy that has options under a controller. Training and evaluation both
// act through it.
//
// The controller's choices are all the options, and a mask leaves it those of the present DFA state.
// It chooses when an episode starts and whenever that state changes.
package options

import (
	"slices"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/learn"
	"parmod/internal/learn/actor"
	"parmod/internal/product"
)

// A Controller keeps an option running in each of some lanes.
type Controller struct {
	Running []int     // by lane: the option, or learn.None if one is to be chosen
	Inputs  []float32 // by lane: what the controller saw when it chose that

	task     *product.Task
	observer *product.Observer
	lanes    *product.Lanes
	runner   *actor.Runner

	keys                           []int32
	observation, choices, logProbs []float32
}

// Problem returns the sizes of what the controller sees and does, given those of its options.
func Problem(p learn.Problem, options int) learn.Problem {
	p.Inputs += options - p.Space.MaskSize()
	p.Space = space.FromDocument(formats.ControllerSpace(options))
	return p
}

// New returns the controller of some lanes, or nil if the observer's policy has no options.
func New(task *product.Task, observer *product.Observer, lanes *product.Lanes) *Controller {
	if len(observer.Options) == 0 {
		return nil
	}
	n, p := len(lanes.Q), Problem(learn.Problem{Inputs: observer.Size(), Space: observer.Actions}, len(observer.Options))
	return &Controller{
		Running: slices.Repeat([]int{learn.None}, n), Inputs: make([]float32, n*p.Inputs),
		task: task, observer: observer, lanes: lanes, runner: actor.NewRunner(p.Space),
		keys: make([]int32, n), observation: make([]float32, observer.Size()), choices: make([]float32, n), logProbs: make([]float32, n),
	}
}

// Observe writes what the controller sees in a lane.
func (c *Controller) Observe(dst []float32, lane int) {
	q := c.lanes.Q[lane]
	c.observer.Observe(c.observation, c.lanes.Reading(lane), q)
	mask := dst[copy(dst, c.observation[:len(c.observation)-c.observer.Actions.MaskSize()]):]
	for i, o := range c.observer.Options {
		if mask[i] = 0; o.State == q {
			mask[i] = 1
		}
	}
}

// Drop ends the options of lanes whose episodes start afresh.
func (c *Controller) Drop(lanes []int) {
	for i := 0; c != nil && i < len(lanes); i++ {
		c.Running[lanes[i]] = learn.None
	}
}

// Direct writes, for each of the lanes, the network that acts and its observation. It first chooses an
// option where none runs: greedily, or with the random stream unless that is nil.
func (c *Controller) Direct(networks []int32, observations []float32, lanes []int, actors []*formats.Actor, random *rng.Stream) {
	all := c.observer.Options
	for lane := range c.keys {
		c.keys[lane] = learn.None
	}
	for _, lane := range lanes {
		if running := c.Running[lane]; running == learn.None || all[running].State != c.lanes.Q[lane] {
			c.keys[lane] = int32(len(all))
			c.Observe(product.Row(c.Inputs, len(c.keys), lane), lane)
		}
	}
	if random == nil {
		c.runner.Greedy(c.choices, c.Inputs, c.keys, actors)
	} else {
		c.runner.Sample(c.choices, c.logProbs, c.Inputs, c.keys, actors, *random)
	}
	for _, lane := range lanes {
		if c.keys[lane] != learn.None {
			c.Running[lane] = int(c.choices[lane])
		}
		networks[lane] = int32(c.Running[lane])
		c.observer.ObserveOption(env.Row(observations, lane, len(c.observation)), c.lanes.Reading(lane), c.task, all[c.Running[lane]])
	}
}
