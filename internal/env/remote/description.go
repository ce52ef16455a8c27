package remote

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

var header = formats.Header{Format: formats.EnvFormat, Version: formats.EnvVersion}

// A description is what a program says of itself, once that has been checked.
type description struct {
	spec      env.Spec
	scene     []byte
	shortcuts bool
	packing   packing
	plain     string

	checksLanes, reportsFaults bool
}

// describe is the inverse of specOf.
func describe(source env.Source) *formats.EnvDescription {
	s := source.Spec()
	d := &formats.EnvDescription{
		Header: header, Name: s.Name, State: s.State, Choices: s.Choices, Propositions: s.Propositions,
		Horizon: s.Horizon, Center: s.Center, Scale: s.Scale, Reach: s.Reach,
		Deterministic: !s.Random, Discrete: s.Discrete, Snapshots: s.Snapshots, Scene: source.Scene(),
		Notes: s.Notes, Levels: s.Levels, FirstChoice: s.FirstChoice, Masks: s.Masked, Replay: s.Replay,
		Shortcuts: s.Snapshots && !s.Replay,
	}
	if s.Choices == 0 {
		d.Low, d.High = s.Low, s.High
	}
	if s.Spaces != nil {
		spaces, _ := json.Marshal(s.Spaces) // it has only strings and whole numbers
		d.Spaces = string(spaces)
	}
	for _, v := range s.Variables {
		d.Kinds, d.Groups = append(d.Kinds, int(v.Kind)), append(d.Groups, v.Group)
		d.StateLow, d.StateHigh = append(d.StateLow, v.Low), append(d.StateHigh, v.High)
	}
	return d
}

// specOf checks a description, and returns it as a spec.
func specOf(d *formats.EnvDescription) (env.Spec, error) {
	spec := env.Spec{
		Name: d.Name, State: d.State, Actions: space.Box(d.Low, d.High), Propositions: d.Propositions,
		Horizon: d.Horizon, Center: d.Center, Scale: d.Scale, Reach: d.Reach,
		Random: !d.Deterministic, Discrete: d.Discrete, Snapshots: d.Snapshots, Replay: d.Replay, Notes: d.Notes,
		Controller: d.Controller, Modelled: d.Model, FirstSeed: d.FirstSeed,
	}
	if d.Choices > 0 {
		spec.Actions = space.Discrete(d.Choices)
	}
	if hasLevels(d) {
		spec.Levels = d.Levels
	}
	spec.FirstChoice, spec.Masked = d.FirstChoice, d.Masks
	if len(d.Scale) == 0 {
		spec.Center, spec.Scale = nil, nil
	}
	for _, check := range []func(*formats.EnvDescription) error{checkBasics, checkActions, checkLevels, checkScale} {
		if err := check(d); err != nil {
			return spec, err
		}
	}
	var err error
	if spec.Spaces, err = spacesOf(d, spec.Size()); err != nil {
		return spec, fmt.Errorf(`"spaces": %w`, err)
	}
	spec.Variables, err = variablesOf(d)
	return spec, err
}

// spacesOf returns the spaces of a description whose actions have that many numbers, or nil.
func spacesOf(d *formats.EnvDescription, action int) (*formats.Spaces, error) {
	if d.Spaces == "" {
		return nil, nil
	}
	spaces := new(formats.Spaces)
	if err := json.Unmarshal([]byte(d.Spaces), spaces); err != nil {
		return nil, err
	}
	for _, part := range slices.Concat(spaces.Observation, spaces.Action) {
		for i, step := range part.Path {
			if index, ok := step.(float64); ok && whole(index) {
				part.Path[i] = int(index)
			} else if _, ok := step.(string); !ok {
				return nil, fmt.Errorf("a path has %v, which is neither a string nor a whole number", step)
			}
		}
	}
	return spaces, spaces.Validate(len(d.State), action)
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
	case (d.Replay || d.Shortcuts) && !d.Snapshots:
		return errors.New(`"replay" and "shortcuts" need "snapshots"`)
	case d.Replay && d.Shortcuts:
		return errors.New(`"shortcuts" does not go with "replay", whose steps are counted in the reply to a restore`)
	}
	for i, name := range d.Propositions {
		if name == "" || slices.Contains(d.Propositions[:i], name) {
			return fmt.Errorf("the name of proposition %d, %q, is empty or taken", i, name)
		}
	}
	return nil
}

