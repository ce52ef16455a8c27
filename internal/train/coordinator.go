package train

import (
	"context"
	"slices"

	"parmod/formats"
	"parmod/internal/compute/pool"
	"parmod/internal/learn"
	"parmod/internal/train/route"
	"parmod/internal/train/setup"
	"parmod/internal/train/starts"
	"parmod/internal/train/validation"
)

// A Coordinator runs the rounds of a plan. Between them it passes on models and start states, and
// has the policy evaluated.
type Coordinator struct {
	*setup.Plan
	executor Executor
	models   []*learn.Model   // by network
	averages []*formats.Actor // by network; nil unless they are what is validated
	phases   []phase          // by agent
	planner  *route.Planner   // nil unless the plan has routes

	Validator      *validation.Validator
	Steps, Updates int64

	orders  []*Order
	reports []*Report
}

// A phase is what the coordinator knows of an agent.
type phase struct {
	record
	inbox    starts.Buffer
	order    Order
	evidence Evidence // of recent episodes
	need     float64  // of the next round, against other phases
	credit   float64  // it has an order in a round once this reaches 1
}

type record struct {
	Reached     bool  `state:"Reached"` // a start state has arrived
	Parent      int64 `state:"Parent"`  // the network to inherit from in the next round, or learn.None
	Counts      `state:"Counts"`
	learn.Stats `state:"Figures"`
	// Recent episodes and exits, in sums that fade as new ones come.
	RecentEpisodes float64 `state:"RecentEpisodes"`
	RecentExits    float64 `state:"RecentExits"`
}

func (r *record) exitRate() float64 { return r.RecentExits / max(1, r.RecentEpisodes) }

// NewCoordinator returns a coordinator at the start of a run. It evaluates on the pool, which may be nil.
func NewCoordinator(p *setup.Plan, executor Executor, workers *pool.Pool) *Coordinator {
	c := &Coordinator{
		Plan: p, executor: executor, models: make([]*learn.Model, len(p.Owner)), phases: make([]phase, p.Agents()),
		Validator: newValidator(p, workers), reports: make([]*Report, p.Agents()),
	}
	for id := range c.phases {
		c.phases[id] = phase{record: record{Reached: id == p.Entry, Parent: learn.None}, inbox: starts.Buffer{Limit: p.Config.Starts}}
	}
	if p.Averages() {
		c.averages = make([]*formats.Actor, len(p.Owner))
	}
	if p.Routes != nil {
		c.planner = route.NewPlanner(p.Routes, p.Config.Together)
	}
	return c
}

// Round runs one round. If the context ends, it may be given up, as in [Executor]. The policy is then
// still that of the round before.
func (c *Coordinator) Round(ctx context.Context) error {
	c.writeOrders()
	if err := c.executor.Work(ctx, c.reports[:len(c.orders)], c.orders); err != nil {
		return err
	}
	for _, order := range c.orders {
		c.phases[order.Agent].inbox.Clear()
	}
	for i, order := range c.orders {
		c.file(order.Agent, c.reports[i])
	}
	if slices.ContainsFunc(c.reports[:len(c.orders)], func(r *Report) bool { return len(r.Attempts) > 0 }) {
		c.planner.Plan()
	}
	return nil
}

// Due reports whether the policy is to be evaluated before the next round.
func (c *Coordinator) Due() bool { return c.Validator.Due(c.Steps, c.outlook()) }

// writeOrders picks the agents for a round. A phase costs nothing until it has been reached, and sits
// out some rounds while another has more need of them.
func (c *Coordinator) writeOrders() {
	c.weighNeeds()
	most := 0.0
	for id := range c.phases {
		if p := &c.phases[id]; p.Reached {
			most = max(most, p.need)
		}
	}
	c.orders = c.orders[:0]
	for id := range c.phases {
		p := &c.phases[id]
		if !p.Reached {
			continue
		}
		if p.credit += p.need / most; p.credit >= 1 || p.need == most {
			p.credit--
			p.order = Order{Agent: id, Models: c.models, Starts: p.inbox.Starts, Parent: int(p.Parent), RateScale: c.rateScale(p), Weight: c.Validator.Weight()}
			if c.planner != nil {
				p.order.Directions = c.planner.Directions
			}
			c.orders = append(c.orders, &p.order)
		}
	}
}

