// Package route chooses among the ways that a task offers, by what training has measured.
//
// The DFA says which ways there are, but not which of them is long, blocked or a dead end. So an
// agent in a state with several can be given an aim: one way that it must take. Samplers report each
// [Attempt] to leave a state. From those a [Planner] works out which aim is best in each state, and
// which other still deserves a trial, and sends that back as [Directions].
package route

import (
	"fmt"
	"slices"

	"parmod/internal/base/state"
	"parmod/internal/compute/scalar"
	"parmod/internal/env"
	"parmod/internal/product"
)

const (
	// Free is the aim of an agent that may take any way. Aim i above it is the state's way i-1.
	Free = 0
	// None stands for no way.
	None = -1
	// mostAims bounds the ways of a state that are told apart. A state with more is always left freely.
	mostAims = 8
)

// A Map numbers the ways of a task. It does not change, and may be used from many goroutines.
//
// How hard a state is to leave depends on how it was entered, so each state has several entrances.
// Entrance q is a start in state q. The ways into a state that take the same event share a further one.
type Map struct {
	// Aims is the largest aim of any state.
	Aims int

	task    *product.Task
	ways    [][]product.Way // by state
	aims    []int           // the largest aim of each state
	leadsTo [][]int         // the entrance of each way of each state
	stateOf []int           // each entrance
	into    [][]int         // the entrances of each state
}

// NewMap returns the map of a task, or nil if that offers no choice.
func NewMap(task *product.Task) *Map {
	n := len(task.Rank)
	m := &Map{task: task, aims: make([]int, n), leadsTo: make([][]int, n), into: make([][]int, n)}
	for q := range n {
		m.stateOf, m.into[q] = append(m.stateOf, q), []int{q}
	}
	type arrival struct {
		in int
		by product.Event
	}
	entrances := map[arrival]int{}
	for q := range n {
		ways := task.Ways(q)
		m.ways = append(m.ways, ways)
		for _, w := range ways {
			at := arrival{w.To, w.Event}
			if _, known := entrances[at]; !known {
				entrances[at] = len(m.stateOf)
				m.into[w.To], m.stateOf = append(m.into[w.To], len(m.stateOf)), append(m.stateOf, w.To)
			}
			m.leadsTo[q] = append(m.leadsTo[q], entrances[at])
		}
		if task.OffersChoice(q) && len(ways) <= mostAims {
			m.aims[q] = len(ways)
		}
	}
	if m.Aims = slices.Max(m.aims); m.Aims == 0 {
		return nil
	}
	return m
}

// MostAims returns the largest aim of any state, which is Free in the nil map.
func (m *Map) MostAims() int {
	if m == nil {
		return Free
	}
	return m.Aims
}

// Guide returns an aim of a state in the terms of the rewards.
func (m *Map) Guide(q, aim int) product.Aim {
	if aim == Free {
		return 0
	}
	return m.ways[q][aim-1].Aim
}

// Taken returns the way by which some labels lead out of a state, or None. Of several, it prefers the aim.
func (m *Map) Taken(q, aim int, labels env.Labels) int {
	if aim != Free && m.task.Takes(q, m.ways[q][aim-1], labels) {
		return aim - 1
	}
	return slices.IndexFunc(m.ways[q], func(w product.Way) bool { return m.task.Takes(q, w, labels) })
}

// Entrance returns the entrance that a way of a state leads to.
func (m *Map) Entrance(q, way int) int { return m.leadsTo[q][way] }

// Enters reports whether a number is an entrance of a state.
func (m *Map) Enters(entrance, q int) bool {
	return entrance >= 0 && entrance < len(m.stateOf) && m.stateOf[entrance] == q
}

// HasAim reports whether a number is an aim of a state.
func (m *Map) HasAim(q, aim int) bool { return aim >= Free && aim <= m.aims[q] }

// An Attempt is one stay in a state of the DFA.
type Attempt struct {
	Entrance, Aim int
	Way           int // by which it left, or None if it failed
	Steps         int
}

// Attempts lists the attempts of a report.
func (m *Map) Attempts(c *state.Codec, attempts *[]Attempt) {
	var numbers []int64
	for _, a := range *attempts {
		numbers = append(numbers, int64(a.Entrance), int64(a.Aim), int64(a.Way), int64(a.Steps))
	}
	state.Slice(c, "attempts", &numbers)
	for ; len(numbers) >= 4 && c.Loading(); numbers = numbers[4:] {
		a := Attempt{int(numbers[0]), int(numbers[1]), int(numbers[2]), int(numbers[3])}
		if *attempts = append(*attempts, a); !m.isPossible(a) {
			c.Fail(fmt.Errorf("the task has no room for the attempt %+v", a))
		}
	}
}

func (m *Map) isPossible(a Attempt) bool {
	if a.Entrance < 0 || a.Entrance >= len(m.stateOf) {
		return false
	}
	q := m.stateOf[a.Entrance]
	return m.task.Rank[q] >= 0 && m.HasAim(q, a.Aim) && a.Way >= None && a.Way < len(m.ways[q]) && a.Steps >= 0
}

// Directions give two aims for each state. They are the same where nothing deserves a trial.
type Directions struct {
	Best  []int // the policy's
	Trial []int
	// Flow has, for each entrance, the share of episodes that would pass it under those aims if none failed.
	Flow []float64
}

// Fits reports whether directions give each state aims that it has, and each entrance a flow.
func (m *Map) Fits(d Directions) bool {
	fits := len(d.Best) == len(m.aims) && len(d.Trial) == len(m.aims) && len(d.Flow) == len(m.stateOf) &&
		!slices.ContainsFunc(d.Flow, func(x float64) bool { return x < 0 || !scalar.Finite(x) })
	for q := 0; q < len(m.aims) && fits; q++ {
		fits = m.HasAim(q, d.Best[q]) && m.HasAim(q, d.Trial[q])
	}
	return fits
}
