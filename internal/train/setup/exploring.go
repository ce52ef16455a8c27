package setup

import (
	"slices"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/product"
	"parmod/internal/train/explore"
)

// This file fits package explore to a task.

// explores reports whether phases are helped to find their exits.
func (p *Plan) explores() bool {
	return p.Config.Exploration != (explore.Settings{}) && !p.Task.Endless && !p.HasSkills()
}

// Variables appends those by which the state of a lane is told from others: all outside pictures, and the task's margins.
func (p *Plan) Variables(dst []float64, lanes *product.Lanes, lane int) []float64 {
	reading := lanes.Reading(lane)
	for _, i := range p.unpictured {
		dst = append(dst, reading.State[i])
	}
	for i := range p.Task.Used().All {
		dst = append(dst, float64(env.Bounded(reading.Margins[i], space.Infinite)))
	}
	return dst
}

// findGrid plays short random episodes, in all lanes from the same seed, to see what actions do.
func (p *Plan) findGrid(lanes *product.Lanes, random rng.Stream) (_ *explore.Grid, err error) {
	const trials, steps = 8, 16
	if !p.explores() {
		return nil, nil
	}
	played, actions := make([]explore.Trial, trials), make([]float32, len(lanes.Actions))
	for i := range played {
		live := []int{0, 1, 2, 3}
		err = lanes.Reset(live, slices.Repeat([]uint64{random.Uint64()}, len(live)))
		for err == nil && len(played[i]) <= steps && !slices.ContainsFunc(live, func(lane int) bool { return p.Over(lanes, lane) }) {
			var now [][]float64
			for _, lane := range live {
				now = append(now, p.Variables(nil, lanes, lane))
			}
			played[i] = append(played[i], now)
			p.randomActions(actions, lanes, random)
			err = lanes.Step(live, actions)
		}
		if err != nil {
			return nil, err
		}
	}
	whole := make([]bool, len(p.Variables(nil, lanes, 0)))
	for at, i := range p.unpictured {
		whole[at] = p.Task.Spec.Variables != nil && p.Task.Spec.Variables[i].Kind != space.Real
	}
	return explore.NewGrid(whole, played), nil
}

// NewSearch returns one with a goal for each aim, or nil if the run is to have none.
func (p *Plan) NewSearch() *explore.Search {
	if !p.explores() {
		return nil
	}
	c, settings := p.Config, p.Config.Exploration
	if !p.Snapshots {
		settings.Archive = 0
	}
	if !p.Algorithm.OffPolicy {
		settings.Scout = 0 // it could not learn from random actions
	}
	units := explore.Units{Scale: c.RewardScale, Guide: c.Guide, Foresight: 1 / max(1-float64(c.Gamma), 1/float64(p.Task.Spec.Horizon))}
	units.Blame = float64(min(max(p.Task.Spec.Horizon/10, 20), 50))
	if p.Task.Ranks.Lasts() || p.Task.IsMachine() || p.Method.Counterfactual {
		settings.Chart = 0 // there is no one exit to lead to
	} else if !c.Optimizes() && c.EnvReward == 0 { // whose rewards are reckoned from the discount
		// If it looked much further than the time that a stage has, the policy would dawdle until the horizon.
		farthest := 2 * float64(p.Task.Spec.Horizon) / float64(p.Task.Stages())
		units.Patience = min(max(1-units.Foresight/farthest, 0), 0.7)
	}
	return explore.New(settings, units, p.grid, 1+p.Routes.MostAims())
}
