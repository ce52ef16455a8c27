package route

import (
	"errors"
	"slices"

	"parmod/internal/base/state"
	"parmod/internal/compute/scalar"
)

// recentAttempts is about how many attempts the record of a leg is of.
const recentAttempts = 32

// A leg is the record of the attempts from one entrance with one aim.
type leg struct {
	spent float64 // steps, ever
	// The rest are sums in which old attempts have faded.
	tries float64
	steps float64   // of those that left
	taken []float64 // by way
}

func (l *leg) add(a Attempt) {
	const fade = 1 - 1.0/recentAttempts
	l.spent += float64(a.Steps)
	l.tries, l.steps = float64(fade*l.tries)+1, float64(fade*l.steps)
	for way := range l.taken {
		l.taken[way] = float64(fade * l.taken[way])
	}
	if a.Way != None {
		l.taken[a.Way]++
		l.steps += float64(a.Steps)
	}
}

func (l *leg) exits() (sum float64) {
	for _, n := range l.taken {
		sum += n
	}
	return sum
}

// works reports whether a fair share of recent attempts have left the state.
func (l *leg) works() bool { return l.steps > 0 && l.exits() >= 1+l.tries/4 }

// A record is all that has been measured.
type record struct {
	legs   [][]leg   // by entrance and aim
	resets []float64 // the attempts at each state that began with a reset
}

func newRecord(m *Map) record {
	r := record{legs: make([][]leg, len(m.stateOf)), resets: make([]float64, len(m.ways))}
	for entrance, q := range m.stateOf {
		for range m.aims[q] + 1 {
			r.legs[entrance] = append(r.legs[entrance], leg{taken: make([]float64, len(m.ways[q]))})
		}
	}
	return r
}

// Record takes in an attempt.
func (r *record) Record(a Attempt) {
	if r.legs[a.Entrance][a.Aim].add(a); a.Entrance < len(r.resets) {
		r.resets[a.Entrance]++
	}
}

func (r *record) everyLeg(yield func(*leg) bool) {
	for _, legs := range r.legs {
		for i := range legs {
			if !yield(&legs[i]) {
				return
			}
		}
	}
}

// totals returns the steps of all attempts, and the usual length of one that leaves its state.
func (r *record) totals() (spent, usual float64) {
	var exits, steps float64
	for l := range r.everyLeg {
		if spent += l.spent; l.works() { // each counts by its use, so that a few poor trials do not set the standard
			exits, steps = exits+l.spent*l.exits()/l.steps, steps+l.spent
		}
	}
	return spent, max(1, steps) / max(1, exits)
}

func (r *record) state(c *state.Codec) {
	var numbers []float64
	for l := range r.everyLeg {
		numbers = append(append(numbers, l.spent, l.tries, l.steps), l.taken...)
	}
	state.Array(c, "legs", numbers)
	state.Array(c, "resets", r.resets)
	if !c.Loading() {
		return
	}
	if slices.ContainsFunc(slices.Concat(numbers, r.resets), func(x float64) bool { return x < 0 || !scalar.Finite(x) }) {
		c.Fail(errors.New("the record of the ways has a count that cannot be"))
	}
	for l := range r.everyLeg {
		l.spent, l.tries, l.steps = numbers[0], numbers[1], numbers[2]
		numbers = numbers[3+copy(l.taken, numbers[3:]):]
	}
}
