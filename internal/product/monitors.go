package product

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/flat"
	"parmod/internal/env"
	"parmod/internal/env/condition"
	"parmod/internal/env/space"
	"parmod/internal/logic/monitor"
	"parmod/internal/logic/requirement"
)

// This file has the layer that a task with conditions or monitors puts over its environment. It adds the
// conditions of the DFA to the propositions, and what the monitors show to the state. Snapshots carry the
// monitors' memory, so the rest of training needs to know nothing of it.

// An atom is a condition, or else one of the environment's propositions.
type atom struct {
	condition condition.Condition
	place     int
}

// extend binds the atoms of a task, and gives it the spec of its layer.
func (t *Task) extend() (err error) {
	doc, spec := &t.Ranks.DFA, *t.Env
	if doc.Monitors == nil && len(doc.Conditions) == 0 {
		return nil
	}
	if len(spec.State) == 0 {
		return fault.BadInput("a task with conditions or requirements needs a policy, and an environment, of its own").WithHint("give it to parmod-train")
	}
	names := doc.Propositions
	if doc.Monitors != nil {
		if t.Requirements, err = requirement.Of(doc); err != nil {
			return err
		}
		names = doc.Monitors.Atoms
	}
	spec.Propositions = slices.Clone(spec.Propositions)
	for i, name := range names {
		a, err := t.bindAtom(name)
		if err != nil {
			return err
		}
		if t.atoms = append(t.atoms, a); a.condition != nil && slices.Contains(doc.Propositions, name) {
			spec.Propositions, t.labelled = append(spec.Propositions, name), append(t.labelled, i)
		}
	}
	if n := len(spec.Propositions); n > env.MaxPropositions {
		return fault.BadInput("the environment's propositions and the task's conditions are %d together; there can be %d", n, env.MaxPropositions)
	}
	for i := range doc.Monitors.Inputs() {
		spec.State = append(slices.Clip(spec.State), fmt.Sprintf("monitors[%d]", i))
		if spec.Scale != nil {
			spec.Center, spec.Scale = append(slices.Clip(spec.Center), 0), append(slices.Clip(spec.Scale), 1)
		}
		if spec.Variables != nil {
			spec.Variables = append(slices.Clip(spec.Variables), space.Variable{Low: math.Inf(-1), High: math.Inf(1), Group: -1})
		}
	}
	spec.Reach = 0 // it does not hold for conditions
	t.Spec = &spec
	return nil
}

func (t *Task) bindAtom(name string) (a atom, err error) {
	if !slices.Contains(t.Ranks.DFA.Conditions, name) {
		if a.place, err = find(name, t.Env.Propositions, t.Ranks.DFA.Labels()); err != nil && slices.Contains(t.Env.State, name) {
			err = fault.BadInput("the task uses %q as a proposition, but it is a number", name).WithHint("compare it with something, as in %s > 0", name)
		}
		return a, err
	}
	if a.condition, err = condition.Compile(name, t.Env.State); err != nil {
		return a, fmt.Errorf("a condition of the task: %w", t.askForNames(err))
	}
	e, _ := condition.Parse(name) // it has just been compiled
	for _, variable := range e.Variables() {
		if v := (formats.Variable{Name: variable, Index: slices.Index(t.Env.State, variable)}); v.Index >= 0 && !slices.Contains(t.Variables, v) {
			t.Variables = append(t.Variables, v)
		}
	}
	return a, nil
}

// Scaled returns a task like t, whose monitors measure the margin of each atom in a unit.
func (t Task) Scaled(units []float64) *Task {
	t.units = units
	return &t
}

// Over returns an environment as the task sees it, with [Task.Spec]. One that is so already comes back as it is.
func (t *Task) Over(source env.Source) env.Source {
	if doc := &t.Ranks.DFA; doc.Monitors == nil && len(doc.Conditions) == 0 || source.Spec() == t.Spec {
		return source
	}
	return &layer{source, t}
}

type layer struct {
	env.Source
	task *Task
}

