package skills

import (
	"math"
	"math/bits"
	"slices"

	"parmod/formats"
	"parmod/internal/compute/kernel"
	"parmod/internal/env"
)

// This file finds the planes of a map, and the proposition of each, from random steps alone.
//
// Where a map is centred on the agent, one cell of a proposition's plane tells that it holds: the
// agent's own or, under some choice, the one that is stepped onto. If that is the same cell for all
// propositions, the way in which those inputs are spaced gives away the layout.

// mostTallies bounds the choices that are looked at.
const mostTallies = 8

// A tally has the sums from which to correlate the inputs of a view with propositions.
type tally struct {
	steps         float64
	sums, squares []float32
	holds         [env.MaxPropositions]float64
	where         [env.MaxPropositions][]float32 // the sums over the steps on which each holds
}

func (t *tally) add(view []float32, labels env.Labels) {
	if t.steps++; t.sums == nil {
		t.sums, t.squares = make([]float32, len(view)), make([]float32, len(view))
	}
	for i, x := range view {
		t.sums[i], t.squares[i] = t.sums[i]+x, t.squares[i]+float32(x*x)
	}
	for p := range labels.All {
		if t.holds[p]++; t.where[p] == nil {
			t.where[p] = make([]float32, len(view))
		}
		kernel.AddScaled(t.where[p], view, 1)
	}
}

// telltale returns the index of that input in a block which best tells that a proposition holds, or -1
// if none tells it well.
func (t *tally) telltale(block []int, p int) int {
	const leastSteps, leastCorrelation = 8, 0.6
	found, best := -1, leastCorrelation
	for i := 0; i < len(block) && t.holds[p] >= leastSteps; i++ {
		mean, share := float64(t.sums[block[i]])/t.steps, t.holds[p]/t.steps
		spread := (float64(t.squares[block[i]])/t.steps - float64(mean*mean)) * share * (1 - share)
		if r := (float64(t.where[p][block[i]])/t.steps - float64(mean*share)) / math.Sqrt(spread); spread > 0 && r > best {
			found, best = i, r
		}
	}
	return found
}

// blocks returns the inputs of the view for each array of the observation, in the array's order.
func blocks(o *formats.Observation, spec *env.Spec) (all [][]int) {
	inputs, at := make([][]int, len(spec.State)), len(o.Numbers)
	for i, variable := range o.Numbers {
		inputs[variable] = []int{i}
	}
	for _, c := range o.Categories {
		inputs[c.Variable] = nil
		for range c.Count {
			inputs[c.Variable], at = append(inputs[c.Variable], at), at+1
		}
	}
	if spec.Spaces == nil {
		return [][]int{slices.Concat(inputs...)}
	}
	for _, part := range spec.Spaces.Observation {
		all, inputs = append(all, slices.Concat(inputs[:part.Size()]...)), inputs[part.Size():]
	}
	return all
}

// planes returns those of the layout that accounts for the most propositions. It is nil unless that is more
// than one, and more than half.
func (w *walk) planes(o *formats.Observation, spec *env.Spec) (best []formats.Plane) {
	for _, block := range blocks(o, spec) {
		for _, t := range append([]tally{w.present}, w.afterEachMove...) {
			var propositions, telltales []int
			for p := range w.held.All {
				if at := t.telltale(block, p); at >= 0 {
					propositions, telltales = append(propositions, p), append(telltales, at)
				}
			}
			if len(propositions) <= max(1, bits.OnesCount64(uint64(w.held))/2, len(best)) {
				continue
			}
			if planes := w.layOut(block, propositions, telltales); w.overlap(planes) && !isCode(o, planes[0]) {
				best = planes
			}
		}
	}
	return best
}

// layOut splits a block into the fewest planes in which the telltales are the same cell of different
// ones. The planes may be the block's last axis, or its first.
func (w *walk) layOut(block, propositions, telltales []int) (planes []formats.Plane) {
	const leastCells = 4
	for count := len(telltales); count*leastCells <= len(block); count++ {
		cells := len(block) / count
		for _, stride := range []struct{ plane, cell int }{{1, count}, {cells, 1}} {
			cell := func(at int) int { return at / stride.cell % cells }
			if len(block)%count != 0 || len(slices.Compact(slices.Sorted(slices.Values(telltales)))) < len(telltales) ||
				slices.ContainsFunc(telltales, func(at int) bool { return cell(at) != cell(telltales[0]) }) {
				continue
			}
			for i, at := range telltales {
				plane := formats.Plane{Proposition: propositions[i], Factor: 1}
				if highest := w.highest[block[at]]; highest > 0 {
					plane.Factor = 1 / highest
				}
				for c := range cells {
					plane.Cells = append(plane.Cells, block[at+(c-cell(at))*stride.cell])
				}
				planes = append(planes, plane)
			}
			return planes
		}
	}
	return nil
}

// isCode reports whether a plane starts with two inputs of one variable's one-hot code, such as a coordinate's.
func isCode(o *formats.Observation, plane formats.Plane) bool {
	at := len(o.Numbers)
	for _, c := range o.Categories {
		if at += c.Count; plane.Cells[0] >= at-c.Count && plane.Cells[1] < at {
			return true
		}
	}
	return false
}

// overlap reports whether several planes often show something at once. The parts of a one-hot code never
// do, and to hide those that a goal does not name would blind the agent.
func (w *walk) overlap(planes []formats.Plane) bool {
	const often = 0.1
	together := 0
	for _, view := range w.glimpses {
		showing := 0
		for _, plane := range planes {
			if slices.ContainsFunc(plane.Cells, func(at int) bool { return view[at] != 0 }) {
				showing++
			}
		}
		if showing > 1 {
			together++
		}
	}
	return float64(together) > often*float64(len(w.glimpses))
}
