package exchange

import (
	"reflect"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/ltlf"
	"parmod/internal/logic/mtbdd"
)

// Words says what an automaton in HOA runs over. The format was made for infinite words, but it is
// the custom to write a DFA in it too, and nothing in a file has to say which it holds.
type Words string

// The kinds of words. The empty one leaves it to the file.
const (
	// Finite words are accepted if they end in a marked state or with a marked edge.
	Finite Words = "finite"
	// Infinite words are accepted by the marks that they see again and again.
	Infinite Words = "infinite"
)

// readHOA also returns a note if it had to guess the words, and the guess makes a difference.
func readHOA(src string, words Words) (doc *formats.DFA, note string, err error) {
	h, err := parseHOA(src)
	if err != nil {
		return nil, "", err
	}
	if words == Finite && !h.isBuchi() {
		return nil, "", fault.BadInput("over finite words, Acceptance: must be 1 Inf(0), 0 t or 0 f")
	}
	if words == "" && h.saysInfinite() {
		words = Infinite
	}
	finite, err := h.document()
	if err != nil || words == Finite {
		return finite, "", err
	}
	looksFinite := h.looksFinite()
	h.settle()
	infinite, err := h.document()
	switch {
	case err != nil || words == Infinite || reflect.DeepEqual(finite, infinite):
		return infinite, "", err
	case looksFinite:
		return finite, "read as a DFA over finite words; for a Büchi automaton over infinite ones, pass --words infinite", nil
	}
	return infinite, "read as a Büchi automaton over infinite words; for a DFA over finite ones, pass --words finite", nil
}

// saysInfinite reports whether the header has something that only infinite words give a meaning.
func (h *hoa) saysInfinite() bool {
	properties := []string{"weak", "very-weak", "inherently-weak", "terminal", "stutter-invariant", "stutter-sensitive"}
	return !h.isBuchi() || slices.ContainsFunc(properties, func(p string) bool { return h.items[p] })
}

// looksFinite reports whether the header is one that ParMod and Spot give a DFA, or a mark is
// where no infinite word would be accepted.
func (h *hoa) looksFinite() bool {
	if h.items["acc-name:"] && h.items["explicit-labels"] && h.items["deterministic"] && !h.items["tool:"] {
		return true
	}
	onCycle := h.cycles(anyEdge)
	live := h.reaching(func(q int) bool {
		return slices.ContainsFunc(h.states[q].edges, func(e hoaEdge) bool { return onCycle(q, e) && !h.rejects(q, e) })
	})
	for q, s := range h.states {
		if !live[q] && (s.accepting || slices.ContainsFunc(s.edges, func(e hoaEdge) bool { return e.accepting })) {
			return true
		}
	}
	return false
}

func (h *hoa) isBuchi() bool { return h.sets <= 1 && !h.fin }

// toBuchi says which states and edges are accepting, and reports whether that keeps the meaning.
// Under any other condition than Büchi's it does if the automaton is weak: if all edges within a
// component have the same marks.
func (h *hoa) toBuchi() bool {
	algebra := mtbdd.Algebra{Limit: dfa.MaxDecisions}
	condition := h.acceptance.Diagram(&algebra, func(set *ltlf.Formula) mtbdd.Node { return algebra.Var(set.Prop) })
	accepts := func(m marks) bool {
		return algebra.Eval(condition, func(set int) bool { return m>>set&1 == 1 }) == mtbdd.True.Value()
	}
	if h.isBuchi() {
		for q, s := range h.states {
			h.states[q].accepting = accepts(s.marks)
			for i, e := range s.edges {
				s.edges[i].accepting = e.marks != 0 && accepts(e.marks)
			}
		}
		return true
	}
	component, repeated := h.components(anyEdge), map[int]marks{}
	for q, s := range h.states {
		for _, e := range s.edges {
			if component[e.to] != component[q] {
				continue
			}
			if m, seen := repeated[component[q]]; seen && m != s.marks|e.marks {
				return false
			}
			repeated[component[q]], h.states[q].accepting = s.marks|e.marks, accepts(s.marks|e.marks)
		}
	}
	return len(repeated) > 0 && !algebra.Full()
}

// settle makes a Büchi automaton say of a finite trace what it knows by then. A mark that lies on no
// cycle is seen once at most, and so means nothing. A state from which every run accepts is accepting.
func (h *hoa) settle() {
	onCycle, onRejectingCycle := h.cycles(anyEdge), h.cycles(h.rejects)
	mayReject := h.reaching(func(q int) bool {
		var guards []mtbdd.Node
		for _, e := range h.states[q].edges {
			if guards = append(guards, e.guard); onRejectingCycle(q, e) {
				return true
			}
		}
		return !h.Covers(guards)
	})
	for q, s := range h.states {
		recurs := slices.ContainsFunc(s.edges, func(e hoaEdge) bool { return onCycle(q, e) })
		h.states[q].accepting = s.accepting && recurs || !mayReject[q]
		for i, e := range s.edges {
			s.edges[i].accepting = e.accepting && onCycle(q, e)
		}
	}
}

// document reads the automaton over finite words. Each state has an accepting twin, to which
// accepting edges lead.
func (h *hoa) document() (*formats.DFA, error) {
	h.Clear()
	twins := len(h.states)
	for q, s := range h.states {
		h.SetAccepting(q, s.accepting)
		h.SetAccepting(twins+q, true)
		for _, e := range s.edges {
			if e.accepting {
				e.to += twins
			}
			h.AddEdge(q, e.to, e.guard)
			h.AddEdge(twins+q, e.to, e.guard)
		}
	}
	h.Partial = true
	doc, err := h.reader.document()
	// Where acceptance is for good, going on from an accepting state would make every step a lap.
	if err == nil && dfa.LeavesAcceptance(doc) {
		doc.Kind = formats.DFABuchi
	}
	return doc, err
}

// An edgeTest picks some of the edges. It gets the state that an edge leaves.
type edgeTest func(q int, e hoaEdge) bool

func anyEdge(int, hoaEdge) bool { return true }

func (h *hoa) rejects(q int, e hoaEdge) bool { return !h.states[q].accepting && !e.accepting }

// components numbers the strongly connected component of each state, in the graph of some edges.
func (h *hoa) components(among edgeTest) []int {
	successors := make([][]int32, len(h.states))
	for q, s := range h.states {
		for _, e := range s.edges {
			if among(q, e) {
				successors[q] = append(successors[q], int32(e.to))
			}
		}
	}
	component := make([]int, len(h.states))
	for i, states := range dfa.Components(successors) {
		for _, q := range states {
			component[q] = i
		}
	}
	return component
}

// cycles picks, among some edges, those that lie on a cycle of them.
func (h *hoa) cycles(among edgeTest) edgeTest {
	component := h.components(among)
	return func(q int, e hoaEdge) bool { return among(q, e) && component[q] == component[e.to] }
}

// reaching says of each state whether it is a target or leads to one.
func (h *hoa) reaching(target func(q int) bool) []bool {
	predecessors, reaches := make([][]int, len(h.states)), make([]bool, len(h.states))
	var queue []int
	for q, s := range h.states {
		for _, e := range s.edges {
			predecessors[e.to] = append(predecessors[e.to], q)
		}
		if target(q) {
			queue = append(queue, q)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		if q := queue[0]; !reaches[q] {
			reaches[q], queue = true, append(queue, predecessors[q]...)
		}
	}
	return reaches
}