func (l *layer) Spec() *env.Spec { return l.task.Spec }

func (l *layer) Open(lanes int) (env.Batch, error) {
	inner, err := l.Source.Open(lanes)
	if err != nil {
		return nil, err
	}
	t := l.task
	b := &monitored{task: t, inner: inner, frame: env.NewFrame(t.Spec, lanes), lanes: make([]Monitored, lanes), scaled: make([]float64, len(t.atoms))}
	for i := range b.lanes {
		b.lanes[i] = Monitored{Holds: make([]bool, len(t.atoms)), Margins: make([]float64, len(t.atoms))}
	}
	if doc := t.Ranks.DFA.Monitors; doc != nil {
		b.monitors, b.frame.Layer = monitor.New(doc), b.lanes
		for i := range b.lanes {
			m := &b.lanes[i]
			m.Now, m.Before = make([]monitor.Standing, len(doc.Requirements)), make([]monitor.Standing, len(doc.Requirements))
			m.memory = make(monitor.Memory, b.monitors.Words())
		}
	}
	return b, nil
}

// Monitored is what the monitors make of a lane.
type Monitored struct {
	Now, Before []monitor.Standing // of each requirement, after the last step and before it
	Holds       []bool             // of each atom
	Margins     []float64          // of each atom, in its own units

	memory monitor.Memory
	broken uint32 // the last steps, in a row, that have broken a requirement
}

// Holding reports whether the episode would meet every requirement if it ended here.
func (m *Monitored) Holding() bool {
	return !slices.ContainsFunc(m.Now, func(s monitor.Standing) bool { return !s.Status.Holds() })
}

func (m *Monitored) settled() bool {
	return !slices.ContainsFunc(m.Now, func(s monitor.Standing) bool { return !s.Status.Settled() })
}

func (m *Monitored) violated() bool {
	return slices.ContainsFunc(m.Now, func(s monitor.Standing) bool { return s.Status == monitor.Violated })
}

type monitored struct {
	task     *Task
	inner    env.Batch
	frame    *env.Frame
	monitors *monitor.Monitors // nil for a task that has only conditions
	lanes    []Monitored

	scaled    []float64
	snapshots [][]byte
}

func (b *monitored) Frame() *env.Frame { return b.frame }

func (b *monitored) Reset(lanes []int, seeds []uint64) error {
	for _, lane := range lanes {
		clear(b.lanes[lane].memory)
		b.lanes[lane].broken = 0
	}
	return b.show(b.inner.Reset(lanes, seeds), lanes, true)
}

func (b *monitored) Step(lanes []int, actions []float64) error {
	return b.show(b.inner.Step(lanes, actions), lanes, true)
}

// show brings the frame of some lanes up to date, unless there is an error. Their monitors step if the state is new.
func (b *monitored) show(err error, lanes []int, isNew bool) error {
	if err != nil {
		return err
	}
	t, f, inner := b.task, b.frame, b.inner.Frame()
	own := *f
	*f = *inner
	f.State, f.Labels, f.Margins, f.Past, f.Layer = own.State, own.Labels, own.Margins, own.Past, own.Layer
	f.Replayed, inner.Replayed = own.Replayed+inner.Replayed, 0
	for _, lane := range lanes {
		m, state, margins := &b.lanes[lane], Row(f.State, len(b.lanes), lane), Row(f.Margins, len(b.lanes), lane)
		shown, added := state[copy(state, Row(inner.State, len(b.lanes), lane)):], copy(margins, Row(inner.Margins, len(b.lanes), lane))
		f.Labels[lane] = inner.Labels[lane]
		for i, a := range t.atoms {
			if a.condition != nil {
				m.Holds[i], m.Margins[i] = a.condition(state)
			} else {
				m.Holds[i], m.Margins[i] = f.Labels[lane].Has(a.place), margins[a.place]
			}
			if b.scaled[i] = m.Margins[i]; t.units != nil {
				b.scaled[i] /= t.units[i]
			}
		}
		for j, i := range t.labelled {
			if margins[added+j] = m.Margins[i]; m.Holds[i] {
				f.Labels[lane] |= 1 << (added + j)
			}
		}
		if b.monitors == nil {
			continue
		}
		if isNew && !f.Faulted[lane] {
			m.Now, m.Before = m.Before, m.Now
			b.monitors.Step(m.Now, m.memory, m.Holds, b.scaled)
			if m.broken++; !slices.ContainsFunc(m.Now, func(s monitor.Standing) bool { return s.Breaks }) {
				m.broken = 0
			}
		}
		b.monitors.Show(shown, m.memory)
	}
	return nil
}

