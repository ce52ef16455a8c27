package setup

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/rng"
	"parmod/internal/compute/scalar"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/product"
	"parmod/internal/train/explore"
)

// A calibration is what a look at the environment finds before training starts. It then stays fixed,
// through a resume and on every machine, since a program need not give the same episodes twice.
type calibration struct {
	Entry       int // the agent in whose phase most resets land
	observation formats.Observation
	reach       []float64 // a typical distance to each proposition
	units       []float64 // as in [product.Task.Scaled]
	floor       float64   // as in [product.Rewards]
	prices      product.Prices
	repeats     bool // an episode is the same whenever its seed and actions are
	origin      origin
	grid        *explore.Grid // nil unless the run explores
	// signature sums up some fixed episodes of a program, to tell it from another.
	signature []float64
	// Constant has the task's propositions that neither changed nor came any nearer.
	Constant env.Labels
}

// A sweep is a number of lanes, and of random steps in each.
type sweep struct{ lanes, steps int }

// A raw view keeps the scales that it starts with. An encoded one learns them as it goes, and needs
// more than a glance only to find the range of whole numbers.
var rawSweep, encodedSweep, wholeSweep = sweep{16, 200}, sweep{4, 64}, sweep{4, 256}

// entryResets is how many resets, at least, show where episodes start, unless the first few agree.
const entryResets, agreeingResets = 32, 8

// calibrate finds where resets land and, where the environment does not state them, the scales of its
// states and margins.
func (p *Plan) calibrate() (c calibration, err error) {
	spec, size := p.Task.Spec, rawSweep
	if p.Config.Observe == formats.ViewEncoded {
		if size = encodedSweep; slices.ContainsFunc(spec.Variables, func(v space.Variable) bool { return v.Kind == space.Whole }) {
			size = wholeSweep
		}
	}
	lanes, err := product.Open(p.Task, p.Source, size.lanes)
	if err != nil {
		return c, err
	}
	random := rng.New(rng.Derive(uint64(p.Config.Seed), "survey", 0))
	if c.Entry, err = p.findEntry(lanes, random); err != nil {
		return c, err
	}
	var seen *samples
	isProgram := p.Source.Scene() == nil
	if spec.Scale == nil || spec.Reach == 0 || size != rawSweep || isProgram {
		if spec.Scale != nil && spec.Reach != 0 && size == rawSweep {
			size.steps = 1
		}
		if seen, err = p.wander(lanes, size.steps, random); err != nil {
			return c, fmt.Errorf("under random actions, before training: %w", err)
		}
	}
	c.reach = slices.Repeat([]float64{spec.Reach}, len(spec.Propositions))
	for i := 0; spec.Reach == 0 && i < len(c.reach); i++ {
		distances := slices.Clone(seen.margins[i])
		for j, margin := range distances {
			distances[j] = math.Abs(margin)
		}
		c.reach[i] = orOne(stat.Mean(distances, nil))
	}
	if c.observation, err = p.describeObservation(seen); err != nil {
		return c, err
	}
	if c.floor, err = p.findFloor(lanes, random); err != nil {
		return c, fmt.Errorf("under random actions, before training: %w", err)
	}
	if c.units, err = p.findUnits(lanes, random); err != nil {
		return c, fmt.Errorf("under random actions, before training: %w", err)
	}
	if c.prices, err = p.findPrices(lanes, random); err != nil {
		return c, fmt.Errorf("under random actions, before training: %w", err)
	}
	if c.grid, err = p.findGrid(lanes, random); err != nil {
		return c, fmt.Errorf("under random actions, before training: %w", err)
	}
	if c.repeats = true; !isProgram {
		return c, nil
	}
	for i := range p.Task.Used().All {
		if len(seen.margins[i]) > size.lanes && slices.Min(seen.margins[i]) == slices.Max(seen.margins[i]) {
			c.Constant |= 1 << i
		}
	}
	if c.signature, c.repeats, err = p.probe(lanes); err != nil {
		return c, fmt.Errorf("under random actions, before training: %w", err)
	}
	return c, nil
}

// Repeats reports whether an episode is the same whenever its seed and its actions are.
func (p *Plan) Repeats() bool { return p.repeats }

