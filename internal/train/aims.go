package train

import (
	"fmt"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/nn"
	"parmod/internal/learn"
	"parmod/internal/learn/actor"
	"parmod/internal/product"
	"parmod/internal/train/route"
)

// This file has how networks are told their aims: see package route. An aim is one more one-hot input at
// the end of the code of the DFA state. The policy has no such input, since its aims are folded into
// its weights.

// findRoutes returns the map of the task's ways, or nil if the run is not to choose among them.
func (p *Plan) findRoutes() *route.Map {
	suits := p.Config.TryWays && !p.method.counterfactual && !p.hasSkills() && !p.algorithm.table && !p.Task.Ranks.Lasts() && !p.Task.IsMachine()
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

// foldAims changes the actor of a network so that, in each DFA state, it acts as if told that state's aim.
func (p *Plan) foldAims(a *formats.Actor, net int, aims []int) {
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

// dropAims takes the inputs for aims out of a policy that has them folded in. It leaves the actors that
// it was given as they are.
func (p *Plan) dropAims(policy *formats.Policy) {
	policy.Observation.CodeSize -= p.Routes.Aims
	policy.Actors = slices.Clone(policy.Actors)
	for net, a := range policy.Actors {
		if a == nil {
			continue
		}
		narrow, shape := *a, actor.Shape(a)
		shape, narrow.Weights = shape.ReplaceLastInputs(a.Weights, p.Routes.Aims, 0)
		narrow.Sizes, policy.Actors[net] = shape.Sizes, &narrow
	}
}

// An aimer gives the episodes of a sampler their aims, and notes how each attempt ends. The nil aimer
// leaves them all free.
type aimer struct {
	sampler  *sampler
	attempts []route.Attempt // since the agent last took them

	// By lane, of the attempt under way.
	aims, entrances []int
	firsts          []int // the aim with which the episode began
	since           []int // the time at which it began, or learn.None if it does not count
}

func newAimer(s *sampler) *aimer {
	if s.Routes == nil {
		return nil
	}
	n := s.Config.Envs
	return &aimer{sampler: s, aims: make([]int, n), firsts: make([]int, n), entrances: make([]int, n), since: make([]int, n)}
}

// begin starts an attempt in a lane, and reports whether it is a trial. Via is as in [Start].
func (a *aimer) begin(lane, via int) (trial bool) {
	if a == nil {
		return false
	}
	s := a.sampler
	q, directions := s.lanes.Q[lane], &s.agent.directions
	a.aims[lane], a.entrances[lane], a.since[lane] = directions.Best[q], via, s.lanes.T[lane]
	if trial = directions.Trial[q] != directions.Best[q] && s.random.Float64() < route.TrialShare; trial {
		a.aims[lane] = directions.Trial[q]
	}
	if via <= 0 {
		a.entrances[lane] = q
	}
	if s.began[lane] == learn.None || via == route.None {
		a.since[lane] = learn.None
	}
	a.show(s.observation(lane), a.aims[lane])
	return trial
}

// start is [aimer.begin] for the first attempt of an episode.
func (a *aimer) start(lane, via int) {
	if a != nil {
		a.begin(lane, via)
		a.firsts[lane] = a.aims[lane]
	}
}

// aim returns that of the attempt in a lane.
func (a *aimer) aim(lane int) int {
	if a == nil {
		return route.Free
	}
	return a.aims[lane]
}

// first returns the aim with which the episode in a lane began.
func (a *aimer) first(lane int) int {
	if a == nil {
		return route.Free
	}
	return a.firsts[lane]
}

// inUse reports whether episodes of late have begun with an aim.
func (a *aimer) inUse(aim int) bool { return a == nil || slices.Contains(a.firsts, aim) }

// show writes an aim into an observation.
func (a *aimer) show(observation []float32, aim int) {
	o := a.sampler.Observer
	end := nn.Words(o.Pictures...) + o.Observation.Size()
	inputs := observation[end-a.sampler.Routes.Aims : end]
	if clear(inputs); aim != route.Free {
		inputs[aim-1] = 1
	}
}

// showNext writes the aim into the observation that follows a lane's step. A state that is newly entered
// is worth what the policy would make of it.
func (a *aimer) showNext(observation []float32, lane, from, to int) {
	if a != nil && to == from {
		a.show(observation, a.aims[lane])
	} else if a != nil {
		a.show(observation, a.sampler.agent.directions.Best[to])
	}
}

// guide returns the aim of a lane that was in a DFA state, in the terms of the rewards.
func (a *aimer) guide(lane, from int) product.Aim {
	if a == nil {
		return 0
	}
	return a.sampler.Routes.Guide(from, a.aims[lane])
}

// taken returns the way by which a lane's step has left a DFA state, or route.None.
func (a *aimer) taken(lane, from int) int {
	if a.sampler.lanes.Q[lane] == from {
		return route.None
	}
	return a.sampler.Routes.Taken(from, a.aims[lane], a.sampler.lanes.Frame.Labels[lane])
}

// judge turns an outcome into a violation if the lane has left its state, but not as it was to.
func (a *aimer) judge(lane, from int, outcome product.Outcome) product.Outcome {
	if a == nil || a.aims[lane] == route.Free || outcome.Final() || a.sampler.lanes.Q[lane] == from || a.taken(lane, from) == a.aims[lane]-1 {
		return outcome
	}
	return product.Violated
}

// via returns the entrance by which a lane's step has led into its present DFA state, as in [Start].
func (a *aimer) via(lane, from int) int {
	if a == nil {
		return 0
	}
	way := a.taken(lane, from)
	if way == route.None {
		return route.None
	}
	return a.sampler.Routes.Entrance(from, way)
}

// end notes the attempt in a lane.
func (a *aimer) end(lane, from int, outcome product.Outcome) {
	if a == nil || a.since[lane] == learn.None {
		return
	}
	lanes := a.sampler.lanes
	attempt := route.Attempt{Entrance: a.entrances[lane], Aim: a.aims[lane], Way: route.None, Steps: lanes.T[lane] - a.since[lane]}
	if to := lanes.Q[lane]; to != from && !outcome.Failed() && !a.sampler.Task.SetsBack(from, to) {
		if attempt.Way = a.taken(lane, from); attempt.Way == route.None {
			return // a coincidence, which says nothing of any way
		}
	}
	a.attempts = append(a.attempts, attempt)
}

// state lists the attempts under way.
func (a *aimer) state(c *state.Codec) {
	s := a.sampler
	c.Ints("aims", a.aims, route.Free, s.Routes.Aims)
	c.Ints("firsts", a.firsts, route.Free, s.Routes.Aims)
	c.Ints("entrances", a.entrances, 0, math.MaxInt)
	c.Ints("since", a.since, learn.None, slices.Max(s.lanes.T))
	for lane, q := range s.lanes.Q {
		if !s.Routes.HasAim(q, a.aims[lane]) || !s.Routes.Enters(a.entrances[lane], q) {
			c.Fail(fmt.Errorf("an episode's aim or entrance is not one of DFA state %d", q))
		}
	}
}
