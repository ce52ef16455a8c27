package cluster

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/state"
	"parmod/internal/compute/pool"
	"parmod/internal/learn"
	"parmod/internal/train"
	"parmod/internal/train/setup"
)

// A host holds some of a run's agents, and carries out calls on them.
type host struct {
	plan   *setup.Plan
	pool   *pool.Pool
	agents map[int]*train.Agent
	// models has, for each network, the last model that the host was sent or has reported.
	models []*learn.Model
	borrow func([]formats.ClusterLender) // nil unless the environment is a program
}

func newHost(p *setup.Plan, workers *pool.Pool) *host {
	return &host{plan: p, pool: workers, agents: map[int]*train.Agent{}, models: make([]*learn.Model, len(p.Owner))}
}

// answer carries out a call. A saved state in the reply is valid until the agent's next round.
func (h *host) answer(call *formats.ClusterCall) *formats.ClusterReply {
	for _, id := range call.Drop {
		delete(h.agents, id)
	}
	reply := new(formats.ClusterReply)
	err := h.receive(call)
	if err == nil && h.borrow != nil && len(call.Orders) > 0 && h.plan.Repeats() {
		h.borrow(call.Lenders)
	}
	if err == nil {
		reply.Reports, err = h.work(call.Orders)
	}
	if err == nil && call.Save != nil {
		reply.Saved, err = h.save(*call.Save)
	}
	if err != nil {
		return packError(err)
	}
	return reply
}

// agent returns an agent, which comes into being if it is not here.
func (h *host) agent(id int) (*train.Agent, error) {
	if id < 0 || id >= h.plan.Agents() {
		return nil, fmt.Errorf("there is no agent %d", id)
	}
	if h.agents[id] == nil {
		a, err := train.NewAgent(h.plan, id, h.pool)
		if err != nil {
			return nil, err
		}
		h.agents[id] = a
	}
	return h.agents[id], nil
}

func (h *host) receive(call *formats.ClusterCall) error {
	if len(call.Survey) > 0 {
		plan, err := h.plan.Recalibrated(call.Survey)
		if err != nil {
			return err
		}
		h.plan = plan
	}
	for _, packed := range call.Models {
		m, err := unpackModel(h.plan, packed)
		if err != nil {
			return err
		}
		h.models[packed.Network] = m
	}
	if call.Load == nil {
		return nil
	}
	a, err := h.agent(call.Load.Agent)
	if err != nil {
		return err
	}
	if err := state.Load(call.Load.State, a.State); err != nil {
		return fault.BadInput("the saved state of phase %d does not fit its settings: %w", h.plan.Ranks[call.Load.Agent], err)
	}
	return nil
}

// work runs a round of each order's agent, side by side.
func (h *host) work(packed []formats.ClusterOrder) (_ []formats.ClusterReport, err error) {
	n := len(packed)
	agents, orders := make([]*train.Agent, n), make([]*train.Order, n)
	frozen := slices.Clone(h.models)
	for i, order := range packed {
		if agents[i], err = h.agent(order.Agent); err != nil {
			return nil, err
		}
		if slices.Contains(agents[:i], agents[i]) {
			return nil, fmt.Errorf("agent %d has two orders", order.Agent)
		}
		if orders[i], err = unpackOrder(h.plan, order, frozen); err != nil {
			return nil, err
		}
	}
	reports, errs := make([]formats.ClusterReport, n), make([]error, n)
	h.pool.Run(pool.NewLoop(func(i int) { reports[i], errs[i] = h.round(agents[i], orders[i]) }), n)
	return reports, cmp.Or(errs...)
}

func (h *host) round(a *train.Agent, order *train.Order) (packed formats.ClusterReport, err error) {
	report, err := a.Round(context.Background(), order, func() {})
	if err != nil {
		return packed, err
	}
	for i, net := range networksOf(h.plan, order.Agent) {
		h.models[net] = new(learn.Model)
		h.models[net].CopyFrom(report.Models[i])
		packed.Models = append(packed.Models, packModel(net, h.models[net]))
	}
	packed.Handed = packStarts(report.Handed)
	packed.Figures, err = state.Save(statsOf(h.plan, report))
	return packed, err
}

func (h *host) save(id int) ([]formats.Field, error) {
	a, err := h.agent(id)
	if err != nil {
		return nil, err
	}
	return state.Save(a.State)
}
