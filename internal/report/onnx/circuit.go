package onnx

import (
	"slices"

	"parmod/formats"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/monitor"
	"parmod/internal/report/program"
)

// The input that carries the memory of requirements' monitors, and the output that has the status of each.
const monitorsName, requirementsName = "monitors", "requirements"

// A circuit adds [formats.Monitors] to a graph. Its memory is a matrix of int64, with a column for each counter and
// automaton, and for each step of a delay. Every other tensor is one column.
type circuit struct {
	*graph
	*formats.Monitors
	atoms  map[string]string
	places []int // where each node's memory starts, and where the last one's ends
	zero   string
}

func newCircuit(g *graph, m *formats.Monitors, atoms map[string]string) *circuit {
	c := &circuit{graph: g, Monitors: m, atoms: atoms, places: []int{0}}
	for i, n := range m.Nodes {
		width := map[string]int{formats.NodeDelay: n.Steps, formats.NodeSince: 1, formats.NodeTimer: 1, formats.NodeAutomaton: 1}[n.Op]
		c.places = append(c.places, c.places[i]+width)
	}
	return c
}

// watch declares the memory of the monitors and moves them, with the DFA of the phases.
func (b *builder) watch(c *circuit, step func(q string) string, q string) (t standing) {
	width, where := max(c.places[len(c.Nodes)], 1), b.op("Where").of
	memory := b.input(monitorsName, typeInt64, width)
	blank := b.op("Sub").of(memory, memory)
	c.zero = b.columns(blank, 0, 1)
	next, statuses := c.step(memory)
	t.acting, t.violated, t.over = b.resume(step(q)), c.any(statuses, monitor.Violated), c.isOver(statuses)
	t.accepted = b.op("Not").of(b.op("Or").of(t.violated, c.any(statuses, monitor.Owing)))
	if b.program.After.Mode == program.Restart {
		initial := b.op("Add").of(b.reshape(c.zero), b.ints(b.policy.Ranks.DFA.Initial))
		afresh, again := c.step(blank)
		spent := c.isOver(again)
		next = where(b.reshape(t.over, 1), where(b.reshape(spent, 1), blank, afresh), next)
		t.acting = where(t.over, where(spent, initial, b.resume(step(initial))), t.acting)
	}
	if t.next = t.acting; b.program.After.Mode == program.Idle || b.program.After.Mode == program.Fallback {
		b.stopped = t.over
	}
	if c.Inputs() > 0 {
		b.known[program.Shown] = c.show(next)
	}
	t.finish = func() {
		b.output(program.Next(monitorsName), next, typeInt64, width)
		b.output(requirementsName, statuses, typeInt64, len(c.Requirements))
	}
	return t
}

// any returns whether any requirement has a status, with no columns.
func (c *circuit) any(statuses string, status monitor.Status) string {
	return c.cast(c.op("ReduceMax").along(1).of(c.float(c.op("Equal").of(statuses, c.ints(int(status))))), typeBool)
}

func (c *circuit) isOver(statuses string) string {
	open := c.op("Or").of(c.any(statuses, monitor.Holding), c.any(statuses, monitor.Owing))
	return c.op("Or").of(c.any(statuses, monitor.Violated), c.op("Not").of(open))
}

