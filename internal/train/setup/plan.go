// Package setup works out all that is fixed for a run before its first step: which network acts in each state of
// the DFA, which agent trains it, what it sees and is paid, and what it starts from.
package setup

import (
	"fmt"
	"slices"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/replay"
	"parmod/internal/env/scene"
	"parmod/internal/learn"
	"parmod/internal/product"
	"parmod/internal/train/config"
	"parmod/internal/train/route"
	"parmod/internal/train/starts"
)

// A Plan is all that is fixed for a run. It follows from the config, the task and the environment,
// so each machine of a cluster can make its own. It does not change once it is made.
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
	// Snapshots says that episodes can be saved and restored, and so that phases have start states.
	Snapshots bool
	// Routes has the ways that the run chooses among. It is nil if there is no choice.
	Routes *route.Map

	Algorithm algorithm
	Method    method
	Options   []formats.Option // nil but for HRM

	calibration
	viewer     env.Viewer
	pictures   []formats.Picture
	unpictured []int // the other state variables
}

// sceneOf returns the built-in scene of a source, whether it runs here or is served by another
// program, or else nil.
func sceneOf(source env.Source) (*scene.Scene, error) {
	if source.Scene() == nil {
		return nil, nil
	}
	return scene.Parse("the environment's scene", source.Scene())
}

// Configure resolves the settings for a task in an environment, and records its scene in them.
func Configure(source env.Source, ranks *formats.Ranks, layers ...config.Layer) (*config.Config, error) {
	facts := config.Facts{Spec: source.Spec(), Accept: ranks.Accept, Phases: ranks.N, Monitors: ranks.DFA.Monitors}
	c, err := config.Resolve(facts, layers...) // for the rule, on which the other facts depend
	if err != nil {
		return nil, err
	}
	task, err := bind(ranks, c, source)
	if err != nil {
		return nil, err
	}
	s, err := sceneOf(source)
	if err != nil {
		return nil, err
	}
	facts.NoTask, facts.Machine, facts.Stages = task.Endless, task.IsMachine(), task.Stages()
	if s != nil && task.Requirements == nil && (s.Viewer() == nil || task.Viewable(s.Own())) {
		facts.World, facts.HasView = s.Spec().Preset, s.Viewer() != nil
	}
	if c.Method == formats.MethodSkills && facts.HasView { // any proposition may be asked for, and the view knows only the world's own
		facts.HasView = len(s.Spec().Names(s.Own())) == len(s.Spec().Propositions)
	}
	if c, err = config.Resolve(facts, layers...); err != nil {
		return nil, err
	}
	c.Scene = source.Scene()
	return c, nil
}

// bind binds a task, under the rule of some settings, to an environment.
func bind(ranks *formats.Ranks, c *config.Config, source env.Source) (*product.Task, error) {
	ranks, err := UnderRule(ranks, c)
	if err != nil {
		return nil, err
	}
	return product.Bind(ranks, source.Spec())
}

// NewPlan checks that a task can be trained on in an environment with some settings.
func NewPlan(c *config.Config, ranks *formats.Ranks, source env.Source) (*Plan, error) {
	task, err := bind(ranks, c, source)
	if err != nil {
		return nil, err
	}
	p := Plan{Config: c, Task: task, Source: source, Algorithm: algorithms[c.Algo], Method: methods[c.Method]}
	if err := p.checkMethod(); err != nil {
		return nil, err
	}
	if s, err := sceneOf(source); err != nil {
		return nil, err
	} else if s != nil {
		p.viewer = s.Viewer()
	}
	if p.pictures, err = p.findPictures(); err != nil {
		return nil, err
	}
	p.unpictured = product.Unpictured(len(task.Spec.State), p.pictures)
	p.layOut()
	p.Routes = p.findRoutes()
	found, err := p.calibrate()
	if err != nil {
		return nil, err
	}
	plan, err := p.with(found)
	if err != nil || !plan.AllTasks() {
		return plan, err
	}
	return plan.surveyed()
}

