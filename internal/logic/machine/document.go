package machine

import (
	"maps"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/ltlf"
)

// Document returns the machine as a DFA whose edges pay.
//
// Its first states are those of the machine that are not terminal, in rising order. Then come the
// state where episodes end in failure, that where they end in success, and an accepting state for
// each state that a lap leads to, which resumes there. The method goals says which edges accept.
func (m *Machine) Document() (*formats.DFA, error) {
	states := m.States()
	if slices.Contains(m.Terminal, m.Initial) {
		return nil, fault.BadInput("the initial state %d is terminal", m.Initial)
	}
	doc := &formats.DFA{Header: formats.NewHeader(formats.DFAFormat), Kind: formats.DFAMachine, Propositions: append([]string{}, m.Props...)}
	doc.Initial, _ = slices.BinarySearch(states, m.Initial)
	g, err := m.graph(states)
	if err != nil {
		return nil, err
	}
	add := func(s formats.DFAState) int {
		s.ID = len(doc.States)
		s.Edges = []formats.DFAEdge{{To: s.ID, Guard: "true"}}
		doc.States = append(doc.States, s)
		return s.ID
	}
	for range len(states) + 1 {
		add(formats.DFAState{})
	}
	won, laps, goal := add(formats.DFAState{Accepting: true}), map[int]int{}, g.goals()
	spellings := ltlf.QuoteAll(m.Props)
	for q := range states {
		doc.States[q].Edges = nil
		for _, e := range g.edges[q] {
			to := e.To
			if goal(e) && !g.paysAhead(to) {
				to = won
			} else if goal(e) {
				if laps[to] == 0 {
					laps[to] = add(formats.DFAState{Accepting: true, Resume: new(to)})
				}
				to = laps[to]
			}
			doc.States[q].Edges = append(doc.States[q].Edges, formats.DFAEdge{To: to, Guard: e.Guard.Text(spellings), Reward: e.Reward, Pays: e.Pays})
		}
	}
	doc.Version = doc.OldestVersion()
	return doc, doc.Validate()
}

// States returns the states that are not terminal, in rising order.
func (m *Machine) States() []int {
	all := map[int]bool{m.Initial: true}
	for _, e := range m.Edges {
		all[e.From], all[e.To] = true, true
	}
	for _, q := range m.Terminal {
		delete(all, q)
	}
	return slices.Sorted(maps.Keys(all))
}

// A graph is a machine whose states count from 0, and whose guards neither overlap nor leave a letter
// out. Its last state stands for all the terminal ones.
type graph struct {
	edges     [][]edge // by state
	component []int    // an edge is on a cycle if its ends have the same
	pays      []bool   // by component: some reward or cost lies ahead
}

type edge struct {
	Edge
	stated bool // it is in the file
}

func (m *Machine) graph(states []int) (*graph, error) {
	end := len(states)
	lines := make([][]Edge, end)
	for _, e := range m.Edges {
		from, live := slices.BinarySearch(states, e.From)
		to, goesOn := slices.BinarySearch(states, e.To)
		if e.From, e.To = from, to; !goesOn {
			e.To = end
		}
		if live {
			lines[from] = append(lines[from], e)
		}
	}
	g := &graph{edges: make([][]edge, end+1)}
	for q := range lines {
		var guards []*ltlf.Formula
		for _, e := range lines[q] {
			guards = append(guards, e.Guard)
		}
		parts, err := dfa.FirstMatch(guards)
		if err != nil {
			return nil, err
		}
		for _, part := range parts {
			e := edge{Edge: Edge{From: q, To: end}}
			if part.To < len(guards) {
				e = edge{lines[q][part.To], true}
			}
			e.Guard = part.Guard
			g.edges[q] = append(g.edges[q], e)
		}
	}
	g.survey()
	return g, nil
}

// survey finds the cycles, and the rewards ahead of each state.
func (g *graph) survey() {
	n := len(g.edges)
	successors := make([][]int32, n)
	for _, e := range slices.Concat(g.edges...) {
		successors[e.From] = append(successors[e.From], int32(e.To))
	}
	g.component, g.pays = make([]int, n), make([]bool, n)
	for i, members := range dfa.Components(successors) { // the last in a path first
		for _, q := range members {
			g.component[q] = i
		}
		for _, q := range members {
			for _, e := range g.edges[q] {
				g.pays[i] = g.pays[i] || e.Reward != 0 || e.Pays != "" || g.paysAhead(e.To)
			}
		}
	}
}

func (g *graph) paysAhead(q int) bool { return g.pays[g.component[q]] }

// goals returns the test for the edges that count as acceptance, since a machine does not say. They are
// the edges with a reward above 0 that lie on a cycle or have no reward after them. Without any, they
// are the best paid of the edges to a terminal state or, failing those, of the edges on a cycle.
func (g *graph) goals() func(edge) bool {
	all := slices.Concat(g.edges...)
	onCycle := func(e edge) bool { return g.component[e.From] == g.component[e.To] }
	last := func(e edge) bool { return e.Reward > 0 && (onCycle(e) || !g.paysAhead(e.To)) }
	if slices.ContainsFunc(all, last) {
		return last
	}
	candidate := func(e edge) bool { return e.stated && e.To == len(g.edges)-1 }
	if !slices.ContainsFunc(all, candidate) {
		candidate = onCycle
	}
	best := math.Inf(-1)
	for _, e := range all {
		if candidate(e) {
			best = max(best, e.Reward)
		}
	}
	return func(e edge) bool { return candidate(e) && e.Reward == best }
}