// step returns the next memory, and the [monitor.Status] of each requirement.
func (c *circuit) step(memory string) (next, statuses string) {
	values, kept := make([]string, len(c.Nodes)), make([]string, len(c.Nodes))
	for i := range c.Nodes {
		var args []string
		for _, arg := range c.Nodes[i].Args {
			args = append(args, values[arg])
		}
		switch n := &c.Nodes[i]; n.Op {
		case formats.NodeAtom:
			values[i] = c.atoms[c.Atoms[n.Atom]]
		case formats.NodeNot:
			values[i] = c.op("Not").of(args...)
		case formats.NodeAnd:
			values[i] = c.fold("And", c.op("Equal").of(c.zero, c.zero), args)
		case formats.NodeOr:
			values[i] = c.fold("Or", c.op("Less").of(c.zero, c.zero), args)
		case formats.NodeIn:
			values[i] = c.op("Equal").of(kept[n.Args[0]], c.ints(n.State))
		default:
			values[i], kept[i] = c.recall(n, c.columns(memory, c.places[i], c.places[i+1]), args)
		}
	}
	var columns []string
	for _, r := range c.Requirements {
		status := c.ints(int(monitor.Owing))
		for _, signal := range [][2]int{{r.Holds, int(monitor.Holding)}, {r.Met, int(monitor.Met)}, {r.Lost, int(monitor.Violated)}} {
			status = c.op("Where").of(values[signal[0]], c.ints(signal[1]), status)
		}
		columns = append(columns, status)
	}
	if kept = slices.DeleteFunc(kept, func(x string) bool { return x == "" }); len(kept) == 0 {
		return memory, c.join(columns...)
	}
	return c.join(kept...), c.join(columns...)
}

func (c *circuit) fold(op, first string, rest []string) string {
	for _, x := range rest {
		first = c.op(op).of(first, x)
	}
	return first
}

// recall returns the value of a node that has memory, and its next memory.
func (c *circuit) recall(n *formats.Node, memory string, args []string) (value, next string) {
	where, above := c.op("Where").of, func(x string, n int) string { return c.op("Greater").of(x, c.ints(n)) }
	switch n.Op {
	case formats.NodeDelay:
		line := c.join(memory, c.cast(args[0], typeInt64))
		return above(c.columns(line, 0, 1), 0), c.columns(line, 1, n.Steps+1)
	case formats.NodeSince:
		running, later := c.op("And").of(args[0], above(memory, 0)), memory
		if n.Steps >= 0 {
			running, later = c.op("And").of(running, c.op("Not").of(above(memory, n.Steps))), c.op("Add").of(memory, c.ints(1))
		}
		next = where(args[1], c.ints(1), where(running, later, c.zero))
		return above(next, 0), next
	case formats.NodeTimer:
		running := c.op("And").of(args[0], c.op("Or").of(above(memory, 0), args[1]))
		next = where(running, where(above(memory, n.Steps), memory, c.op("Add").of(memory, c.ints(1))), c.zero)
		return above(next, n.Steps), next
	}
	var roots, accepting []int
	var table []dfa.Decision
	for q, s := range n.States {
		roots, accepting = append(roots, s.Next), append(accepting, map[bool]int{true: 1}[s.Accepting])
		table = append(table, dfa.Decision{Next: [2]int{q, q}})
	}
	for _, d := range n.Decisions {
		table = append(table, dfa.Decision{Prop: d.Arg, Next: [2]int{d.Else, d.Then}})
	}
	next = c.reshape(c.decider(roots, table, args)(memory), 1)
	return above(c.op("Gather").of(c.ints(accepting...), next), 0), next
}

// show returns what a policy is given for a memory, as floats.
func (c *circuit) show(memory string) string {
	var parts []string
	for i, n := range c.Nodes {
		if n.Inputs() == 0 {
			continue
		}
		count := c.columns(memory, c.places[i], c.places[i+1])
		if n.Op == formats.NodeAutomaton {
			var table []float32
			for _, s := range n.States {
				for _, x := range s.Inputs {
					table = append(table, float32(x))
				}
			}
			parts = append(parts, c.op("Gather").of(c.floats(table, len(n.States), n.Inputs()), c.reshape(count)))
			continue
		}
		running := c.float(c.op("Greater").of(count, c.ints(0)))
		if parts = append(parts, running); n.Inputs() > 1 {
			left := c.op("Div").of(c.float(c.op("Sub").of(c.ints(n.Steps+1), count)), c.scalar(float32(n.Steps)))
			parts = append(parts, c.op("Mul").of(running, left))
		}
	}
	return c.join(parts...)
}
