package setup

import (
	"fmt"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/product"
)

// This file acts at random before training, to see what an environment is like.

// resetAll resets every lane, and returns their numbers.
func resetAll(lanes *product.Lanes, random rng.Stream) ([]int, error) {
	all, seeds := make([]int, len(lanes.Q)), make([]uint64, len(lanes.Q))
	for i := range all {
		all[i], seeds[i] = i, random.Uint64()
	}
	return all, lanes.Reset(all, seeds)
}

// findEntry returns the agent in whose phase most resets land. It is an error if they land in none.
func (p *Plan) findEntry(lanes *product.Lanes, random rng.Stream) (int, error) {
	landings, met := make([]int, p.Agents()), 0
	for round := range max(4, entryResets/len(lanes.Q)) {
		// A reset can take a second, so a few that all agree are enough.
		if resets := round * len(lanes.Q); resets == agreeingResets && slices.Max(landings) == resets {
			break
		}
		if _, err := resetAll(lanes, random); err != nil {
			return 0, fmt.Errorf("at reset, before training: %w", err)
		}
		for lane, q := range lanes.Q {
			switch lanes.Outcome(lane) {
			case product.Running:
				landings[p.AgentOf(q)]++
			case product.Accepted:
				met++
			}
		}
	}
	if most := slices.Max(landings); most > 0 {
		return slices.Index(landings, most), nil
	}
	labels := p.Task.Spec.Names(lanes.Frame.Labels[0])
	if met > 0 {
		return 0, fault.BadInput("the task is met at reset, so there is nothing to learn").
			WithHint("the labels at the start are %q, and an episode ends as soon as the formula holds; --accept end keeps it going", labels)
	}
	return 0, fault.BadInput("the task is lost at reset, before the agent can act").
		WithHint("the labels at the start are %q, and the formula reads them first", labels)
}

// samples has a column for each state variable, and for each proposition's margin. Those of
// pictures are empty.
type samples struct {
	states, margins [][]float64
	rewards         []float64 // the environment's own
}

// randomActions draws an action for each lane, within its mask.
func (p *Plan) randomActions(actions []float32, lanes *product.Lanes, random rng.Stream) {
	spec := p.Task.Spec
	for lane := range lanes.Q {
		var mask []float32
		for _, allowed := range lanes.Reading(lane).Mask {
			mask = append(mask, float32(allowed))
		}
		spec.Sample(env.Row(actions, lane, spec.Size()), mask, random)
	}
}

// Over reports whether the environment's episode in a lane has ended, whatever the task says.
func (p *Plan) Over(lanes *product.Lanes, lane int) bool {
	return lanes.Frame.Faulted[lane] || lanes.Frame.Terminated[lane] || lanes.Frame.Truncated[lane] || lanes.T[lane] >= p.Task.Spec.Horizon
}

// wander acts at random for some steps in each lane, and returns what it sees.
func (p *Plan) wander(lanes *product.Lanes, steps int, random rng.Stream) (*samples, error) {
	spec := p.Task.Spec
	seen := &samples{states: make([][]float64, len(spec.State)), margins: make([][]float64, len(spec.Propositions))}
	actions := make([]float32, len(lanes.Actions))
	all, err := resetAll(lanes, random)
	for step := 0; step < steps && err == nil; step++ {
		for _, lane := range all {
			reading := lanes.Reading(lane)
			for _, i := range p.unpictured {
				seen.states[i] = append(seen.states[i], reading.State[i])
			}
			for i, margin := range reading.Margins {
				seen.margins[i] = append(seen.margins[i], margin)
			}
			if err == nil && p.Over(lanes, lane) {
				err = lanes.Reset([]int{lane}, []uint64{random.Uint64()})
			}
		}
		if err == nil {
			p.randomActions(actions, lanes, random)
			err = lanes.Step(all, actions)
			seen.rewards = append(seen.rewards, lanes.Frame.Reward...)
		}
	}
	return seen, err
}

// probe plays the same steps in two lanes, and reports whether they agree. The steps do not depend on
// the run's seed. The signature is the sum over them of each state variable, margin and label.
func (p *Plan) probe(lanes *product.Lanes) (signature []float64, repeats bool, err error) {
	const steps, stepsPerEpisode = 48, 24
	spec, pair, random := p.Task.Spec, []int{0, 1}, rng.New(0)
	actions := make([]float32, len(lanes.Actions))
	signature = make([]float64, len(spec.State)+2*len(spec.Propositions))
	for step := range steps {
		if step%stepsPerEpisode == 0 || p.Over(lanes, 0) || p.Over(lanes, 1) {
			err = lanes.Reset(pair, slices.Repeat([]uint64{random.Uint64() >> 32}, 2))
		} else {
			p.randomActions(actions, lanes, rng.New(random.Uint64()))
			copy(actions[spec.Size():], actions[:spec.Size()])
			err = lanes.Step(pair, actions)
		}
		a, b := lanes.Reading(0), lanes.Reading(1)
		if err == nil && (lanes.Frame.Faulted[0] || lanes.Frame.Faulted[1]) {
			continue // the next step resets both
		}
		if err != nil || !reflect.DeepEqual(a, b) || p.Over(lanes, 0) != p.Over(lanes, 1) {
			return nil, false, err
		}
		for i, x := range slices.Concat(a.State, a.Margins) {
			signature[i] += x
		}
		for i := range lanes.Frame.Labels[0].All {
			signature[len(spec.State)+len(spec.Propositions)+i]++
		}
	}
	return signature, true, nil
}

// sameSignature allows for the rounding of another processor.
func sameSignature(a, b []float64) bool {
	return len(a) == len(b) && floats.EqualApprox(a, b, 1e-3)
}
