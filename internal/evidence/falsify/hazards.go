package falsify

import (
	"math"
	"slices"
	"strings"

	"parmod/internal/product"
)

// A hazard is one way to fail. At each step it gives an episode a score, from that step and those before it alone,
// which rises to about 0 as the episode nears failing in that way. A poor score costs precision, and adds no bias.
type hazard struct {
	name     string
	failures int64      // among the sampled episodes
	kept     int        // of its failures, as counterexamples
	pool     []particle // the sampled episodes that came nearest
	peaks    []float64  // of them all
}

func (h *hazard) title() string { return strings.TrimSuffix(h.name, lately) }

// Scores below minus this are those of a deadline that has yet to be set off.
const untriggered = 1e6

// shortfall returns how far a score is from failing, or from setting its deadline off.
func shortfall(score float64) float64 {
	if score <= -untriggered {
		return -score - untriggered
	}
	return -score
}

// grades returns the peaks of the sampled episodes that did not fail, once they are sorted.
func (h *hazard) grades() []float64 {
	return slices.DeleteFunc(slices.Clone(h.peaks), func(x float64) bool { return math.IsInf(x, 0) })
}

// isGraded reports whether some episodes that did not fail came nearer to it than others.
func (h *hazard) isGraded() bool {
	grades := h.grades()
	return len(grades) > 0 && (grades[0] > grades[len(grades)-1] || len(grades)+int(h.failures) < len(h.peaks))
}

// depth guesses how many levels lie between sampling and failure, by drawing the tail of the peaks on.
func (h *hazard) depth() float64 {
	const fewest, span, unknown = 4, 16, 8
	grades := h.grades()
	high := max(len(h.peaks)/span/span, fewest)
	low := min(span*high, len(grades)-1)
	if low <= high || grades[high]-grades[low] > untriggered/2 {
		return unknown
	}
	if grades[high] == grades[low] && grades[0] > grades[high] { // the scores are coarse
		return unknown
	}
	pace := (grades[high] - grades[low]) / levelsIn(float64(low)/float64(high))
	return levelsIn(float64(len(h.peaks))/float64(high)) + max(shortfall(grades[high]), 0)/max(pace, 1e-300)
}

// A gauge knows the hazards of a task.
type gauge interface {
	// calibrate may learn from the first episodes, before any is measured.
	calibrate(episodes []*Episode)
	// measure gives scores in the order of their steps. If the episode failed, it returns when and of what.
	measure(e *Episode, score func(hazard string, step int, score float64)) (blamed string, step int)
}

func newGauge(task *product.Task) gauge {
	if task.Ranks.DFA.Monitors != nil {
		return newChecklist(task)
	}
	return newAutomaton(task)
}

// A reading is what the hazards make of an episode.
type reading struct {
	rises  map[*hazard][]rise
	blamed *hazard // nil if it did not fail
}

// read measures an episode. Unless it may add hazards, a failure of an unknown one is put down to the first.
func (s *search) read(e *Episode, adds bool) reading {
	find := func(name string) *hazard {
		if s.named[name] == nil && adds && len(s.hazards) < mostHazards {
			s.named[name] = &hazard{name: name}
			s.hazards = append(s.hazards, s.named[name])
		}
		return s.named[name]
	}
	r := reading{rises: map[*hazard][]rise{}}
	blamed, end := s.measure(e, func(name string, step int, score float64) {
		if h := find(name); h != nil && score > (particle{rises: r.rises[h]}).peak() {
			r.rises[h] = append(r.rises[h], rise{step, min(score, math.MaxFloat64)})
		}
	})
	if e.Outcome == product.Accepted {
		end = e.Length
	}
	for h, rises := range r.rises { // nothing can branch off once the outcome is settled
		r.rises[h] = slices.DeleteFunc(rises, func(r rise) bool { return r.step >= end })
	}
	if e.Outcome != product.Accepted {
		if e.blamed, r.blamed = blamed, find(blamed); r.blamed == nil {
			r.blamed = s.hazards[0]
		}
		r.rises[r.blamed] = append(r.rises[r.blamed], rise{end, math.Inf(1)})
	}
	return r
}

// cause names how an episode ended, for a failure that is no other hazard's.
func cause(outcome product.Outcome) string {
	return [...]string{product.Accepted: "none", product.Violated: "violated", product.Terminated: "terminated", product.TimedOut: "timeout", product.Faulted: "fault"}[outcome]
}
