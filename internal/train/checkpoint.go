package train

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/learn"
)

// Save puts the state of the run, between two rounds, into a checkpoint. It is valid until the next
// round. More lists the caller's own fields.
func (c *Coordinator) Save(ctx context.Context, into *formats.Checkpoint, more func(*state.Codec)) (err error) {
	into.Ranks, into.Observation = *c.Task.Ranks, c.Observer.Observation
	if into.Run, err = state.Save(func(codec *state.Codec) { c.state(codec); more(codec) }); err != nil {
		return err
	}
	into.Version = into.OldestVersion()
	into.Agents, err = c.executor.Save(ctx)
	return err
}

// Load puts a new coordinator where Save found one. Its plan must be from [setup.Plan.Resumed].
func (c *Coordinator) Load(ctx context.Context, from *formats.Checkpoint, more func(*state.Codec)) error {
	if len(from.Agents) != c.Agents() {
		return fmt.Errorf("it has %d agents, not %d", len(from.Agents), c.Agents())
	}
	if err := state.Load(from.Run, func(codec *state.Codec) { c.state(codec); more(codec) }); err != nil {
		return err
	}
	if err := c.checkRecords(); err != nil {
		return err
	}
	if err := c.checkModels(); err != nil {
		return err
	}
	if err := c.executor.Load(ctx, from.Agents); err != nil {
		return err
	}
	c.Validator.Proceed()
	return nil
}

// checkRecords refuses counts that no run could have made, and on which a round would trip.
func (c *Coordinator) checkRecords() error {
	const most = 1 << 53
	if c.Steps < 1 || c.Steps > most || !c.phases[c.Entry].Reached {
		return errors.New("it is not of a run that has begun")
	}
	for id, p := range c.phases {
		if p.Parent != learn.None && (p.Parent < 0 || p.Parent >= int64(len(c.models)) || c.models[p.Parent] == nil) {
			return fmt.Errorf("phase %d inherits from network %d, which has no model", c.Ranks[id], p.Parent)
		}
	}
	return nil
}

// checkModels compares the models with a fresh one, since a learner takes another's to be of its own shape.
func (c *Coordinator) checkModels() error {
	if c.HasSkills() {
		return nil // its one model is no learner's concern
	}
	var fresh *learn.Model
	for net, m := range c.models {
		if net == 0 || c.IsController(net) {
			fresh = c.FreshModel(net)
		}
		if m != nil && (m.Actor.Head != fresh.Actor.Head || !slices.Equal(m.Actor.Sizes, fresh.Actor.Sizes) || len(m.Critic) != len(fresh.Critic)) {
			return fmt.Errorf("network %d is not of the shape that its settings give", net)
		}
	}
	return nil
}

func (c *Coordinator) state(codec *state.Codec) {
	c.Calibration(codec)
	state.Value(codec, "steps", &c.Steps)
	state.Value(codec, "updates", &c.Updates)
	c.Validator.State(codec)
	c.Validator.PendingState(codec, c.Steps, func(codec *state.Codec, net int, a **formats.Actor) {
		optional(codec, "network"+strconv.Itoa(net), a, func(codec *state.Codec, a *formats.Actor) { c.actorState(codec, net, a) })
	})
	for net := range c.models {
		codec.Part("network"+strconv.Itoa(net), func(codec *state.Codec) {
			optional(codec, "model", &c.models[net], func(codec *state.Codec, m *learn.Model) {
				c.actorState(codec, net, &m.Actor)
				state.Slice(codec, "critic", &m.Critic)
			})
			if c.averages != nil {
				optional(codec, "average", &c.averages[net], func(codec *state.Codec, a *formats.Actor) { c.actorState(codec, net, a) })
			}
			optional(codec, "best", &c.Validator.Actors[net], func(codec *state.Codec, a *formats.Actor) { c.actorState(codec, net, a) })
		})
	}
	for id := range c.phases {
		p := &c.phases[id]
		codec.Part("phase"+strconv.Itoa(id), func(codec *state.Codec) {
			codec.Struct("record", &p.record)
			p.inbox.State(codec, c.StartCheck(id))
			codec.Optional("recent", func(codec *state.Codec) {
				state.Value(codec, "credit", &p.credit)
				replayed := p.evidence.Replayed
				p.evidence.Replayed = 0 // it depends on what each process has kept, so is no part of the run's state
				codec.Struct("evidence", &p.evidence)
				p.evidence.Replayed = replayed
			})
		})
	}
	if c.planner != nil {
		codec.Part("routes", c.planner.State)
	}
}

// optional lists something that may be nil.
func optional[T any](codec *state.Codec, name string, x **T, list func(*state.Codec, *T)) {
	present := *x != nil
	if codec.Bool(name, &present); !present {
		return
	}
	if *x == nil {
		*x = new(T)
	}
	codec.Part(name, func(codec *state.Codec) { list(codec, *x) })
}

func (c *Coordinator) actorState(codec *state.Codec, net int, a *formats.Actor) {
	codec.Packed("actor", a)
	if codec.Loading() {
		codec.Fail(c.CheckActor(net, a))
	}
}
