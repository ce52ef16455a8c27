package skills

import (
	"cmp"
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

// mostTallies bounds the choices that are looked at, and leastCells the size of a plane.
const mostTallies, leastCells = 8, 4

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

// firstCode returns where the codes of the categories start in a view.
func firstCode(o *formats.Observation) int {
	numbers, codes := o.Remembered()
	return len(o.Numbers) + numbers + codes
}

// blocks returns the inputs of the view for each array of the observation, in the array's order.
func blocks(o *formats.Observation, spec *env.Spec) (all [][]int) {
	inputs, at := make([][]int, len(spec.State)), firstCode(o)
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

// A layout cuts a block into planes, which are its last axis or its first.
type layout struct{ planes, cells, planeStride, cellStride int }

// layouts returns those of a block of some size into that many planes.
func layouts(size, planes int) []layout {
	if size%planes != 0 {
		return nil
	}
	return []layout{{planes, size / planes, 1, planes}, {planes, size / planes, size / planes, 1}}
}

func (s layout) plane(at int) int { return at / s.planeStride % s.planes }
func (s layout) cell(at int) int  { return at / s.cellStride % s.cells }

// cut returns one plane of a block.
func (s layout) cut(block []int, plane int) (cells []int) {
	for c := range s.cells {
		cells = append(cells, block[plane*s.planeStride+c*s.cellStride])
	}
	return cells
}

// layOut splits a block into the fewest planes in which the telltales are the same cell of different ones.
func (w *walk) layOut(block, propositions, telltales []int) (planes []formats.Plane) {
	distinct := len(slices.Compact(slices.Sorted(slices.Values(telltales)))) == len(telltales)
	for count := len(telltales); distinct && count*leastCells <= len(block); count++ {
		for _, s := range layouts(len(block), count) {
			if slices.ContainsFunc(telltales, func(at int) bool { return s.cell(at) != s.cell(telltales[0]) }) {
				continue
			}
			for i, at := range telltales {
				planes = append(planes, formats.Plane{Proposition: propositions[i], Cells: s.cut(block, s.plane(at)), Factor: 1 / cmp.Or(w.highest[block[at]], 1)})
			}
			return planes
		}
	}
	return nil
}

// isCode reports whether a plane starts with two inputs of one variable's one-hot code, such as a coordinate's.
func isCode(o *formats.Observation, plane formats.Plane) bool {
	at := firstCode(o)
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
	for _, g := range w.glimpses {
		showing := 0
		for _, plane := range planes {
			if slices.ContainsFunc(plane.Cells, func(at int) bool { return g.view[at] != 0 }) {
				showing++
			}
		}
		if showing > 1 {
			together++
		}
	}
	return float64(together) > often*float64(len(w.glimpses))
}