// state lists all but the observation.
func (c *calibration) state(codec *state.Codec, agents int) {
	codec.Int("entry", &c.Entry, 0, agents-1)
	state.Array(codec, "reach", c.reach)
	codec.Optional("probe", func(codec *state.Codec) {
		codec.Bool("repeats", &c.repeats)
		state.Slice(codec, "signature", &c.signature)
	})
	if codec.Loading() {
		c.floor = 0
	}
	if c.floor != 0 || codec.Loading() {
		codec.Optional("rewards", func(codec *state.Codec) { state.Value(codec, "floor", &c.floor) })
	}
	if c.units != nil {
		state.Array(codec, "units", c.units)
	}
	if c.prices.Unit != 0 {
		codec.Struct("prices", &c.prices)
	}
	if c.grid != nil {
		codec.Optional("grid", c.grid.State)
	}
	if c.origin.policy != nil || codec.Loading() {
		codec.Optional("origin", c.origin.state)
	}
}

// copyCalibration returns a calibration that can be loaded into.
func (p *Plan) copyCalibration() calibration {
	c := p.calibration
	if c.reach, c.units = slices.Clone(c.reach), slices.Clone(c.units); c.grid != nil {
		c.grid = c.grid.Clone()
	}
	return c
}

// Calibration lists the calibration in a checkpoint. Loading leaves the plan as it is: see [Plan.Resumed].
func (p *Plan) Calibration(codec *state.Codec) {
	c := p.copyCalibration()
	codec.Part(calibrationKey, func(codec *state.Codec) { c.state(codec, p.Agents()) })
}

// SaveCalibration returns the fields from which [Plan.Recalibrated] makes the plan on another machine.
func (p *Plan) SaveCalibration() ([]formats.Field, error) {
	return state.Save(func(codec *state.Codec) {
		p.state(codec, p.Agents())
		codec.Packed("scaling", &p.observation)
	})
}

// Recalibrated returns a plan like p, with the calibration of another.
func (p *Plan) Recalibrated(fields []formats.Field) (*Plan, error) {
	c := p.copyCalibration()
	c.observation = formats.Observation{}
	if err := state.Load(fields, func(codec *state.Codec) { c.state(codec, p.Agents()); codec.Packed("scaling", &c.observation) }); err != nil {
		return nil, err
	}
	return p.withSaved(c)
}

// ErrChanged says that an environment is not the one that a run began with.
var ErrChanged = errors.New("the environment has changed: the same seeds and actions now give other states or labels")

// Resumed returns a plan like p, with the calibration that a stored run began with.
func (p *Plan) Resumed(from *formats.Checkpoint) (*Plan, error) {
	c := p.copyCalibration()
	c.observation = from.Observation
	fields := slices.DeleteFunc(slices.Clone(from.Run), func(f formats.Field) bool { return !strings.HasPrefix(f.Name, calibrationKey+".") })
	if err := state.Load(fields, func(codec *state.Codec) {
		codec.Part(calibrationKey, func(codec *state.Codec) { c.state(codec, p.Agents()) })
	}); err != nil {
		return nil, err
	}
	if c.repeats && p.repeats && !sameSignature(c.signature, p.signature) {
		return nil, ErrChanged
	}
	return p.withSaved(c)
}

const calibrationKey = "survey"

func (p *Plan) withSaved(c calibration) (*Plan, error) {
	saved, now := &c.observation, &p.observation
	if saved.View != now.View || saved.CodeSize != now.CodeSize || len(saved.Scale) != len(now.Scale) ||
		saved.ViewSize != now.ViewSize && saved.View != formats.ViewEncoded {
		return nil, fmt.Errorf("its networks see a %s view of %d numbers, not a %s view of %d", saved.View, saved.Size(), now.View, now.Size())
	}
	if !reflect.DeepEqual(saved.Pictures, now.Pictures) {
		return nil, errors.New("its networks see other pictures than the environment shows")
	}
	plan, err := p.with(c)
	if err != nil {
		return nil, err
	}
	return plan, plan.PolicyOf(make([]*formats.Actor, len(p.Owner))).Validate()
}

// orOne stands in for the scale of something that did not vary, or has no bound.
func orOne(scale float64) float64 {
	if scale < 1e-6 || !scalar.Finite(scale) {
		return 1
	}
	return scale
}
