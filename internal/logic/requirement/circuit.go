package requirement

import (
	"fmt"
	"maps"
	"slices"

	"parmod/formats"
	"parmod/internal/logic/ltlf"
)

// A signal is a node of a circuit: a truth value at every step, which depends on no later one.
type signal = int

// The signals that every circuit starts with.
const (
	never signal = iota
	ever
	later // every step but the first
	first
)

// A circuit collects nodes. Equal ones are shared, and constants are folded.
type circuit struct {
	nodes []formats.Node
	known map[string]signal
}

func newCircuit() *circuit {
	c := &circuit{known: map[string]signal{}}
	c.add(formats.Node{Op: formats.NodeOr})
	c.add(formats.Node{Op: formats.NodeAnd})
	c.not(c.add(formats.Node{Op: formats.NodeDelay, Args: []int{ever}, Steps: 1}))
	return c
}

// attempt keeps what build adds only if that succeeds.
func (c *circuit) attempt(build func() bool) bool {
	before := slices.Clone(c.nodes)
	if build() {
		return true
	}
	c.nodes = before
	maps.DeleteFunc(c.known, func(_ string, s signal) bool { return s >= len(before) })
	return false
}

func (c *circuit) add(n formats.Node) signal {
	key := fmt.Sprint(n.Op, n.Args, n.Atom, n.Steps, n.State)
	if s, ok := c.known[key]; ok && n.Op != formats.NodeAutomaton {
		return s
	}
	c.known[key], c.nodes = len(c.nodes), append(c.nodes, n)
	return len(c.nodes) - 1
}

// show has a policy see the counter of a signal, if that has one.
func (c *circuit) show(s signal) signal {
	if n := &c.nodes[s]; n.Counts() {
		n.Shown = true
	}
	return s
}

func (c *circuit) not(s signal) signal {
	switch n := &c.nodes[s]; {
	case s == never || s == ever:
		return ever - s
	case n.Op == formats.NodeNot:
		return n.Args[0]
	}
	return c.add(formats.Node{Op: formats.NodeNot, Args: []int{s}})
}

func (c *circuit) and(args ...signal) signal { return c.gate(formats.NodeAnd, ever, args) }
func (c *circuit) or(args ...signal) signal  { return c.gate(formats.NodeOr, never, args) }

func (c *circuit) gate(op string, neutral signal, args []signal) signal {
	args = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(args))), func(s signal) bool { return s == neutral })
	switch {
	case slices.Contains(args, ever-neutral):
		return ever - neutral
	case len(args) == 1:
		return args[0]
	}
	return c.add(formats.Node{Op: op, Args: args})
}

// since holds if an event was at most some steps ago, with hold true at every step after it.
func (c *circuit) since(hold, event signal, steps int) signal {
	switch {
	case steps == 0 || hold == never || event == never || event == ever:
		return event
	case steps == Unbounded && hold == ever && event == first:
		return ever
	}
	return c.add(formats.Node{Op: formats.NodeSince, Args: []int{hold, event}, Steps: steps})
}

// timer holds if an event was at least some steps ago, with hold true at that step and ever since.
func (c *circuit) timer(hold, event signal, steps int) signal {
	switch {
	case hold == never || event == never:
		return never
	case steps == 0 && event == ever:
		return hold
	case steps == 0 && hold == ever:
		return c.since(ever, event, Unbounded)
	}
	return c.add(formats.Node{Op: formats.NodeTimer, Args: []int{hold, event}, Steps: steps})
}

// recent holds if an event was fewer than some steps ago, which may be unbounded.
func (c *circuit) recent(hold, event signal, steps int) signal {
	if steps == 0 {
		return never
	}
	return c.since(hold, event, less(steps, 1))
}

// delay is what a signal was some steps ago. A policy sees how long ago it last held.
func (c *circuit) delay(s signal, steps int) signal {
	switch {
	case steps == 0 || s == never:
		return s
	case s == ever:
		return c.show(c.timer(ever, ever, steps))
	case s == first: // it comes once, and so needs no line of bits
		return c.and(c.timer(ever, ever, steps), c.show(c.since(ever, first, steps)))
	}
	c.show(c.since(ever, s, steps))
	return c.add(formats.Node{Op: formats.NodeDelay, Args: []int{s}, Steps: steps})
}

// once holds if a signal did within some bounds, counted backwards.
func (c *circuit) once(s signal, from, to int) signal {
	switch {
	case to == Unbounded:
		return c.show(c.timer(ever, s, from))
	case s == first:
		return c.and(c.show(c.timer(ever, ever, from)), c.show(c.since(ever, first, to)))
	}
	return c.show(c.since(ever, c.delay(s, from), to-from))
}

// signal returns that of a formula which does not look ahead.
func (c *circuit) signal(f *Formula) signal {
	args := make([]signal, len(f.Args))
	for i, arg := range f.Args {
		args[i] = c.signal(arg)
	}
	switch f.Op {
	case ltlf.Prop:
		return c.add(formats.Node{Op: formats.NodeAtom, Atom: f.Atom})
	case ltlf.Not:
		return c.not(args[0])
	case ltlf.And, ltlf.True:
		return c.and(args...)
	case ltlf.Implies:
		return c.or(c.not(args[0]), args[1])
	case ltlf.Once:
		return c.once(args[0], f.From, f.To)
	case ltlf.Since:
		core := c.show(c.since(args[0], args[1], less(f.To, f.From)))
		return c.and(c.not(c.show(c.recent(ever, c.not(args[0]), f.From))), c.delay(core, f.From))
	}
	return c.or(args...)
}

// finish returns the nodes that some requirements use or that are shown, and renumbers the requirements' own.
func (c *circuit) finish(requirements []formats.Requirement) (nodes []formats.Node) {
	var outputs []*int
	for i := range requirements {
		r := &requirements[i]
		outputs = append(outputs, &r.Breaks, &r.Lost, &r.Met, &r.Holds)
		for j := range r.Waits {
			if outputs = append(outputs, &r.Waits[j].While, &r.Waits[j].For); r.Waits[j].Timer >= 0 {
				outputs = append(outputs, &r.Waits[j].Timer)
			}
		}
	}
	used, place := make([]bool, len(c.nodes)), make([]int, len(c.nodes))
	for _, s := range outputs {
		used[*s] = true
	}
	for s, n := range slices.Backward(c.nodes) {
		for _, arg := range n.Args {
			used[arg] = used[arg] || used[s] || n.Shown
		}
	}
	for s, n := range c.nodes {
		if used[s] || n.Shown {
			n.Args = slices.Clone(n.Args)
			for i, arg := range n.Args {
				n.Args[i] = place[arg]
			}
			place[s], nodes = len(nodes), append(nodes, n)
		}
	}
	for _, s := range outputs {
		*s = place[*s]
	}
	return nodes
}
