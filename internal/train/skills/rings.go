package skills

import (
	"cmp"
	"math/bits"
	"slices"
	"strings"
	"unicode"

	"parmod/formats"
	"parmod/internal/env"
)

// This file finds range sensors, of which each proposition has a ring. A ring is a plane whose cells are 0 where
// they see nothing, and highest where it is nearest. So the ring of a proposition that holds has the highest reading.

// rings returns those of more than one proposition, or nil. They go by the names of the variables if they can.
func (w *walk) rings(o *formats.Observation, spec *env.Spec) (planes []formats.Plane) {
	var sensors []int
	named := make([][]int, len(spec.Propositions))
	for at, variable := range o.Numbers {
		values := w.column(at)
		if slices.Sort(values); values[0] != 0 {
			continue
		}
		if w.graded[at] && values[len(values)/16] == 0 {
			sensors = append(sensors, at)
		}
		for p, name := range spec.Propositions {
			if strings.Contains(words(spec.State[variable]), words(name)) {
				named[p] = append(named[p], at)
			}
		}
	}
	longest := len(slices.MaxFunc(named, func(a, b []int) int { return len(a) - len(b) }))
	for p, cells := range named {
		if len(cells) == longest && longest >= leastCells {
			planes = append(planes, formats.Plane{Proposition: p, Cells: cells})
		}
	}
	if len(planes) <= max(1, len(named)/2) {
		planes = w.split(sensors)
	}
	var highest float32
	for _, plane := range planes {
		for _, at := range plane.Cells {
			highest = max(highest, w.highest[at], 1e-30)
		}
	}
	for i := range planes {
		planes[i].Factor = 1 / highest
	}
	return planes
}

// words returns those of a name in lower case, with a space before and after each.
func words(name string) string {
	return " " + strings.Join(strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }), " ") + " "
}

// split cuts some sensors into the longest rings for which the highest reading nearly always tells the one proposition
// that holds. Other sensors may come before and after those.
func (w *walk) split(sensors []int) []formats.Plane {
	const nearlyAlways, spare = 0.95, 64
	held := bits.OnesCount64(uint64(w.held))
	for others := 0; others <= min(spare, len(sensors)-held*leastCells) && held > 1; others++ {
		for first := range others + 1 {
			block := sensors[first:][:len(sensors)-others]
			tops := w.tops(block)
			for count := held; count*leastCells <= len(block) && len(tops) > 0; count++ {
				for _, s := range layouts(len(block), count) {
					if planes, told := w.assign(block, s, tops); len(planes) == held && float64(told) >= nearlyAlways*float64(len(tops)) {
						return planes
					}
				}
			}
		}
	}
	return nil
}

// A top is the place in a block of the highest reading, while one proposition held.
type top struct{ at, proposition int }

func (w *walk) tops(block []int) (tops []top) {
	for _, g := range w.glimpses {
		if bits.OnesCount64(uint64(g.labels)) == 1 {
			highest := slices.MaxFunc(block, func(a, b int) int { return cmp.Compare(g.view[a], g.view[b]) })
			tops = append(tops, top{slices.Index(block, highest), bits.TrailingZeros64(uint64(g.labels))})
		}
	}
	return tops
}

// assign gives each proposition the ring that most often had its top, unless another has that. It counts those tops.
func (w *walk) assign(block []int, s layout, tops []top) (planes []formats.Plane, told int) {
	taken := make([]bool, s.planes)
	for p := range w.held.All {
		votes := make([]int, s.planes)
		for _, t := range tops {
			if t.proposition == p {
				votes[s.plane(t.at)]++
			}
		}
		if ring := slices.Index(votes, slices.Max(votes)); votes[ring] > 0 && !taken[ring] {
			planes, told, taken[ring] = append(planes, formats.Plane{Proposition: p, Cells: s.cut(block, ring)}), told+votes[ring], true
		}
	}
	return planes, told
}
