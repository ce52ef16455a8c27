// Package train is the paper's Algorithm 2: an agent for each phase of a task, trained side by side.
//
// Agents work in rounds. Within a round each has only its own episodes, its own random streams and
// a frozen copy of the other agents' models. Between rounds the [Coordinator] passes on models and
// start states, in a fixed order. So a seed fixes the result whatever the number of cores, a
// checkpoint is a round boundary, and an [Executor] on other machines has only to carry an [Order] out
// and a [Report] back.
//
// The body of the algorithm is in sampler.go (gather) and agent.go (Round).
package train

import (
	"slices"

	"github.com/dustin/go-humanize"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/host"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/product"
	"parmod/internal/train/config"
)

// A Plan is all that is fixed for a run. It follows from the config, the task and the environment,
// so each machine of a cluster can make its own.
type Plan struct {
	Config   *config.Config
	Task     *product.Task
	Source   env.Source
	Observer *product.Observer
	Rewards  *product.Rewards
	Problem  learn.Problem

	Network []int // of each DFA state; learn.None where episodes end
	Owner   []int // the agent that trains each network
	Ranks   []int // the lowest rank of each agent's states
	Entry   int   // the agent in whose phase most resets land

	reach     []float64 // a typical distance to each proposition
	algorithm algorithm
	method    method
}

// Configure resolves the settings for an environment, and records its scene in them.
func Configure(source env.Source, layers ...config.Layer) (*config.Config, error) {
	viewer, err := product.ViewerOf(source)
	if err != nil {
		return nil, err
	}
	c, err := config.Resolve(source.Spec(), viewer != nil, layers...)
	if err != nil {
		return nil, err
	}
	c.Scene = source.Scene()
	return c, nil
}

// NewPlan checks that a task can be trained on in an environment with some settings.
func NewPlan(c *config.Config, ranks *formats.Ranks, source env.Source) (*Plan, error) {
	spec := source.Spec()
	task, err := product.Bind(ranks, spec)
	if err != nil {
		return nil, err
	}
	p := &Plan{Config: c, Task: task, Source: source, algorithm: algorithms[c.Algo], method: methods[c.Method]}
	if err := p.checkMethod(); err != nil {
		return nil, err
	}
	p.layOut()
	found, err := p.calibrate()
	if err != nil {
		return nil, err
	}
	p.Entry, p.reach = found.entry, found.reach
	p.Rewards = product.NewRewards(task, c.RewardSettings, float64(c.Gamma), p.reach)
	if p.Observer, err = p.newObserver(found); err != nil {
		return nil, err
	}
	p.Problem = learn.Problem{Inputs: p.Observer.Size(), Space: spec.Actions, Networks: len(p.Owner)}
	return p, p.checkMemory()
}

// layOut gives each DFA state a network, and each network an agent. An empty rank gets neither.
func (p *Plan) layOut() {
	var keys []int
	for q, rank := range p.Task.Rank {
		if rank >= 0 {
			keys = append(keys, p.method.network(q, rank))
		}
	}
	slices.Sort(keys)
	keys = slices.Compact(keys)
	p.Owner, p.Ranks = make([]int, len(keys)), []int{p.Task.Ranks.N}
	if p.method.parallel {
		p.Ranks = slices.Repeat(p.Ranks, len(keys))
		for net := range p.Owner {
			p.Owner[net] = net
		}
	}
	for q, rank := range p.Task.Rank {
		net := learn.None
		if rank >= 0 {
			net, _ = slices.BinarySearch(keys, p.method.network(q, rank))
			p.Ranks[p.Owner[net]] = min(p.Ranks[p.Owner[net]], rank)
		}
		p.Network = append(p.Network, net)
	}
}

// Agents returns the number of agents.
func (p *Plan) Agents() int { return len(p.Ranks) }

// agentOf returns the agent that acts in a DFA state in which episodes go on.
func (p *Plan) agentOf(q int) int { return p.Owner[p.Network[q]] }

func (p *Plan) newObserver(found *calibration) (*product.Observer, error) {
	o := formats.Observation{
		View: p.Config.Observe, ViewSize: len(found.scale), Center: found.center, Scale: found.scale,
		CodeSize: product.CodeSize(p.Network, p.Config.StateCode),
	}
	viewer, err := product.ViewerOf(p.Source)
	if err != nil {
		return nil, err
	}
	if o.View == formats.ViewRelative {
		if viewer == nil {
			return nil, fault.BadInput("%s has no relative view", p.Task.Spec.Name).WithHint("use --observe raw")
		}
		o.ViewSize = viewer.ViewSize()
	}
	return product.NewObserver(p.Task, o, p.Network, viewer)
}

// checkMemory refuses settings whose buffers, once full, would not fit in the machine.
func (p *Plan) checkMemory() error {
	c, agents, networks := p.Config, float64(p.Agents()), float64(len(p.Owner))
	widths, weights := 0.0, 0.0
	for i, size := range c.Hidden {
		widths += float64(size)
		weights += float64(size * append([]int{p.Problem.Inputs}, c.Hidden...)[i])
	}
	row := 4 * float64(2*p.Problem.Inputs+p.Problem.Space.Size()+8)
	needs := []struct {
		flags string
		bytes float64
	}{
		{"--buffer", 0},
		{"--actors, --envs or --rollout", agents * 2 * float64(c.Actors*c.Envs) * float64(c.Rollout) * row},
		{"--starts", agents * 2 * float64(c.Starts) * float64(8*len(p.Task.Spec.State)+64)},
		{"--hidden or --batch", networks * 4 * (16*weights + 8*widths*float64(c.Batch))},
	}
	if !p.method.parallel {
		needs[1].bytes *= networks // each has room for a whole rollout
	}
	if p.algorithm.offPolicy && !p.algorithm.table {
		needs[0].bytes = networks * float64(learn.ReplayBytes(p.Problem, &c.Settings))
	}
	total, largest := 0.0, needs[0]
	for _, need := range needs {
		if total += need.bytes; need.bytes > largest.bytes {
			largest = need
		}
	}
	if have := host.Memory(); total > float64(have) {
		return fault.BadInput("these settings need %s of memory, but the limit is %s", humanize.IBytes(uint64(min(total, 1<<63))), humanize.IBytes(have)).
			WithHint("lower %s", largest.flags)
	}
	return nil
}

// policy returns the policy with those actors.
func (p *Plan) policy(actors []*formats.Actor) *formats.Policy {
	return &formats.Policy{
		Header: formats.NewHeader(formats.PolicyFormat), Algo: p.Config.Algo, Method: p.Config.Method,
		Ranks: *p.Task.Ranks, Scene: string(p.Source.Scene()), Observation: p.Observer.Observation,
		Action:  *p.Problem.Space.Document(),
		Network: p.Network, Actors: actors,
	}
}

// firstNetwork returns the index of an agent's first network. Its others follow.
func (p *Plan) firstNetwork(agent int) int { return slices.Index(p.Owner, agent) }
