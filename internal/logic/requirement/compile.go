package requirement

import (
	"fmt"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/ltlf"
)

// Compile returns the task of a list: its monitors, and the automaton of its progress. No automaton on the way
// may have more than some states.
func (l *List) Compile(maxStates int) (*formats.DFA, error) {
	c := newCircuit()
	m := &formats.Monitors{Step: l.Step, Atoms: append([]string{}, l.Atoms...)}
	var lines []string
	for _, r := range l.Requirements {
		monitor, err := c.monitor(r.Formula.normal(false), min(maxStates, mostStates))
		if err != nil {
			return nil, fmt.Errorf("the requirement %q: %w", r.Name, err)
		}
		monitor.Name, monitor.Formula = r.Name, r.Text
		m.Requirements, lines = append(m.Requirements, monitor), append(lines, r.Name+": "+r.Text)
	}
	m.Nodes = c.finish(m.Requirements)
	doc, err := l.progress(maxStates)
	if err != nil {
		return nil, err
	}
	doc.Formula, doc.Conditions, doc.Monitors = strings.Join(lines, "; "), l.Conditions, m
	doc.Version = doc.OldestVersion()
	if err := doc.Validate(); err != nil {
		return nil, fault.BadInput("%w", err).WithHint("a lower bound takes a bit of memory for each of its steps")
	}
	return doc, nil
}

// monitor returns the signals of a formula in normal form. It tries counters that look for a violation, then
// counters that look for the formula to be met, then its parts one by one, and at last an automaton.
func (c *circuit) monitor(f *Formula, maxStates int) (r formats.Requirement, err error) {
	d := duties{circuit: c}
	if c.attempt(func() bool { return d.add(first, f) }) {
		r = formats.Requirement{Breaks: c.or(d.broken...), Waits: d.waits}
		r.Lost = c.since(ever, r.Breaks, Unbounded)
		r.Holds = c.not(c.or(r.Lost, c.or(d.owed...)))
		r.Met = c.and(r.Holds, c.not(c.or(slices.Concat(d.undecided, d.pending)...)))
		return r, nil
	}
	if f.Op == ltlf.And || f.Op == ltlf.Or {
		return c.joined(f, maxStates)
	}
	d = duties{circuit: c, strictly: true}
	if c.attempt(func() bool { return d.add(first, f.normal(true)) }) {
		r.Met = c.show(c.since(ever, c.or(d.broken...), Unbounded))
		r.Holds = c.or(r.Met, c.or(d.owed...), c.or(d.undecided...))
		r.Lost = c.not(c.or(r.Holds, c.or(d.pending...)))
		r.Breaks = c.and(r.Lost, c.not(c.add(formats.Node{Op: formats.NodeDelay, Args: []int{r.Lost}, Steps: 1})))
		if goal := staysAt(f); goal != nil {
			r.Waits = []formats.Wait{{While: c.not(c.or(r.Met, r.Lost)), For: c.signal(goal), Timer: -1}}
		}
		return r, nil
	}
	return c.automaton(f, maxStates)
}

// staysAt returns the s of eventually always s, or nil.
func staysAt(f *Formula) *Formula {
	if f.Op == ltlf.Eventually && f.Args[0].Op == ltlf.Always && !f.Args[0].Args[0].future {
		return f.Args[0].Args[0]
	}
	return nil
}

// joined returns the signals of a conjunction or a disjunction, from a monitor for each part.
func (c *circuit) joined(f *Formula, maxStates int) (r formats.Requirement, err error) {
	var breaks, lost, met, holds []signal
	for _, part := range f.Args {
		p, err := c.monitor(part, maxStates)
		if err != nil {
			return r, err
		}
		breaks, lost, met, holds = append(breaks, p.Breaks), append(lost, p.Lost), append(met, p.Met), append(holds, p.Holds)
		r.Waits = append(r.Waits, p.Waits...)
	}
	if f.Op == ltlf.And {
		r.Breaks, r.Lost, r.Met, r.Holds = c.or(breaks...), c.or(lost...), c.and(met...), c.and(holds...)
		return r, nil
	}
	r.Lost, r.Met, r.Holds, r.Waits = c.and(lost...), c.or(met...), c.or(holds...), nil // no one part has to be met
	r.Breaks = c.and(r.Lost, c.or(breaks...))
	for _, s := range lost {
		c.show(s)
	}
	return r, nil
}
