package formats

import (
	"cmp"
	"fmt"
	"slices"

	"parmod/internal/base/fault"
)

// The limits on monitors, which bound their memory.
const (
	MaxBound   = 100_000_000 // steps of a counter
	MaxDelayed = 1 << 20     // steps of all delays together
)

// Monitors follow a list of requirements step by step. They are one circuit: at every step of a trace, the
// start included, each node is given a truth value, in order. All memory is 0 before the first step.
type Monitors struct {
	// Step is the time between two steps as the file gave it, such as "0.2 s", or empty.
	Step string `json:"step,omitempty"`
	// Atoms are names of the environment's propositions, or else are among [DFA.Conditions].
	Atoms        []string      `json:"atoms"`
	Requirements []Requirement `json:"requirements"`
	Nodes        []Node        `json:"nodes"`
}

// A Requirement names the nodes that say how it stands. It is met by a trace if Holds is true at its last step.
type Requirement struct {
	Name    string `json:"name"`
	Formula string `json:"formula"`
	Breaks  int    `json:"breaks"` // this step breaks it, whatever earlier ones did
	Lost    int    `json:"lost"`   // it has been broken
	Met     int    `json:"met"`    // nothing can break it any more
	Holds   int    `json:"holds"`  // it would be met if the trace ended here
	Waits   []Wait `json:"waits,omitempty"`
}

// A Wait is something that a requirement has asked for, and that has yet to come.
type Wait struct {
	While int `json:"while"`
	For   int `json:"for"`
	// Timer is the [NodeTimer] that counts to the deadline, or -1 if there is none.
	Timer int `json:"timer"`
}

// The values of [Node.Op]. Below, c is the node's counter and n its Steps.
const (
	NodeAtom = "atom" // Atoms[Atom] holds
	NodeNot  = "not"
	NodeAnd  = "and" // true without arguments
	NodeOr   = "or"  // false without arguments
	// NodeDelay is what its argument was n steps ago, and false for the first n steps.
	NodeDelay = "delay"
	// NodeSince has the arguments hold and event, and counts from the latest event. Its value is c > 0.
	//
	//	if event: c = 1; else if not hold or c > n >= 0: c = 0; else if c > 0 and n >= 0: c += 1
	NodeSince = "since"
	// NodeTimer has the same arguments, and counts from the earliest event. Its value is c > n.
	//
	//	if not hold: c = 0; else if c > 0 or event: c = min(c + 1, n + 1)
	NodeTimer = "timer"
	// NodeAutomaton moves c, its state, on the values of its arguments. Its value is that the state accepts.
	NodeAutomaton = "automaton"
	// NodeIn says that the automaton which is its argument is in the state State.
	NodeIn = "in"
)

// A Node is one gate or counter of [Monitors].
type Node struct {
	Op    string `json:"op"`
	Args  []int  `json:"args,omitempty"` // earlier nodes
	Atom  int    `json:"atom,omitempty"`
	Steps int    `json:"steps,omitempty"` // -1 in a since without a bound
	State int    `json:"state,omitempty"`
	// Shown says that a policy is given [Node.Inputs] numbers for the node, after the environment's state. For an
	// automaton they are the Inputs of its state. For a counter they are whether c > 0 and, if n > 0, the share
	// of its time that is left: (n + 1 - c) / n, or 0 while c is 0. No other node is shown.
	Shown     bool              `json:"shown,omitempty"`
	States    []MonitorState    `json:"states,omitempty"`
	Decisions []MonitorDecision `json:"decisions,omitempty"`
}

// A MonitorState is a state of a [NodeAutomaton]. A target below the number of states is a state. Any other,
// less that number, is the index of a decision, whose own targets are lower.
type MonitorState struct {
	Accepting bool      `json:"accepting,omitempty"`
	Next      int       `json:"next"`
	Inputs    []float64 `json:"inputs"`
}

// A MonitorDecision picks a target by the value of the node Args[Arg].
type MonitorDecision struct {
	Arg  int `json:"arg"`
	Then int `json:"then"`
	Else int `json:"else"`
}

// Counts reports whether the node is a since or a timer.
func (n *Node) Counts() bool { return n.Op == NodeSince || n.Op == NodeTimer }

// Inputs returns how many numbers a policy is given for the node.
func (n *Node) Inputs() int {
	switch {
	case !n.Shown:
		return 0
	case n.Op == NodeAutomaton:
		return len(n.States[0].Inputs)
	case n.Steps > 0:
		return 2
	}
	return 1
}

// Inputs returns how many numbers a policy is given for all nodes. The monitors may be nil.
func (m *Monitors) Inputs() (count int) {
	for i := 0; m != nil && i < len(m.Nodes); i++ {
		count += m.Nodes[i].Inputs()
	}
	return count
}

// Labels returns the propositions that the task needs an environment to give: all that it reads but the conditions.
func (d *DFA) Labels() []string {
	names := d.Propositions
	if d.Monitors != nil {
		names = d.Monitors.Atoms
	}
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(d.Conditions, name) })
}

