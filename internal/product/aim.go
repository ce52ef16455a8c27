package product

// An Aim picks the exit that an agent makes for: an edge of the DFA, or one alternative of its guard.
// The zero value is the nearest of the exits that start a shortest path to acceptance, and so is an
// aim that picks no exit of the state.
type Aim int64

// The low bits of an aim hold its target plus one. The rest hold its alternative plus one, or 0 for any.
const targetBits = 32

// Toward returns the aim at a state by any way, or the zero aim for -1.
func Toward(q int) Aim { return Aim(q + 1) }

// Target returns the state that an aim leads to, or -1 for the zero aim.
func (a Aim) Target() int { return int(a&(1<<targetBits-1)) - 1 }

// by narrows the aim at an edge to one of its ways.
func (a Aim) by(way int) Aim { return a | Aim(way+1)<<targetBits }

// Aims returns an aim for each way out of a state, by rising target. It is finer than [Task.Exits]:
// the first state of F((a | b) & X F c) has one exit, but an aim for a and another for b.
func (t *Task) Aims(q int) (aims []Aim) {
	for _, e := range t.leads[q].exits {
		if len(e.ways) == 1 {
			aims = append(aims, e.aim)
		}
	}
	return aims
}

// exit returns the exit that an aim picks, or nil for the nearest.
func (l *lead) exit(aim Aim) *exit {
	for i := 0; aim != 0 && i < len(l.exits); i++ {
		if l.exits[i].aim == aim {
			return &l.exits[i]
		}
	}
	return nil
}
