package falsify

import "gonum.org/v1/gonum/stat"

// A wait is a step at which something is due.
type wait struct {
	kind     int     // waits of one kind share a pace
	left     int     // the steps until it is too late
	distance float64 // to what would end it, in the units of the margins
}

// A pace tells from a distance how many steps a wait will still take.
type pace struct {
	distances, steps []float64 // that were seen
	base, slope      float64
}

// paces has one for each kind of wait.
type paces map[int]*pace

// learn takes in the waits of an episode's steps, with nil where nothing is due.
func (p paces) learn(waits []*wait) {
	end := len(waits)
	for t := end - 1; t >= 0; t-- {
		w := waits[t]
		if w == nil {
			end = t
			continue
		}
		if p[w.kind] == nil {
			p[w.kind] = new(pace)
		}
		p[w.kind].distances, p[w.kind].steps = append(p[w.kind].distances, w.distance), append(p[w.kind].steps, float64(end-t))
	}
}

// fit draws a line through what was learned. It is level where distance tells nothing.
func (p paces) fit() {
	for _, each := range p {
		if each.base, each.slope = stat.LinearRegression(each.distances, each.steps, nil, false); !(each.slope > 0 && each.slope < 1e30) {
			each.base, each.slope = stat.Mean(each.steps, nil), 0
		}
		each.distances, each.steps = nil, nil
	}
}

// lateness returns by how many steps a wait is expected to miss its deadline.
func (p paces) lateness(w *wait) float64 {
	expected := 1.0
	if each := p[w.kind]; each != nil {
		expected = each.base + float64(each.slope*w.distance)
	}
	return expected - float64(w.left)
}
