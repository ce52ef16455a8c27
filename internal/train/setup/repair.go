package setup

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats/scalar"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/train/starts"
)

// This file has repair: extra starts, from the steps that led up to some failures.

// A repair is part of the origin, so a resumed run and the workers of a cluster need no files for it.
type repair struct{ starts.Buffer }

func (r *repair) state(c *state.Codec) {
	if c.Loading() {
		*r = repair{}
	}
	if r.Limit > 0 || c.Loading() {
		c.Optional("repair", func(c *state.Codec) {
			c.Int("count", &r.Limit, 1, mostRepairStarts)
			r.State(c, func(*starts.Start) error { return nil }) // RepairStart checks each that it gives
		})
	}
}

const (
	mostRepairStarts = 1 << 16
	aftermath        = 10 // steps
)

// Repairs reports whether the run has starts from counterexamples.
func (p *Plan) Repairs() bool { return len(p.origin.repair.Starts) > 0 }

// RepairStart returns one of those for three episodes in four, if it lies in an agent's phase, and otherwise nil.
// Half of them are to go on with the same randomness again, since fresh chance seldom repeats what was rare.
func (p *Plan) RepairStart(agent int, random rng.Stream) (start *starts.Start, again bool) {
	all := p.origin.repair.Starts
	if len(all) == 0 || random.IntN(4) == 0 {
		return nil, false
	}
	if start = &all[random.IntN(len(all))]; p.CheckStart(start) != nil || p.AgentOf(start.Q) != agent {
		return nil, false
	}
	return start, random.IntN(2) == 0
}

// Repairing returns a plan like p, which has an origin, with starts from some counterexamples by their names. It
// also returns how many starts those are.
func (p *Plan) Repairing(names []string, docs []*formats.Counterexample) (*Plan, int, error) {
	if !p.Snapshots || p.HasSkills() {
		return nil, 0, errors.New("this run has no start states: it takes snapshots, and a policy for one task")
	}
	batch, err := p.Observer.Watch(p.Source).Open(1)
	if err != nil {
		return nil, 0, err
	}
	c := p.copyCalibration()
	c.origin.repair = repair{starts.Buffer{Limit: mostRepairStarts}}
	for i, doc := range docs {
		if err := p.retrace(&c.origin.repair, batch, doc); err != nil {
			return nil, 0, fmt.Errorf("%s: %w", names[i], err)
		}
	}
	if len(c.origin.repair.Starts) == 0 {
		return nil, 0, errors.New("none has a step before its failure to start from")
	}
	plan, err := p.with(c)
	return plan, len(c.origin.repair.Starts), err
}

// leadUp returns the steps to start from before one that failed. Nothing tells when it became too late, so they lie
// ever further apart, back to the reset.
func leadUp(failure int) (steps []int) {
	for before := min(2, failure); before > 0 && before <= failure; before += (before + 2) / 3 {
		steps = append(steps, failure-before)
	}
	return steps
}

// retrace takes the actions of a counterexample, and saves the states that lead up to its failure.
func (p *Plan) retrace(into *repair, batch env.Batch, doc *formats.Counterexample) error {
	lane, frame, wanted, spec := []int{0}, batch.Frame(), leadUp(doc.Step), p.Task.Env
	if len(doc.Actions) > 0 && len(doc.Actions[0]) != spec.Size() {
		return fmt.Errorf("its actions have %d numbers, but those of %s have %d", len(doc.Actions[0]), spec.Name, spec.Size())
	}
	err := batch.Reset(lane, []uint64{doc.Seed})
	q := p.Task.Resume(p.Task.Start(frame.Labels[0]))
	for t := 0; err == nil && t < doc.Step && p.Network[q] != learn.None; t++ {
		if frame.Faulted[0] || frame.Terminated[0] || frame.Truncated[0] || len(doc.States) > 0 && !near(doc.States[t], frame.State[:len(spec.State)]) {
			return fmt.Errorf("it is no episode of %s: it goes another way at step %d", spec.Name, t)
		}
		snapshot, reseed := [][]byte{nil}, slices.IndexFunc(doc.Reseeds, func(r formats.Reseed) bool { return r.Step == t })
		if reseed >= 0 || slices.Contains(wanted, t) {
			err = batch.Snapshot(snapshot, lane)
		}
		if start := (starts.Start{Q: q, Snapshot: snapshot[0]}); slices.Contains(wanted, t) {
			if p.Config.KeepTime || p.Agents() == 1 {
				start.T = max(t, spec.Horizon-2*(doc.Step-t)-aftermath) // so that it ends soon after the place of the failure
			}
			into.Add(start)
		}
		if reseed >= 0 && err == nil {
			err = batch.Restore(lane, snapshot, []uint64{doc.Reseeds[reseed].Seed})
		}
		if err == nil {
			err = batch.Step(lane, slices.Clone(doc.Actions[t]))
		}
		q = p.Task.Resume(p.Task.Step(q, frame.Labels[0]))
	}
	return err
}

// near allows for a controller's action that was of a wider type than the environment is sent.
func near(a, b []float64) bool {
	const tolerance = 1e-3
	return slices.EqualFunc(a, b, func(x, y float64) bool { return scalar.EqualWithinAbsOrRel(x, y, tolerance, tolerance) })
}
