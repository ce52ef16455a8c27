package train

import (
	"context"
	"errors"

	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/train/setup"
	"parmod/internal/train/skills"
)

// This file fits package skills into a run. It has one agent, whose rounds are those of a trainer.

// newSkilledAgent returns the one agent of a run with skills.
func newSkilledAgent(p *setup.Plan) (_ *Agent, err error) {
	if p.Skills() == nil {
		return nil, errors.New("the run has no skills to start from")
	}
	a := &Agent{Plan: p}
	a.trainer, err = skills.NewTrainer(p.Sight(), p.Config, p.Task, p.Source, p.Snapshots)
	return a, err
}

// practise is [Agent.Round] for that agent.
func (a *Agent) practise(ctx context.Context, order *Order) (*Report, error) {
	model, progress, err := a.trainer.Round(ctx, order.RateScale)
	if err != nil {
		return nil, err
	}
	a.report = Report{
		Models: []*learn.Model{model}, Stats: progress.Stats,
		Counts: Counts{Steps: progress.Steps, Episodes: progress.Attempts, Exits: progress.Successes},
	}
	a.report.Evidence.Faults = progress.Faults
	for _, set := range model.Actor.LabelSets {
		a.report.Evidence.Held |= env.Labels(set.Holds)
	}
	return &a.report, nil
}
