// Package monitor runs the monitors of a list of requirements over a trace, a step at a time.
//
// A step costs the same whatever the bounds, and allocates nothing. The memory of a trace is a fixed number
// of words: one for each counter, and a bit for each step of a lower bound.
package monitor

import (
	"math"

	"parmod/formats"
	"parmod/internal/env/condition"
)

// A Status says how a requirement stands.
type Status uint8

// The statuses. The last two are for good.
const (
	Holding Status = iota // it would be met if the trace ended here
	Owing                 // it would not, but still can be
	Met
	Violated
)

func (s Status) String() string { return [...]string{"holding", "owing", "met", "violated"}[s] }

// Holds reports whether a trace that ends so meets the requirement.
func (s Status) Holds() bool { return s == Holding || s == Met }

// Settled reports whether no later step can change the status.
func (s Status) Settled() bool { return s >= Met }

// Far is the margin of a step that could not have broken a requirement.
const Far = condition.MaxMargin

// A Standing is how a requirement stands after a step.
type Standing struct {
	Status Status
	// Breaks says that this step breaks the requirement, as later ones can again.
	Breaks bool
	// Margin is how far this step is from breaking it, in the units of its atoms' margins, up to Far.
	Margin float64
	// Waiting says that it has asked for something that has yet to come, and Distance how far off that is.
	Waiting  bool
	Distance float64
	// Left is the steps to its nearest deadline, and Spent the share of that deadline's time which has gone.
	// Left is -1 without one, and 0 once it has passed.
	Left  int32
	Spent float64
}

// Memory is all that monitors keep of a trace. It is all zeros before the first step.
type Memory []uint32

// Monitors step any number of traces, each with a memory of its own. They are for one goroutine.
type Monitors struct {
	doc     *formats.Monitors
	gates   []gate
	words   int
	values  []bool
	margins []float64 // what is remembered counts as infinitely true or false
}

// A gate is a node, with its place in the memory.
type gate struct {
	*formats.Node
	kind kind
	word int
}

type kind uint8

const (
	atom kind = iota
	not
	and
	or
	in
	delay // this and the rest have memory
	since
	timer
	automaton
)

var kinds = map[string]kind{
	formats.NodeAtom: atom, formats.NodeNot: not, formats.NodeAnd: and, formats.NodeOr: or, formats.NodeIn: in,
	formats.NodeDelay: delay, formats.NodeSince: since, formats.NodeTimer: timer, formats.NodeAutomaton: automaton,
}

// New returns the monitors of a valid document.
func New(doc *formats.Monitors) *Monitors {
	m := &Monitors{doc: doc, values: make([]bool, len(doc.Nodes)), margins: make([]float64, len(doc.Nodes))}
	for i := range doc.Nodes {
		g := gate{&doc.Nodes[i], kinds[doc.Nodes[i].Op], m.words}
		if m.gates = append(m.gates, g); g.kind >= delay {
			m.words++
		}
		if g.kind == delay { // a position, and a ring of bits
			m.words += (g.Steps + 31) / 32
		}
	}
	return m
}

// Words returns the length of a memory.
func (m *Monitors) Words() int { return m.words }

// Fits reports whether a memory that came from outside is one that steps could have left.
func (m *Monitors) Fits(memory Memory) bool {
	if len(memory) != m.words {
		return false
	}
	for _, g := range m.gates {
		switch {
		case g.kind == delay && int(memory[g.word]) >= g.Steps, g.kind == automaton && int(memory[g.word]) >= len(g.States),
			g.Counts() && int(memory[g.word]) > max(g.Steps, 0)+1:
			return false
		}
	}
	return true
}

// Step reads the truth and the margin of each atom at a step, the start included. It moves the memory on,
// and writes the standing of each requirement.
func (m *Monitors) Step(standings []Standing, memory Memory, holds []bool, margins []float64) {
	for i := range m.gates {
		switch g := &m.gates[i]; g.kind {
		case atom:
			m.values[i], m.margins[i] = holds[g.Atom], margins[g.Atom]
		case not:
			m.values[i], m.margins[i] = !m.values[g.Args[0]], -m.margins[g.Args[0]]
		case and, or:
			m.values[i], m.margins[i] = m.join(g)
		case since:
			m.values[i], m.margins[i] = m.since(g, &memory[g.word])
		case timer:
			m.values[i], m.margins[i] = m.timer(g, &memory[g.word])
		default:
			m.values[i] = m.recall(g, memory)
			m.margins[i] = certain(m.values[i])
		}
	}
	for i := range standings {
		standings[i] = m.standing(&m.doc.Requirements[i], memory)
	}
}

