package train

import (
	"math"
	"math/bits"

	"parmod/internal/compute/flat"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/learn"
	"parmod/internal/train/explore"
)

// This file has how an explorer counts states, keeps the rare ones, and starts from them again. With a chart
// that is only a search for the exit, cell by cell, since the chart then shows the policy the way.

const (
	// archiveGap is the least steps between two states that a lane gives to the archive, and between
	// two reviews of it.
	archiveGap = 8
	// archiveShare is the share of episodes that start in the archive while no exit is found.
	archiveShare = 0.5
	// Below an exit rate of fewExits, some of the lanes start in the archive every time, and scout.
	fewExits = 0.05
	// More of them do while the chart shows the way for less than mostlyCharted of the last chartedSteps.
	mostlyCharted, chartedSteps = 0.75, 256
)

// searchesByChart reports whether the sampler's scouts go from cell to cell of a chart.
func (s *sampler) searchesByChart() bool { return s.agent.chart != nil && s.Config.Scout > 0 }

// newCounter returns one for the variables that [explorer.describe] lists.
func newCounter(s *sampler) *explore.Counter {
	if s.searchesByChart() {
		return explore.NewCounter([]bool{true})
	}
	spec, whole := s.Task.Spec, make([]bool, len(s.unpictured)+bits.OnesCount64(uint64(s.Task.Used())))
	for at, i := range s.unpictured {
		whole[at] = spec.Variables != nil && spec.Variables[i].Kind != space.Real
	}
	return explore.NewCounter(whole)
}

// describe returns the variables by which the state of a lane is counted.
func (e *explorer) describe(lane int) []float32 {
	s := e.sampler
	reading := s.lanes.Reading(lane)
	if e.variables = e.variables[:0]; s.searchesByChart() {
		e.variables = append(e.variables, s.agent.chart.Name(reading.State))
		return e.variables
	}
	for _, i := range s.unpictured {
		e.variables = append(e.variables, env.Bounded(reading.State[i], space.Infinite))
	}
	for p := range s.Task.Used().All { // a margin is a variable too, and the one that most concerns the task
		e.variables = append(e.variables, env.Bounded(reading.Margins[p], space.Infinite))
	}
	return e.variables
}

// visit counts the state of a lane, and returns its novelty, from 0 to 1.
func (e *explorer) visit(lane int) float64 {
	rarity := e.counter.Visit(env.Row(e.atoms, lane, e.counter.Atoms()), e.describe(lane), e.sampler.lanes.Q[lane])
	if e.waits[lane] = max(0, e.waits[lane]-1); e.wants(lane, rarity) {
		e.rare, e.waits[lane] = append(e.rare, lane), archiveGap
	}
	return math.Sqrt(min(1, rarity))
}

// wants reports whether the state of a lane is to be archived.
func (e *explorer) wants(lane int, rarity float64) bool {
	switch {
	case e.archive == nil:
		return false
	case e.sampler.searchesByChart():
		return rarity >= 1 // it is the first in its cell
	}
	return e.waits[lane] == 0 && e.archive.Wants(rarity)
}

// archiveRareStates follows the visits of a step.
func (e *explorer) archiveRareStates() error {
	if e == nil || e.archive == nil {
		return nil
	}
	s := e.sampler
	if err := s.lanes.Snapshot(flat.Resize(&e.snapshots, len(e.rare)), e.rare); err != nil {
		return err
	}
	for i, lane := range e.rare {
		slot := e.archive.Add(env.Row(e.atoms, lane, e.counter.Atoms()))
		start := s.startAt(lane, e.snapshots[i])
		if s.Config.Scout > 0 { // a random walk is no measure of the time that it takes to get there
			start.T = min(start.T, s.Task.Spec.Horizon/2)
		}
		e.kept.put(slot, start)
		for other := range e.slots {
			if e.slots[other] == slot {
				e.slots[other] = learn.None
			}
		}
	}
	if e.rare = e.rare[:0]; s.taken%archiveGap == 0 && e.effort() > 0 {
		e.archive.Review()
	}
	return nil
}

// searchers returns how many of the lanes are to do nothing but start in the archive.
func (e *explorer) searchers() (lanes int) {
	s := e.sampler
	for aim, rate := range e.exitRates {
		if s.Config.Scout == 0 || rate >= fewExits || !s.aimer.inUse(aim) {
			continue
		}
		quarters := 2
		if s.searchesByChart() {
			if quarters = 3; e.charted[aim] >= mostlyCharted {
				quarters = 1 // there may yet be a shorter way
			}
		}
		lanes = max(lanes, s.Config.Envs*quarters/4)
	}
	return lanes
}

// pick returns a start from the archive for a lane's next episode, or nil for an ordinary one.
func (e *explorer) pick(lane int) *Start {
	if e == nil || e.archive == nil || e.archive.Len() == 0 {
		return nil
	}
	s := e.sampler
	if lane >= e.searchers() && (s.searchesByChart() || s.random.Float64() >= archiveShare*e.effort()) {
		return nil
	}
	e.cutoff.Excursion(lane)
	var rare bool
	if e.slots[lane], rare = e.archive.Pick(s.random); rare && s.Config.Scout > 0 && e.exitRate() < fewExits {
		e.scouts.Send(lane, 1+s.random.IntN(2*s.Config.Scout))
	}
	return &e.kept.starts[e.slots[lane]]
}
