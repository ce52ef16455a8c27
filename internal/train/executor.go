package train

import (
	"context"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/pool"
	"parmod/internal/train/setup"
)

// An Executor runs the agents of a plan, here or on other machines.
type Executor interface {
	// Work has each agent that has an order do a round, and writes the reports at the same indices.
	// An agent comes into being with its first order. If the context ends, the round may be given up
	// with [context.Canceled], after which the agents can be neither saved nor used.
	Work(ctx context.Context, reports []*Report, orders []*Order) error
	// Save returns the state of every agent, nil for one that has had no order. It is valid until
	// the next round.
	Save(ctx context.Context) ([][]formats.Field, error)
	// Load puts saved agents in place, before the first round.
	Load(ctx context.Context, agents [][]formats.Field) error
}

// A LocalExecutor runs agents in this process.
type LocalExecutor struct {
	plan   *setup.Plan
	pool   *pool.Pool
	agents []*Agent

	relay   *pool.Relay
	ctx     context.Context // of the round
	orders  []*Order
	reports []*Report
	errs    []error
}

// NewLocalExecutor returns an executor that works on a pool, which may be nil.
func NewLocalExecutor(p *setup.Plan, workers *pool.Pool) *LocalExecutor {
	c := &LocalExecutor{plan: p, pool: workers, agents: make([]*Agent, p.Agents()), errs: make([]error, p.Agents())}
	c.relay = pool.NewRelay(p.Agents(), p.Config.Cycles, func(i int, yield func()) {
		c.reports[i], c.errs[i] = c.round(c.orders[i], yield)
	})
	return c
}

func (c *LocalExecutor) round(order *Order, yield func()) (_ *Report, err error) {
	if c.agents[order.Agent] == nil {
		if c.agents[order.Agent], err = NewAgent(c.plan, order.Agent, c.pool); err != nil {
			return nil, err
		}
	}
	return c.agents[order.Agent].Round(c.ctx, order, yield)
}

// Work implements [Executor].
func (c *LocalExecutor) Work(ctx context.Context, reports []*Report, orders []*Order) error {
	c.ctx, c.orders, c.reports = ctx, orders, reports
	c.pool.RunRelay(c.relay, len(orders))
	for _, err := range c.errs[:len(orders)] {
		if err != nil {
			return err
		}
	}
	return nil
}

// Save implements [Executor].
func (c *LocalExecutor) Save(context.Context) (saved [][]formats.Field, err error) {
	saved = make([][]formats.Field, len(c.agents))
	for id, a := range c.agents {
		if a != nil && err == nil {
			saved[id], err = state.Save(a.State)
		}
	}
	return saved, err
}

// Load implements [Executor].
func (c *LocalExecutor) Load(_ context.Context, saved [][]formats.Field) (err error) {
	for id, fields := range saved {
		if len(fields) == 0 {
			continue
		}
		if c.agents[id], err = NewAgent(c.plan, id, c.pool); err != nil {
			return err
		}
		if err := state.Load(fields, c.agents[id].State); err != nil {
			return err
		}
	}
	return nil
}
