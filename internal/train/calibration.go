package train

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/state"
	"parmod/internal/compute/rng"
	"parmod/internal/compute/scalar"
	"parmod/internal/learn/actor"
	"parmod/internal/product"
)

// A calibration is what a look at the environment finds before training starts.
type calibration struct {
	entry         int
	center, scale formats.Floats // of the state variables
	reach         []float64      // of the propositions
}

const calibrationLanes, calibrationSteps = 16, 200

// calibrate finds where resets land and, where the environment does not state them, the scales of its
// states and margins. Scales then stay fixed, so a saved policy sees what it saw in training.
func (p *Plan) calibrate() (*calibration, error) {
	lanes, err := product.Open(p.Task, p.Source, calibrationLanes)
	if err != nil {
		return nil, err
	}
	random := rng.New(rng.Derive(uint64(p.Config.Seed), "survey", 0))
	s, spec := new(calibration), p.Task.Spec
	if s.entry, err = p.findEntry(lanes, random); err != nil {
		return nil, err
	}
	center, scale, reach := spec.Center, spec.Scale, slices.Repeat([]float64{spec.Reach}, len(spec.Propositions))
	if scale == nil || spec.Reach == 0 {
		states, margins, err := p.wander(lanes, random)
		if err != nil {
			return nil, fmt.Errorf("under random actions, before training: %w", err)
		}
		if scale == nil {
			for _, column := range states {
				mean, deviation := stat.MeanStdDev(column, nil)
				center, scale = append(center, mean), append(scale, orOne(deviation))
			}
		}
		for i := 0; spec.Reach == 0 && i < len(reach); i++ {
			reach[i] = orOne(stat.Mean(margins[i], nil))
		}
	}
	for i := range scale {
		s.center, s.scale = append(s.center, float32(center[i])), append(s.scale, float32(scale[i]))
		if !scalar.Finite(s.center[i]) || !scalar.Finite(s.scale[i]) || !scalar.Finite(1/s.scale[i]) {
			return nil, fault.BadInput("%s is about %g, give or take %g, which a network cannot take in", spec.State[i], center[i], scale[i])
		}
	}
	s.reach = reach
	return s, nil
}

// calibrationState lists what the calibration found, but for the scaling. Another program need not give the
// same episodes twice, so a run that is resumed keeps to its first calibration.
func (p *Plan) calibrationState(c *state.Codec) {
	c.Int("entry", &p.Entry, 0, p.Agents()-1)
	state.Array(c, "reach", p.reach) // which the rewards share
}

// rescale puts the scaling that a run began with in place of that of the latest calibration.
func (p *Plan) rescale(saved formats.Observation) error {
	now := p.Observer
	if saved.View != now.View || saved.ViewSize != now.ViewSize || saved.CodeSize != now.CodeSize || len(saved.Scale) != len(now.Scale) {
		return fmt.Errorf("its networks see a %s view of %d numbers, not a %s view of %d", saved.View, saved.Size(), now.View, now.Size())
	}
	observer, err := p.newObserver(&calibration{center: saved.Center, scale: saved.Scale})
	if err == nil {
		*now = *observer
	}
	return err
}

// orOne stands in for the scale of something that did not vary, or has no bound.
func orOne(scale float64) float64 {
	if scale < 1e-6 || !scalar.Finite(scale) {
		return 1
	}
	return scale
}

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
	for range 4 {
		if _, err := resetAll(lanes, random); err != nil {
			return 0, fmt.Errorf("at reset, before training: %w", err)
		}
		for lane, q := range lanes.Q {
			switch lanes.Outcome(lane) {
			case product.Running:
				landings[p.agentOf(q)]++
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
			WithHint("the labels at the start are %q, and an episode ends as soon as the formula holds", labels)
	}
	return 0, fault.BadInput("the task is lost at reset, before the agent can act").
		WithHint("the labels at the start are %q, and the formula reads them first", labels)
}

// wander acts at random, and returns what each state variable was, and how far each proposition.
func (p *Plan) wander(lanes *product.Lanes, random rng.Stream) (states, distances [][]float64, err error) {
	spec := p.Task.Spec
	states, distances = make([][]float64, len(spec.State)), make([][]float64, len(spec.Propositions))
	actions, unused := make([]float32, len(lanes.Actions)), make([]float32, calibrationLanes)
	runner, keys := actor.NewRunner(spec.Actions), make([]int32, calibrationLanes)
	all, err := resetAll(lanes, random)
	for step := 0; step < calibrationSteps && err == nil; step++ {
		for _, lane := range all {
			for i, x := range lanes.State(lane) {
				states[i] = append(states[i], x)
			}
			for i, margin := range product.Row(lanes.Frame.Margins, calibrationLanes, lane) {
				distances[i] = append(distances[i], math.Abs(margin))
			}
			if err == nil && (lanes.Frame.Terminated[lane] || lanes.T[lane] >= spec.Horizon) {
				err = lanes.Reset([]int{lane}, []uint64{random.Uint64()})
			}
		}
		if err == nil {
			runner.Sample(actions, unused, unused, keys, []*formats.Actor{nil}, random)
			err = lanes.Step(all, actions)
		}
	}
	return states, distances, err
}
