// Package shortest finds the shortest episode that satisfies a task in a built-in world, by
// breadth-first search of the product. It is the yardstick for a policy's episodes.
//
// Where all state variables are whole numbers the search is exact. Otherwise it sorts states into bins,
// and goes on only from the first state to reach each bin in each state of the DFA. It never rounds a
// state, so what it finds is a real episode, and an upper bound that narrower bins tighten.
package shortest

import (
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/product"
)

// maxNodes bounds the memory of a search.
const maxNodes = 50_000_000

// A Searcher searches for one task in one world. One goroutine uses it at a time.
type Searcher struct {
	task   *product.Task
	world  env.World
	states states

	nodes []node     // in the order in which they were reached
	seen  [][]uint64 // for each state of the DFA, a bit for each bin
}

// A node is a state of the product, with the step that first led to it.
type node struct{ state, q, parent, action int32 }

// New returns a searcher. Bin is the width of a bin along each variable, unless all are whole numbers.
func New(ranks *formats.Ranks, simulator *env.Simulator, bin float64) (*Searcher, error) {
	spec := simulator.Spec()
	world, noise := simulator.Dynamics()
	switch {
	case spec.Choices == 0:
		return nil, fault.BadInput("a search needs discrete actions, but the action of %s is %s", spec.Name, &spec.Actions)
	case noise > 0:
		return nil, fault.BadInput("under noise there is no one shortest episode").WithHint("set noise=0")
	}
	task, err := product.Bind(ranks, spec)
	if err != nil {
		return nil, err
	}
	if ranks.Lasts() || task.IsMachine() {
		return nil, fault.BadInput("a search needs a formula whose episodes end at the first acceptance")
	}
	states, err := newStates(world, spec, bin)
	if err != nil {
		return nil, err
	}
	return &Searcher{task: task, world: world, states: states, seen: make([][]uint64, len(task.Rank))}, nil
}

// Search returns the actions of a shortest episode from the start that a seed gives, if it finds one
// within the horizon. Its cost is in proportion to bins × states of the DFA × actions.
func (s *Searcher) Search(seed uint64) (actions []int, found bool, err error) {
	spec := s.task.Spec
	start := make([]float64, len(spec.State))
	s.world.Reset(start, rng.New(seed))
	q := s.task.Start(s.world.Label(make([]float64, len(spec.Propositions)), start))
	if rank := s.task.Rank[q]; rank < 0 {
		return nil, rank == product.Accepting, nil
	}
	for _, bits := range s.seen {
		clear(bits)
	}
	s.visit(q, s.states.begin(start))
	s.nodes = append(s.nodes[:0], node{state: s.states.keep(), q: int32(q)})
	for first, steps := 0, 0; first < len(s.nodes) && steps < spec.Horizon; steps++ {
		for end := len(s.nodes); first < end; first++ {
			if action, accepted := s.expand(first); accepted {
				return append(s.wayTo(first), action), true, nil
			}
			if len(s.nodes) > maxNodes {
				return nil, false, fault.Failure("the search has passed %d states", maxNodes).WithHint("use wider bins, or a smaller task")
			}
		}
	}
	return nil, false, nil
}

// expand adds the nodes that follow node i, unless some action there satisfies the task.
func (s *Searcher) expand(i int) (action int, accepted bool) {
	from, q, read := s.nodes[i], -1, env.Labels(0)
	for action := range s.task.Spec.Choices {
		to := s.states.move(from.state, action)
		if q < 0 || to.labels != read { // most actions give the same labels
			q, read = s.task.Step(int(from.q), to.labels), to.labels
		}
		switch rank := s.task.Rank[q]; {
		case rank == product.Accepting:
			return action, true
		case rank != product.Error && !to.terminated && s.visit(q, to.bin):
			s.nodes = append(s.nodes, node{s.states.keep(), int32(q), int32(i), int32(action)})
		}
	}
	return 0, false
}

// visit marks a bin in a state of the DFA, and reports whether that is new.
func (s *Searcher) visit(q, bin int) bool {
	word, bit := bin/64, uint64(1)<<(bin%64)
	if word >= len(s.seen[q]) {
		s.seen[q] = append(s.seen[q], make([]uint64, word+1-len(s.seen[q]))...)
	}
	isNew := s.seen[q][word]&bit == 0
	s.seen[q][word] |= bit
	return isNew
}

func (s *Searcher) wayTo(i int) (actions []int) {
	for ; i > 0; i = int(s.nodes[i].parent) {
		actions = append(actions, int(s.nodes[i].action))
	}
	slices.Reverse(actions)
	return actions
}
