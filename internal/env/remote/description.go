package remote

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

var header = formats.Header{Format: formats.EnvFormat, Version: formats.EnvVersion}

// describe is the inverse of specOf.
func describe(source env.Source) *formats.EnvDescription {
	s := source.Spec()
	d := &formats.EnvDescription{
		Header: header, Name: s.Name, State: s.State, Choices: s.Choices, Propositions: s.Propositions,
		Horizon: s.Horizon, Center: s.Center, Scale: s.Scale, Reach: s.Reach,
		Deterministic: !s.Random, Discrete: s.Discrete, Snapshots: s.Snapshots, Scene: source.Scene(),
	}
	if s.Choices == 0 {
		d.Low, d.High = s.Low, s.High
	}
	return d
}

// specOf checks a description, and returns it as a spec.
func specOf(d *formats.EnvDescription) (env.Spec, error) {
	spec := env.Spec{
		Name: d.Name, State: d.State, Actions: space.Box(d.Low, d.High), Propositions: d.Propositions,
		Horizon: d.Horizon, Center: d.Center, Scale: d.Scale, Reach: d.Reach,
		Random: !d.Deterministic, Discrete: d.Discrete, Snapshots: d.Snapshots,
	}
	if d.Choices > 0 {
		spec.Actions = space.Discrete(d.Choices)
	}
	if len(d.Scale) == 0 {
		spec.Center, spec.Scale = nil, nil
	}
	for _, check := range []func(*formats.EnvDescription) error{checkBasics, checkActions, checkScale} {
		if err := check(d); err != nil {
			return spec, err
		}
	}
	return spec, nil
}

func checkBasics(d *formats.EnvDescription) error {
	switch {
	case d.Format != formats.EnvFormat:
		return fmt.Errorf(`"format" is %q, not %q`, d.Format, formats.EnvFormat)
	case d.Version < 1 || d.Version > formats.EnvVersion:
		return fmt.Errorf(`"version" is %d, but this ParMod speaks version %d`, d.Version, formats.EnvVersion)
	case d.Name == "":
		return errors.New(`"name" is missing`)
	case len(d.State) == 0:
		return errors.New(`"state" names no variables`)
	case d.Horizon < 1:
		return errors.New(`"horizon" is missing or below 1`)
	case len(d.Propositions) > env.MaxPropositions:
		return fmt.Errorf("there are %d propositions, and the limit is %d", len(d.Propositions), env.MaxPropositions)
	case d.Reach < 0 || !finite(d.Reach):
		return fmt.Errorf(`"reach" is %v`, d.Reach)
	}
	for i, name := range d.Propositions {
		if name == "" || slices.Contains(d.Propositions[:i], name) {
			return fmt.Errorf("the name of proposition %d, %q, is empty or taken", i, name)
		}
	}
	return nil
}

func checkActions(d *formats.EnvDescription) error {
	const maxChoices = 1 << 16
	switch {
	case d.Choices < 0 || d.Choices > maxChoices:
		return fmt.Errorf(`"choices" is %d, but must be from 1 to %d`, d.Choices, maxChoices)
	case (d.Choices > 0) == (len(d.Low)+len(d.High) > 0):
		return errors.New(`it needs either "choices", or "low" and "high"`)
	case len(d.Low) != len(d.High):
		return fmt.Errorf(`"low" has %d numbers, but "high" has %d`, len(d.Low), len(d.High))
	}
	for i, low := range d.Low {
		if high := d.High[i]; !finite(high-low) || low >= high {
			return fmt.Errorf("action %d is from %v to %v, which is not a finite range", i, low, high)
		}
	}
	return nil
}

func checkScale(d *formats.EnvDescription) error {
	if len(d.Center)+len(d.Scale) > 0 && (len(d.Center) != len(d.State) || len(d.Scale) != len(d.State)) {
		return fmt.Errorf(`"center" has %d numbers and "scale" %d, but the state has %d`, len(d.Center), len(d.Scale), len(d.State))
	}
	for i, scale := range d.Scale {
		if !finite(d.Center[i]) || !finite(scale) || scale <= 0 {
			return fmt.Errorf("%s has the center %v and the scale %v", d.State[i], d.Center[i], scale)
		}
	}
	return nil
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
