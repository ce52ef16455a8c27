package requirement

import (
	"cmp"
	"slices"

	"parmod/formats"
	"parmod/internal/logic/ltlf"
)

// Duties follow a formula that is due at every step at which some signal holds. However many of those steps
// overlap, one counter serves an operator: of two deadlines only the earlier matters, and of two spans the later.
type duties struct {
	*circuit
	// Strictly, the signals also tell exactly when a trace that ends leaves a bounded operator undecided.
	strictly bool

	broken    []signal // this step fails a duty
	owed      []signal // one would fail if the trace ended here
	undecided []signal // a bounded operator reaches past this step
	pending   []signal // any other operator does
	waits     []formats.Wait
}

// add makes a formula in normal form due at the steps of a signal. It fails for one that counters cannot follow.
func (d *duties) add(due signal, f *Formula) bool {
	if !f.future {
		d.broken = append(d.broken, d.and(due, d.not(d.signal(f))))
		return true
	}
	switch f.Op {
	case ltlf.And:
		return !slices.ContainsFunc(f.Args, func(arg *Formula) bool { return !d.add(due, arg) })
	case ltlf.Or:
		now, later := split(f.Args)
		return d.either(d.and(due, d.not(d.signal(apply(ltlf.Or, now...)))), later)
	case ltlf.Next, ltlf.WeakNext:
		if d.pending = append(d.pending, due); f.Op == ltlf.Next {
			d.owed = append(d.owed, due)
		}
		return d.add(d.delay(due, 1), f.Args[0])
	case ltlf.Always:
		d.span(f, d.recent(ever, due, f.To))
		return d.add(d.once(due, f.From, f.To), f.Args[0])
	case ltlf.Release:
		return d.release(due, f)
	}
	return d.until(due, f)
}

// span notes a signal which says that an operator reaches past this step.
func (d *duties) span(f *Formula, reaches signal) {
	switch {
	case f.bounded():
		d.undecided = append(d.undecided, reaches)
	case f.Op == ltlf.Eventually || f.Op == ltlf.Until:
		d.owed = append(d.owed, reaches)
	default:
		d.pending = append(d.pending, reaches)
	}
}

func (d *duties) release(due signal, f *Formula) bool {
	left, right := f.sides()
	if left.future || f.From > 0 {
		return false
	}
	frees := d.signal(left)
	held := d.not(d.delay(frees, 1))
	d.span(f, d.and(d.recent(held, due, f.To), d.not(frees)))
	return d.add(d.show(d.since(held, due, f.To)), right)
}

func (d *duties) until(due signal, f *Formula) bool {
	left, right := f.sides()
	if f.From > 0 {
		before := d.recent(ever, due, f.From)
		if d.span(f, before); !d.add(before, left) {
			return false
		}
		due = d.delay(due, f.From)
	}
	steps := less(f.To, f.From)
	switch {
	case steps == 0:
		return d.add(due, right)
	case right.future:
		return left == truth && f.bounded() && d.settle(due, steps, right)
	}
	goal := d.signal(right)
	waiting := d.timer(d.not(goal), due, 0)
	d.span(f, waiting)
	if wait := (formats.Wait{While: waiting, For: goal, Timer: -1}); f.bounded() {
		d.deadline(wait, d.timer(d.not(goal), due, steps), ever)
	} else {
		d.show(waiting)
		d.waits = append(d.waits, wait)
	}
	return d.add(waiting, left)
}

// deadline adds a wait that fails once a timer has run out, at the steps of a signal.
func (d *duties) deadline(wait formats.Wait, timer, failing signal) {
	if d.broken = append(d.broken, d.and(d.show(timer), failing)); d.nodes[timer].Op == formats.NodeTimer {
		wait.Timer = timer
	}
	d.waits = append(d.waits, wait)
}

// settle follows eventually[0, steps] always[0, hold] s. That fails at a step without s, from the deadline on,
// unless s has held for long enough before.
func (d *duties) settle(due signal, steps int, f *Formula) bool {
	switch {
	case f.Op != ltlf.Always || f.From > 0:
		return false
	case !f.bounded(): // what holds for good from some step up to the deadline does so from the deadline
		return !d.strictly && d.add(due, within(ltlf.Always, steps, Unbounded, f.Args[0]))
	case f.Args[0].future:
		return false
	}
	goal, hold := d.signal(f.Args[0]), f.To
	unsettled, old := d.not(d.show(d.timer(goal, ever, hold))), d.delay(due, hold)
	waiting := d.or(d.recent(ever, due, hold), d.timer(unsettled, old, 0))
	d.undecided = append(d.undecided, waiting)
	d.deadline(formats.Wait{While: waiting, For: goal, Timer: -1}, d.timer(unsettled, old, max(steps-hold, 0)), d.not(goal))
	if steps < hold {
		d.broken = append(d.broken, d.and(d.once(due, steps, hold), d.not(goal)))
	}
	return true
}

// either follows a disjunction. If its shortest part is eventually[0, n] s, the rest falls due once that has failed.
func (d *duties) either(due signal, parts []*Formula) bool {
	if len(parts) == 1 {
		return d.add(due, parts[0])
	}
	parts = slices.SortedStableFunc(slices.Values(parts), func(a, b *Formula) int { return cmp.Compare(uint(a.To), uint(b.To)) })
	reaches := func(f *Formula) bool { return f.Op == ltlf.Eventually && f.From == 0 && !f.Args[0].future }
	if !reaches(parts[0]) || !parts[0].bounded() {
		return false
	}
	steps, goals := parts[0].To, []*Formula{parts[0].Args[0]}
	var rest []*Formula
	for _, f := range parts[1:] {
		switch {
		case reaches(f):
			goals, rest = append(goals, f.Args[0]), append(rest, within(f.Op, 0, less(f.To, steps), f.Args...))
		case (f.Op == ltlf.Eventually || f.Op == ltlf.Always) && f.From >= steps && f.bounded():
			rest = append(rest, within(f.Op, f.From-steps, f.To-steps, f.Args...))
		default:
			return false
		}
	}
	unmet := d.not(d.signal(apply(ltlf.Or, goals...)))
	d.undecided = append(d.undecided, d.recent(unmet, d.and(due, unmet), steps))
	return d.either(d.and(d.delay(due, steps), d.show(d.timer(unmet, ever, steps))), rest)
}