// weighNeeds works out how much each phase limits the whole task: the less often it exits, the more. One
// that lies off the ways in use hardly counts.
func (c *Coordinator) weighNeeds() {
	const least = 0.02
	for id := range c.phases {
		c.phases[id].need = 0
	}
	for q, net := range c.Network {
		if net != learn.None && c.planner != nil {
			c.phases[c.Owner[net]].need += c.planner.Traffic(q)
		}
	}
	for id := range c.phases {
		p, use := &c.phases[id], 1.0
		if c.planner != nil {
			use = min(max(p.need/route.TrialShare, least), 1)
		}
		p.need = use * (1 - float64(c.Config.Focus*p.exitRate()))
	}
}

// rateScale returns the factor on a phase's learning rate.
func (c *Coordinator) rateScale(p *phase) float32 {
	if c.Config.Anneal == 0 {
		return c.Validator.RateScale
	}
	return c.Validator.RateScale * max(0.1, float32(c.Config.Anneal)/float32(c.Config.Anneal+p.Steps))
}

// file takes in an agent's report.
func (c *Coordinator) file(id int, r *Report) {
	p, fade := &c.phases[id], fading(r.Episodes)
	p.evidence.add(&r.Evidence, fade)
	p.Parent = learn.None
	p.add(r.Counts)
	c.Steps += r.Steps
	c.Updates += r.Updates
	if total := p.Updates + r.Updates; r.Updates > 0 {
		p.Stats, p.Updates = r.Stats, total
	}
	p.RecentEpisodes = float64(fade*p.RecentEpisodes) + float64(r.Episodes)
	p.RecentExits = float64(fade*p.RecentExits) + float64(r.Exits)

	for _, attempt := range r.Attempts {
		c.planner.Record(attempt)
	}

	first := c.FirstNetwork(id)
	for i, m := range r.Models {
		if c.models[first+i] == nil {
			c.models[first+i] = new(learn.Model)
		}
		c.models[first+i].CopyFrom(m)
		c.average(first+i, r.Steps, p.Steps)
	}
	for _, start := range r.Handed {
		to := &c.phases[c.AgentOf(start.Q)]
		if !to.Reached && c.Inherits() {
			to.Parent = int64(first)
		}
		to.Reached = true
		to.inbox.Add(start)
	}
}

// Succeeded reports whether there has been a first success.
func (c *Coordinator) Succeeded() bool { return c.Validator.Solved }

// Finished returns why the run is over, as in a summary, or "" if it is not. Time is not its concern.
func (c *Coordinator) Finished() string {
	stopped := c.Validator.Stopped()
	if stopped == "" && c.Steps >= c.Config.Steps {
		return formats.StoppedSteps
	}
	return stopped
}

// Policy returns the best policy that has been evaluated or, before any has, the latest. It is nil
// before the first round.
func (c *Coordinator) Policy() *formats.Policy {
	if c.Steps == 0 {
		return nil
	}
	policy := c.PolicyOf(c.chosen())
	if c.Routes != nil {
		c.DropAims(policy)
	}
	policy.Sample = c.Validator.Samples()
	policy.Version = policy.OldestVersion()
	return policy
}

// Metrics returns the last evaluation and the state of each phase. The caller adds the time.
func (c *Coordinator) Metrics() *formats.Metrics {
	last, best := &c.Validator.Last, &c.Validator.Best
	m := &formats.Metrics{
		Steps: c.Steps, Updates: c.Updates, Episodes: int(last.Episodes), SuccessRate: last.SuccessRate(),
		MeanLength: last.MeanLength(), Progress: last.MeanProgress(), MeanReturn: last.MeanReturn(),
		Best:         &formats.BestMetrics{SuccessRate: best.SuccessRate(), MeanReturn: best.MeanReturn()},
		ReturnWeight: c.Rewards.EnvWeight(c.Validator.Weight()), Requirements: c.Validator.Requirements(),
	}
	for id, p := range c.phases {
		status := formats.PhaseTraining
		if !p.Reached {
			status = formats.PhaseWaiting
		}
		m.Phases = append(m.Phases, formats.PhaseMetrics{
			Rank: c.Ranks[id], Status: status, Steps: p.Steps, Updates: p.Updates, Episodes: p.Episodes,
			Exits: p.Exits, ExitRate: p.exitRate(), ActorLoss: p.ActorLoss, CriticLoss: p.CriticLoss, Entropy: p.Entropy,
		})
	}
	return m
}