// with returns a copy of the plan, completed by a calibration.
func (p Plan) with(found calibration) (_ *Plan, err error) {
	c, spec := p.Config, p.Task.Spec
	p.calibration, p.Task = found, p.Task.Scaled(found.units)
	p.Snapshots = spec.Snapshots && !spec.Replay || c.Replay && found.repeats
	if p.Snapshots && !p.Source.Spec().Snapshots {
		p.Source = replay.Wrap(p.Source)
	}
	p.Rewards = product.NewRewards(p.Task, c.RewardSettings, float64(c.Gamma), found.reach)
	p.Rewards.Floor, p.Rewards.Prices, p.Rewards.Aimed = found.floor, found.prices, p.Routes != nil
	p.Problem = learn.Problem{Pictures: p.pictures, Space: spec.Actions, Networks: len(p.Owner)}
	p.Problem.Clues = p.explores() || c.Optimizes()
	p.Problem.Space.Masked = spec.Masked && c.Masks
	if p.Observer, err = product.NewObserver(p.Task, p.PolicyOf(nil), p.viewer); err != nil {
		return nil, err
	}
	remembered, _ := p.Observer.Remembered()
	p.Problem.Inputs, p.Problem.Normalized = p.Observer.Size(), len(p.Observer.Numbers)+len(p.Observer.Margins)+remembered
	if s := p.Skills(); s != nil {
		p.Problem.Inputs, p.Problem.Errands = s.Features(&p.observation)+p.Problem.Space.MaskSize(), true
	}
	if err := p.checkOrigin(); err != nil {
		return nil, err
	}
	return &p, p.checkFootprint()
}

// layOut gives each DFA state a network, and each network an agent. An empty rank gets neither.
func (p *Plan) layOut() {
	var keys []int
	for q, rank := range p.Task.Rank {
		if rank >= 0 {
			keys = append(keys, p.Method.network(q, rank))
		}
	}
	slices.Sort(keys)
	keys = slices.Compact(keys)
	p.Owner, p.Ranks = make([]int, len(keys)), []int{p.Task.Ranks.N}
	if p.Method.parallel {
		p.Ranks = slices.Repeat(p.Ranks, len(keys))
		for net := range p.Owner {
			p.Owner[net] = net
		}
	}
	for q, rank := range p.Task.Rank {
		net := learn.None
		if rank >= 0 {
			net, _ = slices.BinarySearch(keys, p.Method.network(q, rank))
			p.Ranks[p.Owner[net]] = min(p.Ranks[p.Owner[net]], rank)
		}
		p.Network = append(p.Network, net)
	}
	if p.Method.options {
		p.layOutOptions()
	}
}

// Agents returns the number of agents.
func (p *Plan) Agents() int { return len(p.Ranks) }

// AgentOf returns the agent that acts in a DFA state in which episodes go on.
func (p *Plan) AgentOf(q int) int { return p.Owner[p.Network[q]] }

// PolicyOf returns the policy with those actors.
func (p *Plan) PolicyOf(actors []*formats.Actor) *formats.Policy {
	return &formats.Policy{
		Header: formats.NewHeader(formats.PolicyFormat), Algo: p.Config.Algo, Method: p.Config.Method,
		Ranks: *p.Task.Ranks, Scene: string(p.Source.Scene()), Observation: p.observation,
		Action:  *p.Problem.Space.Document(),
		Network: p.Network, Actors: actors, Options: p.Options, Variables: p.Task.Variables, Skills: p.Skills(),
	}
}

// FirstNetwork returns the index of an agent's first network. Its others follow.
func (p *Plan) FirstNetwork(agent int) int { return slices.Index(p.Owner, agent) }

// Inherits reports whether a phase starts from the weights of another.
func (p *Plan) Inherits() bool { return p.Config.Inherit || p.Config.Together > 0 && p.Agents() > 1 }

// CheckActor returns an error unless an actor from outside fits a network of the plan.
func (p *Plan) CheckActor(net int, a *formats.Actor) error {
	if p.Skills() != nil {
		return p.PolicyOf(nil).CheckSkilled(a)
	}
	problem := p.ProblemOf(net)
	return problem.CheckActor(a)
}

// CheckStart returns an error unless an episode can begin from a start that came from outside.
func (p *Plan) CheckStart(s *starts.Start) error {
	if s.Q < 0 || s.Q >= len(p.Network) || p.Network[s.Q] == learn.None {
		return fmt.Errorf("no episode can start in DFA state %d", s.Q)
	}
	if e := s.Entrance(); e != s.Q && (p.Routes == nil || !p.Routes.Enters(e, s.Q)) {
		return fmt.Errorf("way %d does not lead to DFA state %d", e, s.Q)
	}
	return nil
}

// StartCheck returns a check that a start is one of an agent's.
func (p *Plan) StartCheck(agent int) func(*starts.Start) error {
	return func(s *starts.Start) error {
		if err := p.CheckStart(s); err != nil || p.AgentOf(s.Q) == agent {
			return err
		}
		return fmt.Errorf("DFA state %d is not in phase %d", s.Q, p.Ranks[agent])
	}
}