func (d *DFA) validateMonitors() error {
	m, names := d.Monitors, d.Propositions
	if m != nil {
		names = m.Atoms
	}
	for _, name := range slices.Concat(d.Conditions, d.Propositions) {
		if (m != nil || len(d.Conditions) > 0) && !slices.Contains(names, name) {
			return fault.BadInput("%q is not among the task's atoms", name)
		}
	}
	if m == nil {
		return nil
	}
	if d.Kind != "" || len(m.Requirements) == 0 {
		return fault.BadInput(`"monitors" need a plain DFA, and at least one requirement`)
	}
	delayed := 0
	for i := range m.Nodes {
		if err := m.validateNode(i); err != nil {
			return fault.BadInput("node %d of the monitors %w", i, err)
		}
		if m.Nodes[i].Op == NodeDelay {
			if delayed += m.Nodes[i].Steps; delayed > MaxDelayed {
				return fault.BadInput("the monitors are over the limit of %d steps of delay", MaxDelayed)
			}
		}
	}
	for _, r := range m.Requirements {
		ok := below(len(m.Nodes), r.Breaks, r.Lost, r.Met, r.Holds)
		for _, w := range r.Waits {
			ok = ok && below(len(m.Nodes), w.While, w.For) && (w.Timer == -1 || below(len(m.Nodes), w.Timer) && m.Nodes[w.Timer].Op == NodeTimer)
		}
		if !ok {
			return fault.BadInput("the requirement %q names a node that the monitors lack", r.Name)
		}
	}
	return nil
}

// below reports whether all the indices are from 0 to n - 1.
func below(n int, indices ...int) bool {
	return !slices.ContainsFunc(indices, func(i int) bool { return i < 0 || i >= n })
}

func (m *Monitors) validateNode(i int) error {
	n, ok := &m.Nodes[i], true
	if !below(i, n.Args...) {
		return fmt.Errorf("has the arguments %v, which are not all earlier nodes", n.Args)
	}
	switch n.Op {
	case NodeAnd, NodeOr:
	case NodeAtom:
		ok = below(len(m.Atoms), n.Atom)
	case NodeNot:
		ok = len(n.Args) == 1
	case NodeDelay:
		ok = len(n.Args) == 1 && n.Steps > 0
	case NodeSince:
		ok = len(n.Args) == 2 && n.Steps >= -1
	case NodeTimer:
		ok = len(n.Args) == 2 && n.Steps >= 0
	case NodeIn:
		ok = len(n.Args) == 1 && m.Nodes[n.Args[0]].Op == NodeAutomaton
	case NodeAutomaton:
		ok = len(n.States) > 0
		for _, s := range n.States {
			ok = ok && below(len(n.States)+len(n.Decisions), s.Next) && len(s.Inputs) == len(n.States[0].Inputs)
		}
		for j, d := range n.Decisions {
			ok = ok && below(len(n.Args), d.Arg) && below(len(n.States)+j, d.Then, d.Else)
		}
	default:
		return fmt.Errorf("has the unknown operator %q", n.Op)
	}
	if !ok || n.Steps > MaxBound || n.Shown && !n.Counts() && n.Op != NodeAutomaton {
		return fmt.Errorf("is no well-formed %q", n.Op)
	}
	return nil
}

// A Variable is a state variable that a condition uses, with its place in the environment's state.
type Variable struct {
	Name  string `json:"name"`
	Index int    `json:"index"`
}

// A RequirementRow is how a requirement stands after a step of a trace.
type RequirementRow struct {
	Name string `json:"name"`
	// Status is "holding" if it would be met were this the last step, and "owing" if not; or, for good, "met" or "violated".
	Status   string   `json:"status"`
	Margin   *float64 `json:"margin,omitempty"`   // by which this step keeps to it, if the step's own atoms decide that
	Distance *float64 `json:"distance,omitempty"` // to what it waits for
	Left     *int     `json:"left,omitempty"`     // the steps to its nearest deadline
}

// A RequirementResult is how some episodes went for a requirement.
type RequirementResult struct {
	Name        string  `json:"name"`
	SuccessRate float64 `json:"success_rate"`
	// WorstMargin is the least robustness of any episode.
	WorstMargin float64 `json:"worst_margin"`
	// Open counts the episodes that met it with a deadline still to come.
	Open int `json:"open"`
	// Triggered counts those in which the premise of its implication held, if it has one.
	Triggered *int `json:"triggered,omitempty"`
	// In a [Verification], these are to the requirement what its own are to the task.
	SuccessBound    *float64    `json:"success_bound,omitempty"`
	SuccessInterval *[2]float64 `json:"success_interval,omitempty"`
}

// Failed returns those of some results that have a failure, the lowest success rate first.
func Failed(results []RequirementResult) (failed []RequirementResult) {
	for _, r := range results {
		if r.SuccessRate < 1 {
			failed = append(failed, r)
		}
	}
	slices.SortStableFunc(failed, func(a, b RequirementResult) int { return cmp.Compare(a.SuccessRate, b.SuccessRate) })
	return failed
}
