package cluster

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/state"
	"parmod/internal/learn"
	"parmod/internal/train"
	"parmod/internal/train/route"
	"parmod/internal/train/setup"
)

// This file turns what package train exchanges into messages and back. What comes in is checked
// against the plan. Nothing is copied.

func packModel(net int, m *learn.Model) formats.ClusterModel {
	if m == nil {
		return formats.ClusterModel{Network: net}
	}
	return formats.ClusterModel{Network: net, Actor: &m.Actor, Critic: m.Critic}
}

func unpackModel(p *setup.Plan, m formats.ClusterModel) (*learn.Model, error) {
	if m.Network < 0 || m.Network >= len(p.Owner) {
		return nil, fmt.Errorf("there is no network %d", m.Network)
	}
	if m.Actor == nil {
		return nil, nil
	}
	return &learn.Model{Actor: *m.Actor, Critic: m.Critic}, p.CheckActor(m.Network, m.Actor)
}

// packStarts is the exception: it copies, since the executor keeps orders for longer than they are valid.
func packStarts(starts []train.Start) []formats.ClusterStart {
	packed := make([]formats.ClusterStart, len(starts))
	for i, s := range starts {
		packed[i] = formats.ClusterStart{Q: s.Q, Snapshot: bytes.Clone(s.Snapshot), T: s.T, Origin: s.Origin, Via: s.Via}
	}
	return packed
}

func unpackStarts(p *setup.Plan, packed []formats.ClusterStart) ([]train.Start, error) {
	starts := make([]train.Start, len(packed))
	for i, s := range packed {
		starts[i] = train.Start(s)
		if err := p.CheckStart(&starts[i]); err != nil {
			return nil, err
		}
	}
	return starts, nil
}

func packOrder(o *train.Order) formats.ClusterOrder {
	return formats.ClusterOrder{
		Agent: o.Agent, Starts: packStarts(o.Starts), Parent: o.Parent, Pace: o.RateScale, Weight: o.Weight,
		BestAims: slices.Clone(o.Directions.Best), TrialAims: slices.Clone(o.Directions.Trial), Flow: slices.Clone(o.Directions.Flow),
	}
}

func unpackOrder(p *setup.Plan, o formats.ClusterOrder, models []*learn.Model) (*train.Order, error) {
	if o.Parent != learn.None && (o.Parent < 0 || o.Parent >= len(models) || models[o.Parent] == nil) {
		return nil, fmt.Errorf("there is no model %d to start from", o.Parent)
	}
	directions := route.Directions{Best: o.BestAims, Trial: o.TrialAims, Flow: o.Flow}
	if p.Routes != nil && !p.Routes.Fits(directions) {
		return nil, errors.New("the aims are not those of the task")
	}
	starts, err := unpackStarts(p, o.Starts)
	return &train.Order{Agent: o.Agent, Models: models, Starts: starts, Parent: o.Parent, RateScale: o.Pace, Weight: o.Weight, Directions: directions}, err
}

// networksOf returns the networks that an agent trains, in the order of its report.
func networksOf(p *setup.Plan, agent int) (nets []int) {
	for net, owner := range p.Owner {
		if owner == agent {
			nets = append(nets, net)
		}
	}
	return nets
}

func statsOf(p *setup.Plan, r *train.Report) func(*state.Codec) {
	return func(c *state.Codec) {
		c.Struct("counts", &r.Counts)
		c.Struct("figures", &r.Stats)
		c.Struct("evidence", &r.Evidence)
		if p.Routes != nil {
			p.Routes.Attempts(c, &r.Attempts)
		}
	}
}

func unpackReport(p *setup.Plan, agent int, packed formats.ClusterReport) (r *train.Report, err error) {
	nets := networksOf(p, agent)
	if !slices.EqualFunc(packed.Models, nets, func(m formats.ClusterModel, net int) bool { return m.Network == net && m.Actor != nil }) {
		return nil, fmt.Errorf("the models are not those of agent %d", agent)
	}
	r = &train.Report{Models: make([]*learn.Model, len(nets))}
	for i, m := range packed.Models {
		if r.Models[i], err = unpackModel(p, m); err != nil {
			return nil, err
		}
	}
	if r.Handed, err = unpackStarts(p, packed.Handed); err != nil {
		return nil, err
	}
	return r, state.Load(packed.Figures, statsOf(p, r))
}

func packError(err error) *formats.ClusterReply {
	reply := &formats.ClusterReply{Error: err.Error(), Status: fault.Status(err)}
	if e, ok := errors.AsType[*fault.Error](err); ok {
		reply.Hint = e.Hint
	}
	return reply
}

func unpackError(worker string, reply *formats.ClusterReply) *fault.Error {
	return &fault.Error{Status: cmp.Or(reply.Status, fault.StatusFailure), Err: fmt.Errorf("%s: %s", worker, reply.Error), Hint: reply.Hint}
}
