package eval

import "parmod/internal/product"

// A Path is the way that an episode took through the automaton.
type Path struct {
	Moves []Move
	At    int // the state that it stands in
	Since int // the step on which it came there
}

// A Move is an edge between two different states, taken some times in a row.
type Move struct {
	From, To, Times int
	Steps           int // spent in From, all told
}

// follow notes the state that the automaton has reached on a step. Step 0 is the reset.
func (p *Path) follow(task *product.Task, reached, step int) {
	if step == 0 {
		p.At = task.Ranks.DFA.Initial
	}
	if reached != p.At {
		// A task that holds takes the same edge on every step.
		if n := len(p.Moves); n == 0 || p.Moves[n-1].From != p.At || p.Moves[n-1].To != reached {
			p.Moves = append(p.Moves, Move{From: p.At, To: reached})
		}
		move := &p.Moves[len(p.Moves)-1]
		move.Times, move.Steps, p.Since = move.Times+1, move.Steps+step-p.Since, step
	}
	p.At = task.Resume(reached)
}
