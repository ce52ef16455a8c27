package train

import (
	"context"

	"parmod/formats"
	"parmod/internal/compute/pool"
	"parmod/internal/train/eval"
	"parmod/internal/train/setup"
	"parmod/internal/train/skills"
	"parmod/internal/train/validation"
)

// This file hands the coordinator's policy to package validation.

func newValidator(p *setup.Plan, workers *pool.Pool) *validation.Validator {
	evaluator := eval.New(p.Task, p.Observer, p.Network, p.Source, workers)
	evaluator.Aside = true
	v := validation.New(validation.Setup{
		Config: p.Config, Task: p.Task, Player: evaluator, Networks: len(p.Owner),
		OffPolicy: p.Algorithm.OffPolicy, Program: p.Source.Scene() == nil, Repairs: p.Repairs(),
	})
	if p.AllTasks() {
		v.Player = eval.Quiz{Quiz: skills.NewQuiz(p.Sight(), p.Task, p.Source)}
	} else if p.Skills() != nil {
		evaluator.Sight = p.Sight()
	}
	return v
}

// Evaluate validates the policy, unless it just was, and reports whether there is a new verdict. That may be of a
// validation which has run beside training, or be left to one. The last validation of a run is the more thorough.
// If the context ends first, nothing changes.
func (c *Coordinator) Evaluate(ctx context.Context, last bool) (evaluated bool, err error) {
	v, outlook := c.Validator, c.outlook()
	if !last && v.Pending() && c.Steps >= c.Config.Steps {
		return false, nil // the last validation follows, and one verdict for a step is enough
	}
	if evaluated, err = v.Settle(ctx, c.Steps); err != nil || evaluated && !last || v.LastAt == c.Steps {
		return evaluated, err
	}
	if !last && v.MayWait(c.Steps, outlook) {
		v.Begin(c.latest(), c.Steps, outlook)
		v.Proceed()
		return false, nil
	}
	return true, v.Validate(ctx, c.latest(), c.Steps, outlook, last)
}

// outlook goes by the phase in which the largest share of recent episodes has been accepted.
func (c *Coordinator) outlook() validation.Outlook {
	const often = 0.1
	most := 0.0
	for id := range c.phases {
		e := &c.phases[id].evidence
		most = max(most, e.Accepted/max(1, e.Episodes))
	}
	switch {
	case most >= often:
		return validation.Hopeful
	case most > 0:
		return validation.Open
	}
	return validation.Bleak
}

// Result tests the policy, for as long as the context lasts. The caller adds the times, the kernels and why the run stopped.
func (c *Coordinator) Result(ctx context.Context) (*validation.Result, error) {
	r, err := c.Validator.Result(ctx, c.chosen(), c.Steps)
	r.Updates = c.Updates
	for id, p := range c.phases {
		r.ReplayedSteps += p.evidence.Replayed
		r.Faults += p.evidence.Faults
		r.Edges.Phases = append(r.Edges.Phases, formats.PhaseSteps{Rank: c.Ranks[id], Steps: p.Steps})
	}
	return r, err
}

// Evidence returns how an agent's recent episodes have gone.
func (c *Coordinator) Evidence(agent int) *Evidence { return &c.phases[agent].evidence }

// chosen returns the actors of the best policy or, before any validation, of the latest.
func (c *Coordinator) chosen() []*formats.Actor {
	if c.Validator.Evaluations > 0 {
		return c.Validator.Actors
	}
	return c.latest()
}

// latest returns the actor of each network. A phase that has not begun has none, or the one that it would start from.
func (c *Coordinator) latest() []*formats.Actor {
	actors, trained := c.Origin()
	if c.Validator.Evaluations == 0 && trained {
		return actors // the first to be validated is the policy that the run began from, so that it ends with no worse
	}
	for net, m := range c.models {
		if m != nil && c.averages != nil && c.averages[net] != nil {
			actors[net] = c.averages[net]
		} else if m != nil {
			actors[net] = &m.Actor
		} else if c.Inherits() && net > 0 {
			actors[net] = actors[net-1]
		} else if entry := c.models[c.FirstNetwork(c.Entry)]; entry != nil && c.Config.Together > 0 && net == 0 {
			actors[net] = &entry.Actor
		}
	}
	for net, a := range actors {
		if a != nil && c.planner != nil {
			actors[net] = new(formats.Actor)
			actors[net].CopyFrom(a)
			c.FoldAims(actors[net], net, c.planner.Best)
		}
	}
	return actors
}