// A snapshot ends with the memory, the count of broken steps, and the standings.
func (b *monitored) Snapshot(dst [][]byte, lanes []int) error {
	err := b.inner.Snapshot(dst, lanes)
	for i := 0; i < len(lanes) && err == nil; i++ {
		m := &b.lanes[lanes[i]]
		if dst[i], err = binary.Append(dst[i], binary.LittleEndian, []uint32(m.memory)); err == nil {
			dst[i], err = binary.Append(binary.LittleEndian.AppendUint32(dst[i], m.broken), binary.LittleEndian, m.Now)
		}
	}
	return err
}

func (b *monitored) Restore(lanes []int, snapshots [][]byte, seeds []uint64) error {
	inner := flat.Resize(&b.snapshots, len(lanes))
	for i, lane := range lanes {
		m := &b.lanes[lane]
		own := len(snapshots[i]) - 4*(len(m.memory)+1) - binary.Size(m.Now)
		if own >= 0 { // so there are bytes enough
			n, _ := binary.Decode(snapshots[i][own:], binary.LittleEndian, []uint32(m.memory))
			m.broken = binary.LittleEndian.Uint32(snapshots[i][own+n:])
			_, _ = binary.Decode(snapshots[i][own+n+4:], binary.LittleEndian, m.Now)
		}
		if own < 0 || b.monitors != nil && !b.monitors.Fits(m.memory) {
			clear(m.memory)
			return fault.BadInput("cannot restore a snapshot of %s: it lacks the state of the monitors", b.task.Spec.Name)
		}
		inner[i] = snapshots[i][:own:own]
	}
	return b.show(b.inner.Restore(lanes, inner, seeds), lanes, false)
}

// Monitored returns what the monitors make of a lane, or nil if the task has none. It is valid until the lane changes.
func (l *Lanes) Monitored(lane int) *Monitored {
	if l.monitored == nil {
		return nil
	}
	return &l.monitored[lane]
}

// Accepts reports whether the last step of a lane was an acceptance that its episode goes on from.
func (l *Lanes) Accepts(lane int) bool {
	return l.Reached[lane] != l.Q[lane] && (l.monitored == nil || l.monitored[lane].Holding())
}

// Impatient lanes bear a violation for this share of the horizon, and for at least so many steps.
const patienceShare, leastPatience = 32, 8

// monitoredOutcome says how an episode of some requirements stands. A violation does not end it.
func (l *Lanes) monitoredOutcome(lane int, terminated, timedOut bool) Outcome {
	switch m := &l.monitored[lane]; {
	case m.Holding() && (m.settled() || terminated && l.task.Ranks.AcceptTerminated):
		return Accepted
	case terminated:
		return Terminated
	case m.settled():
		return Violated
	case timedOut || l.Impatient && lane < len(l.Q)-1 && int(m.broken) > max(leastPatience, l.Horizon/patienceShare):
		return TimedOut
	}
	return Running
}

// Verdict returns the outcome of the whole episode in a lane, whose DFA has accepted so many times.
func (l *Lanes) Verdict(lane, laps int) Outcome {
	outcome, m := l.OutcomeIn(lane, l.Reached[lane]), l.Monitored(lane)
	switch {
	case m == nil:
		return l.task.Verdict(outcome, l.Reached[lane], laps)
	case outcome == TimedOut && m.Holding():
		return Accepted
	case outcome == TimedOut && m.violated():
		return Violated
	}
	return outcome
}