// maxChoices bounds the values that the discrete numbers of an action have among them.
const maxChoices = 1 << 16

func checkActions(d *formats.EnvDescription) error {
	switch {
	case d.Choices < 0 || d.Choices > maxChoices:
		return fmt.Errorf(`"choices" is %d, but must be from 1 to %d`, d.Choices, maxChoices)
	case (d.Choices > 0) == (len(d.Low)+len(d.High) > 0):
		return errors.New(`it needs either "choices", or "low" and "high"`)
	case len(d.Low) != len(d.High):
		return fmt.Errorf(`"low" has %d numbers, but "high" has %d`, len(d.Low), len(d.High))
	case len(d.Levels) > 0 && len(d.Levels) != len(d.Low):
		return fmt.Errorf(`"levels" has %d entries, but "low" has %d`, len(d.Levels), len(d.Low))
	case d.FirstChoice != 0 && d.Choices == 0:
		return errors.New(`"first_choice" needs "choices"`)
	case d.Masks && d.Choices == 0 && !hasLevels(d):
		return errors.New(`"masks" needs "choices", or "levels" that are not all 0`)
	}
	for i, low := range d.Low {
		isReal := len(d.Levels) == 0 || d.Levels[i] == 0
		if high := d.High[i]; isReal && (!finite(high-low) || low >= high) {
			return fmt.Errorf("action %d is from %v to %v, which is not a finite range", i, low, high)
		}
	}
	return nil
}

func hasLevels(d *formats.EnvDescription) bool {
	return slices.ContainsFunc(d.Levels, func(n int) bool { return n != 0 })
}

func checkLevels(d *formats.EnvDescription) error {
	total := 0
	for i, n := range d.Levels {
		switch low, high := d.Low[i], d.High[i]; {
		case n < 0 || n > maxChoices-total:
			return fmt.Errorf(`"levels" has %d for action %d, but its entries must be at least 0, and at most %d in all`, n, i, maxChoices)
		case n > 0 && (!whole(low) || high-low != float64(n-1)):
			return fmt.Errorf("action %d is from %v to %v, which is not %d whole values", i, low, high, n)
		}
		total += n
	}
	return nil
}

// variablesOf checks what a description says of each state variable, and fills in what is optional.
func variablesOf(d *formats.EnvDescription) (variables []space.Variable, _ error) {
	if len(d.Kinds) == 0 {
		return nil, nil
	}
	keys := []string{"kinds", "state_low", "state_high", "groups"}
	for i, got := range []int{len(d.Kinds), len(d.StateLow), len(d.StateHigh), len(d.Groups)} {
		if got > 0 && got != len(d.State) {
			return nil, fmt.Errorf("%q has %d entries, but the state has %d", keys[i], got, len(d.State))
		}
	}
	for i, name := range d.State {
		v := space.Variable{
			Kind: space.Kind(d.Kinds[i]), Group: entry(d.Groups, i, i),
			Low: entry(d.StateLow, i, math.Inf(-1)), High: entry(d.StateHigh, i, math.Inf(1)),
		}
		switch {
		case v.Kind < space.Real || v.Kind > space.Category:
			return nil, fmt.Errorf(`"kinds" has %d for %s, not 0, 1 or 2`, v.Kind, name)
		case math.IsNaN(v.Low) || math.IsNaN(v.High) || v.Low > v.High:
			return nil, fmt.Errorf("%s is from %v to %v, which is not a range", name, v.Low, v.High)
		case v.Kind == space.Category && (!whole(v.Low) || !whole(v.High)):
			return nil, fmt.Errorf("%s is a category, so its bounds must be whole, not %v and %v", name, v.Low, v.High)
		}
		variables = append(variables, v)
	}
	return variables, nil
}

// entry returns entry i of an optional list, or the fallback if the list is missing.
func entry[T any](list []T, i int, fallback T) T {
	if len(list) == 0 {
		return fallback
	}
	return list[i]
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

func whole(x float64) bool { return finite(x) && x == math.Trunc(x) }

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