func certain(value bool) float64 {
	if value {
		return math.Inf(1)
	}
	return math.Inf(-1)
}

func (m *Monitors) join(g *gate) (value bool, margin float64) {
	value, margin = g.kind == and, certain(g.kind == and)
	for _, arg := range g.Args {
		if g.kind == and {
			value, margin = value && m.values[arg], min(margin, m.margins[arg])
		} else {
			value, margin = value || m.values[arg], max(margin, m.margins[arg])
		}
	}
	return value, margin
}

func (m *Monitors) since(g *gate, c *uint32) (value bool, margin float64) {
	hold, event := g.Args[0], g.Args[1]
	running := *c > 0 && (g.Steps < 0 || int(*c) <= g.Steps)
	switch {
	case m.values[event]:
		*c = 1
	case !running || !m.values[hold]:
		*c = 0
	case g.Steps >= 0:
		*c++
	}
	return *c > 0, max(m.margins[event], min(m.margins[hold], certain(running)))
}

func (m *Monitors) timer(g *gate, c *uint32) (value bool, margin float64) {
	hold, event := g.Args[0], g.Args[1]
	if margin = certain(int(*c) >= g.Steps); *c == 0 {
		margin = min(margin, m.margins[event])
	}
	if !m.values[hold] {
		*c = 0
	} else if *c > 0 || m.values[event] {
		*c = min(*c, uint32(g.Steps)) + 1
	}
	return int(*c) > g.Steps, min(margin, m.margins[hold])
}

// recall steps a node that has no margin.
func (m *Monitors) recall(g *gate, memory Memory) bool {
	switch g.kind {
	case in:
		return int(memory[m.gates[g.Args[0]].word]) == g.State
	case delay:
		at := memory[g.word]
		word, bit := &memory[g.word+1+int(at/32)], uint32(1)<<(at%32)
		value := *word&bit != 0
		if *word &^= bit; m.values[g.Args[0]] {
			*word |= bit
		}
		memory[g.word] = (at + 1) % uint32(g.Steps)
		return value
	}
	to := g.States[memory[g.word]].Next
	for to >= len(g.States) {
		d := &g.Decisions[to-len(g.States)]
		if to = d.Else; m.values[g.Args[d.Arg]] {
			to = d.Then
		}
	}
	memory[g.word] = uint32(to)
	return g.States[to].Accepting
}

func (m *Monitors) standing(r *formats.Requirement, memory Memory) Standing {
	s := Standing{Status: Owing, Breaks: m.values[r.Breaks], Margin: min(max(0-m.margins[r.Breaks], -Far), Far), Left: -1}
	switch {
	case m.values[r.Lost]:
		s.Status = Violated
	case m.values[r.Met]:
		s.Status = Met
	case m.values[r.Holds]:
		s.Status = Holding
	}
	for _, w := range r.Waits {
		if !m.values[w.While] {
			continue
		}
		if s.Waiting = true; -m.margins[w.For] < Far {
			s.Distance += max(0, -m.margins[w.For])
		}
		if w.Timer < 0 {
			continue
		}
		g := &m.gates[w.Timer]
		if c := int(memory[g.word]); c > 0 && (s.Left < 0 || g.Steps+1-c < int(s.Left)) {
			s.Left, s.Spent = int32(g.Steps+1-c), float64(c)/float64(g.Steps+1)
		}
	}
	return s
}

// Show writes the [formats.Monitors.Inputs] numbers that a policy is given for a memory.
func (m *Monitors) Show(dst []float64, memory Memory) {
	dst = dst[:0]
	for i := range m.gates {
		switch g := &m.gates[i]; {
		case !g.Shown:
		case g.kind == automaton:
			dst = append(dst, g.States[memory[g.word]].Inputs...)
		case g.Steps > 0 && memory[g.word] > 0:
			dst = append(dst, 1, float64(g.Steps+1-int(memory[g.word]))/float64(g.Steps))
		case g.Steps > 0:
			dst = append(dst, 0, 0)
		default:
			dst = append(dst, float64(memory[g.word]))
		}
	}
}

// Rows returns the standings after a step as a trace has them.
func Rows(doc *formats.Monitors, standings []Standing) []formats.RequirementRow {
	rows := make([]formats.RequirementRow, len(standings))
	for i, s := range standings {
		if rows[i] = (formats.RequirementRow{Name: doc.Requirements[i].Name, Status: s.Status.String()}); math.Abs(s.Margin) < Far {
			rows[i].Margin = new(s.Margin)
		}
		if s.Waiting {
			rows[i].Distance = new(s.Distance)
		}
		if s.Left >= 0 {
			rows[i].Left = new(int(s.Left))
		}
	}
	return rows
}
