package setup

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"parmod/internal/compute/rng"
	"parmod/internal/product"
)

// This file has what training adds for requirements, and for --optimize return.

// findUnits returns a typical margin of each atom of the task's monitors, or nil without any. That is its mean size
// at a reset, where requirements are safely met, and at least a tenth of that in the random steps which follow.
func (p *Plan) findUnits(lanes *product.Lanes, random rng.Stream) (units []float64, err error) {
	const episodes, steps, share = 4, 16, 0.1
	if p.Task.Requirements == nil {
		return nil, nil
	}
	n, actions := len(p.Task.Requirements.Atoms), make([]float32, len(lanes.Actions))
	atReset, later := make([]float64, n), make([]float64, n)
	add := func(sums []float64, live []int, samples int) {
		for _, lane := range live {
			for i, margin := range lanes.Monitored(lane).Margins {
				sums[i] += math.Abs(margin) / float64(samples*len(lanes.Q))
			}
		}
	}
	for range episodes {
		live, err := resetAll(lanes, random)
		add(atReset, live, episodes)
		for step := 0; step < steps && err == nil; step++ {
			if live = slices.DeleteFunc(live, func(lane int) bool { return p.Over(lanes, lane) }); len(live) > 0 {
				p.randomActions(actions, lanes, random)
				err = lanes.Step(live, actions)
				add(later, live, episodes*steps)
			}
		}
		if err != nil {
			return nil, err
		}
	}
	for i := range n {
		units = append(units, orOne(max(atReset[i], share*later[i])))
	}
	return units, nil
}

// Averages reports whether the policy is the running mean of the actors. It is where the last few failures are what counts.
func (p *Plan) Averages() bool {
	return (p.Task.Requirements != nil || p.Config.Optimizes()) && !p.Algorithm.table
}

// findPrices returns how much the environment's reward varies under random actions, and a reward that nine in ten of those beat.
func (p *Plan) findPrices(lanes *product.Lanes, random rng.Stream) (prices product.Prices, err error) {
	if !p.Config.Optimizes() {
		return prices, nil
	}
	seen, err := p.wander(lanes, encodedSweep.steps, random)
	if err != nil {
		return prices, err
	}
	slices.Sort(seen.rewards)
	mean, deviation := stat.MeanStdDev(seen.rewards, nil)
	if deviation <= 1e-9*math.Abs(mean) {
		deviation = math.Abs(mean)
	}
	if !(deviation > 0) {
		deviation = 1
	}
	return product.Prices{Unit: deviation, Floor: min(0, seen.rewards[len(seen.rewards)/10])}, nil
}
