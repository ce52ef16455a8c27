package setup

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/scalar"
	"parmod/internal/env/space"
	"parmod/internal/env/worlds/halfcheetah"
)

const (
	// mostCategories bounds the one-hot code of a variable, and mostCoded those of all together.
	mostCategories, mostCoded = 4096, 16384
	// A whole number is taken for a code if it has at most this many values.
	mostWholeValues = 32
	// Coded variables may be quantities, like the coordinates of a cell. Where there are at most this
	// many, they are given as numbers too.
	fewCoded = 16
)

// describeObservation decides what the networks see. The samples may be nil if the environment states its scales.
func (p *Plan) describeObservation(seen *samples) (o formats.Observation, err error) {
	spec := p.Task.Spec
	o = formats.Observation{View: p.Config.Observe, ViewSize: len(spec.State), CodeSize: p.codeSize()}
	for i, name := range spec.State {
		center, scale := 0.0, 1.0
		if spec.Scale != nil {
			center, scale = spec.Center[i], spec.Scale[i]
		} else if finite := slices.DeleteFunc(slices.Clone(seen.states[i]), isInfinite); len(finite) > 1 {
			center, scale = stat.MeanStdDev(finite, nil)
			scale = orOne(scale)
		}
		o.Center, o.Scale = append(o.Center, float32(center)), append(o.Scale, float32(scale))
		if !scalar.Finite(o.Center[i]) || !scalar.Finite(o.Scale[i]) || !scalar.Finite(1/o.Scale[i]) {
			return o, fault.BadInput("%s is about %g, give or take %g, which a network cannot take in", name, center, scale)
		}
	}
	switch o.View {
	case formats.ViewRelative:
		if p.viewer == nil {
			return o, fault.BadInput("%s has no relative view", spec.Name).WithHint("use --observe encoded")
		}
		_, canBeBiased := p.viewer.(*halfcheetah.World)
		o.ViewSize, o.Unbiased = p.viewer.ViewSize(), canBeBiased
	case formats.ViewEncoded:
		p.encode(&o, seen)
	}
	return o, p.remember(&o)
}

func isInfinite(x float64) bool { return math.Abs(x) == space.Infinite }

// encode fills in the parts of an encoded view.
func (p *Plan) encode(o *formats.Observation, seen *samples) {
	spec, coded := p.Task.Spec, map[int]bool{}
	o.Pictures, o.Categories, o.ViewSize = p.pictures, categories(onGrid(spec.Variables, seen.states), seen.states), 0
	for _, c := range o.Categories {
		coded[c.Variable] = len(o.Categories) > fewCoded
		o.ViewSize += c.Count
	}
	for _, i := range p.unpictured {
		if !coded[i] {
			o.Numbers = append(o.Numbers, i)
		}
	}
	for i := range p.Task.Used().All {
		if p.Config.Margins && slices.ContainsFunc(seen.margins[i], func(m float64) bool { return math.Abs(m) != 1 }) {
			o.Margins = append(o.Margins, spec.Propositions[i])
		}
	}
	o.ViewSize += len(o.Numbers) + len(o.Margins)
}

// onGrid returns the variables with the real ones made whole, if they are few and were all seen to take
// only whole values within narrow bounds. Grid worlds often give their coordinates as floats.
func onGrid(variables []space.Variable, seen [][]float64) []space.Variable {
	whole := slices.Clone(variables)
	for i, v := range variables {
		if v.Kind != space.Real {
			continue
		}
		if len(variables) > fewCoded || slices.ContainsFunc(seen[i], func(x float64) bool { return x != math.Round(x) }) {
			return variables
		}
		if v.High-v.Low < mostWholeValues {
			whole[i].Kind, whole[i].Low, whole[i].High = space.Whole, math.Ceil(v.Low), math.Floor(v.High)
		}
	}
	return whole
}

// categories picks the variables that get a one-hot code. A whole number with wide bounds, like the
// bytes of a map, gets one for the values that its group was seen to take, and one more for any above.
// Those without samples, which are in pictures, get none.
func categories(variables []space.Variable, seen [][]float64) (picked []formats.Category) {
	lowest, highest := map[int]float64{}, map[int]float64{}
	for i, v := range variables {
		if len(seen[i]) == 0 {
			continue
		}
		if _, known := lowest[v.Group]; !known {
			lowest[v.Group], highest[v.Group] = seen[i][0], seen[i][0]
		}
		lowest[v.Group], highest[v.Group] = min(lowest[v.Group], slices.Min(seen[i])), max(highest[v.Group], slices.Max(seen[i]))
	}
	total := 0
	for i, v := range variables {
		low, high, most := v.Low, v.High, float64(mostCategories)
		if v.Kind == space.Whole {
			if most = mostWholeValues; high-low >= most {
				low, high = max(low, min(0, lowest[v.Group])), min(high, highest[v.Group]+1)
			}
		}
		if count := high - low + 1; v.Kind != space.Real && len(seen[i]) > 0 && count >= 2 && count <= most {
			picked, total = append(picked, formats.Category{Variable: i, First: int(low), Count: int(count)}), total+int(count)
		}
	}
	if total > mostCoded {
		return nil
	}
	return picked
}
