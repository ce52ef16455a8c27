package train

import (
	"context"

	"parmod/formats"
	"parmod/internal/compute/pool"
	"parmod/internal/learn"
)

// A Coordinator runs the rounds of a plan. Between them it passes on models and start states, and
// has the policy judged.
type Coordinator struct {
	*Plan
	executor  Executor
	models    []*learn.Model // by network
	phases    []phase        // by agent
	validator *validator

	Steps, Updates int64

	orders  []*Order
	reports []*Report
}

// A phase is what the coordinator knows of an agent.
type phase struct {
	record
	inbox startBuffer
	order Order
}

type record struct {
	Reached     bool  `state:"Reached"` // a start state has arrived
	Parent      int64 `state:"Parent"`  // the network to inherit from in the next round, or learn.None
	Counts      `state:"Counts"`
	learn.Stats `state:"Figures"`
	// Recent episodes and exits, in sums that fade from round to round.
	RecentEpisodes float64 `state:"RecentEpisodes"`
	RecentExits    float64 `state:"RecentExits"`
}

func (r *record) exitRate() float64 { return r.RecentExits / max(1, r.RecentEpisodes) }

// NewCoordinator returns a coordinator at the start of a run. It evaluates on the pool, which may be nil.
func NewCoordinator(p *Plan, executor Executor, workers *pool.Pool) *Coordinator {
	c := &Coordinator{
		Plan: p, executor: executor, models: make([]*learn.Model, len(p.Owner)), phases: make([]phase, p.Agents()),
		validator: newValidator(p, workers), reports: make([]*Report, p.Agents()),
	}
	for id := range c.phases {
		c.phases[id] = phase{record: record{Reached: id == p.Entry, Parent: learn.None}, inbox: startBuffer{limit: p.Config.Starts}}
	}
	return c
}

// Round runs one round, and reports whether the policy was evaluated after it.
func (c *Coordinator) Round(ctx context.Context) (evaluated bool, err error) {
	c.writeOrders()
	if err := c.executor.Work(ctx, c.reports[:len(c.orders)], c.orders); err != nil {
		return false, err
	}
	for _, order := range c.orders {
		c.phases[order.Agent].inbox.clear()
	}
	for i, order := range c.orders {
		c.file(order.Agent, c.reports[i])
	}
	if c.Steps < c.validator.DueAt {
		return false, nil
	}
	return c.Evaluate()
}

// Evaluate has the policy judged now, unless it just was, and reports whether it did.
func (c *Coordinator) Evaluate() (evaluated bool, err error) {
	if c.validator.LastAt == c.Steps {
		return false, nil
	}
	return true, c.validator.consider(c.models, c.Steps)
}

// writeOrders picks the agents for a round. A phase costs nothing until it has been reached.
func (c *Coordinator) writeOrders() {
	c.orders = c.orders[:0]
	for id := range c.phases {
		if p := &c.phases[id]; p.Reached {
			p.order = Order{Agent: id, Models: c.models, Starts: p.inbox.starts, Parent: int(p.Parent), RateScale: c.validator.RateScale}
			c.orders = append(c.orders, &p.order)
		}
	}
}

// file takes in an agent's report.
func (c *Coordinator) file(id int, r *Report) {
	const fade = 0.5
	p := &c.phases[id]
	p.Parent = learn.None
	p.add(r.Counts)
	c.Steps += r.Steps
	c.Updates += r.Updates
	if total := p.Updates + r.Updates; r.Updates > 0 {
		p.Stats, p.Updates = r.Stats, total
	}
	p.RecentEpisodes = fade*p.RecentEpisodes + float64(r.Episodes)
	p.RecentExits = fade*p.RecentExits + float64(r.Exits)

	first := c.firstNetwork(id)
	for i, m := range r.Models {
		if c.models[first+i] == nil {
			c.models[first+i] = new(learn.Model)
		}
		c.models[first+i].CopyFrom(m)
	}
	for _, start := range r.Handed {
		to := &c.phases[c.agentOf(start.Q)]
		if !to.Reached && c.Config.Inherit {
			to.Parent = int64(first)
		}
		to.Reached = true
		to.inbox.add(start)
	}
}

// Solved reports whether an evaluation has succeeded in every episode.
func (c *Coordinator) Solved() bool { return c.validator.Solved }

// Finished returns why the run is over, as in a summary, or "" if it is not. Time is not its concern.
func (c *Coordinator) Finished() string {
	switch until := c.Config.Until; {
	case until == "success" && c.validator.Solved:
		return formats.StoppedSuccess
	case until == "converged" && c.validator.Converged:
		return formats.StoppedConverged
	case c.Steps >= c.Config.Steps:
		return formats.StoppedSteps
	}
	return ""
}

// Policy returns the best policy that has been evaluated, or nil before the first evaluation.
func (c *Coordinator) Policy() *formats.Policy {
	if c.validator.Evaluations == 0 {
		return nil
	}
	return c.policy(c.validator.best)
}

// Metrics returns the last evaluation and the state of each phase. The caller adds the time.
func (c *Coordinator) Metrics() *formats.Metrics {
	last := &c.validator.Last
	m := &formats.Metrics{
		Steps: c.Steps, Updates: c.Updates, Episodes: int(last.Episodes), SuccessRate: last.SuccessRate(),
		MeanLength: last.MeanLength(), Progress: last.MeanProgress(), MeanReturn: last.MeanReturn(),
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

// Summary returns how the run stands. The caller adds the times, the kernels and why it stopped.
func (c *Coordinator) Summary() *formats.Summary {
	best := &c.validator.Best
	s := &formats.Summary{
		Header: formats.NewHeader(formats.SummaryFormat), Solved: c.validator.Solved, Steps: c.Steps, Updates: c.Updates,
		SuccessRate: best.SuccessRate(), MeanLength: best.MeanLength(), MeanReturn: best.MeanReturn(),
	}
	if s.Solved {
		s.FirstSuccessSteps = new(c.validator.SolvedAt)
	}
	return s
}
