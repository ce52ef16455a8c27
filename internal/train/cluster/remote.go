package cluster

import (
	"fmt"
	"math"

	"parmod/formats"
	"parmod/internal/learn"
	"parmod/internal/train/setup"
)

// A remote is a worker, as an executor uses it.
type remote struct {
	link  *link // nil for the coordinator itself
	local *host // nil for any other
	formats.ClusterWorker
	models     []holding // by network
	calibrated bool      // it has the calibration
	drop       []int     // agents that it has yet to be told have moved away
	lenders    []formats.ClusterLender
}

// A holding is what a remote's host has of a network.
type holding struct {
	model *learn.Model
	part  setup.Need
}

// A failure is an error of the agents themselves, which another worker would only repeat.
type failure struct{ error }

func (f *failure) Unwrap() error { return f.error }

func (h *remote) dismiss(why error) {
	if h.link != nil {
		h.link.cut(why)
	}
}

// drive brings a remote's agents up to date, and saves those that are marked for it. Each state
// travels in a call of its own, since it may be large.
func (c *Executor) drive(h *remote, slots []*slot) error {
	for _, p := range slots {
		if !p.loaded && len(p.saved) > 0 {
			if _, err := c.call(h, &formats.ClusterCall{Load: &formats.ClusterAgent{Agent: p.agent, State: p.saved}}); err != nil {
				return err
			}
		}
		p.loaded = true
	}
	for due := earliest(slots); len(due) > 0; due = earliest(slots) {
		if err := c.runRound(h, due); err != nil {
			return err
		}
	}
	for _, p := range slots {
		if !p.toSave {
			continue
		}
		reply, err := c.call(h, &formats.ClusterCall{Save: &p.agent})
		if err != nil {
			return err
		}
		if len(reply.Saved) == 0 {
			return fmt.Errorf("it sent no state for agent %d", p.agent)
		}
		p.saved, p.journal, p.done, p.toSave = reply.Saved, nil, 0, false
	}
	return nil
}

// earliest returns the agents that have yet to do the earliest round that any has yet to do.
func earliest(slots []*slot) (due []*slot) {
	first := int64(math.MaxInt64)
	for _, p := range slots {
		if p.done == len(p.journal) {
			continue
		}
		switch round := p.journal[p.done].round; {
		case round < first:
			first, due = round, []*slot{p}
		case round == first:
			due = append(due, p)
		}
	}
	return due
}

// runRound has some agents carry out their next orders, which are all of one round.
func (c *Executor) runRound(h *remote, slots []*slot) error {
	call := &formats.ClusterCall{Lenders: h.lenders}
	needs := make([]setup.Need, len(h.models))
	for _, p := range slots {
		order := p.journal[p.done].order
		call.Orders = append(call.Orders, order)
		for net, need := range p.needs {
			needs[net] = max(needs[net], need)
		}
		if order.Parent != learn.None {
			needs[order.Parent] = setup.NeedModel
		}
	}
	call.Models = h.supply(slots[0].journal[slots[0].done].models, needs)
	reply, err := c.call(h, call)
	if err != nil {
		return err
	}
	if len(reply.Reports) != len(slots) {
		return fmt.Errorf("it sent %d reports for %d orders", len(reply.Reports), len(slots))
	}
	for i, p := range slots {
		if p.report, err = unpackReport(c.plan, p.agent, reply.Reports[i]); err != nil {
			return err
		}
		for j, net := range networksOf(c.plan, p.agent) {
			h.models[net] = holding{p.report.Models[j], setup.NeedModel}
		}
		p.done++
	}
	return nil
}

// supply returns what a remote needs of some models and lacks, and counts that as sent.
func (h *remote) supply(models []*learn.Model, needs []setup.Need) (lacking []formats.ClusterModel) {
	for net, m := range models {
		held, need := h.models[net], needs[net]
		if need == setup.NeedNothing || held.model == m && (m == nil || held.part >= need) {
			continue
		}
		packed := packModel(net, m)
		if need == setup.NeedActor {
			packed.Critic = nil
		}
		lacking, h.models[net] = append(lacking, packed), holding{m, need}
	}
	return lacking
}

func (c *Executor) call(h *remote, call *formats.ClusterCall) (reply *formats.ClusterReply, err error) {
	call.Drop, h.drop = h.drop, nil
	if !h.calibrated {
		if call.Survey, err = c.plan.SaveCalibration(); err != nil {
			return nil, &failure{err}
		}
		h.calibrated = true
	}
	var out, back int
	if h.link == nil {
		reply = h.local.answer(call)
	} else if reply, out, back, err = h.link.exchange(call); err != nil {
		return nil, err
	}
	if len(call.Orders) > 0 {
		c.out.Add(int64(out))
		c.back.Add(int64(back))
	} else {
		c.moved.Add(int64(out + back))
	}
	if reply.Error != "" {
		return nil, &failure{unpackError("on "+h.Name, reply)}
	}
	return reply, nil
}
