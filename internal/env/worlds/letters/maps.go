package letters

import "parmod/internal/compute/rng"

// A board is a set of cells: a number for each row, with a bit for each column.
type board [MaxSize]uint32

// A dealer draws the cells that get a letter.
type dealer struct {
	*World
	cells [MaxSize*MaxSize - 1]place // all but the middle
}

type place struct{ row, column uint8 }

func (d *dealer) start(w *World) {
	d.World = w
	next := 0
	for row := range w.Size {
		for column := range w.Size {
			if row*w.Size+column != w.middle() {
				d.cells[next] = place{uint8(row), uint8(column)}
				next++
			}
		}
	}
}

// deal shuffles cells to the front, one for each copy of each letter, and reports whether they make a good map.
func (d *dealer) deal(random rng.Stream) bool {
	var taken board
	cells := d.cells[:d.Size*d.Size-1]
	for i := range d.Letters * d.Copies {
		j := i + random.IntN(len(cells)-i)
		cells[i], cells[j] = cells[j], cells[i]
		taken[cells[i].row] |= 1 << cells[i].column
	}
	return d.isOpen(&taken)
}

// isOpen reports whether every cell can be reached from the middle without crossing a taken one.
func (w *World) isOpen(taken *board) bool {
	var reached board
	last, full := w.Size-1, uint32(1)<<w.Size-1
	reached[w.Size/2] = 1 << (w.Size / 2)
	for {
		grown, common := uint32(0), full
		for row := range w.Size {
			above, below := row-1, row+1
			switch row {
			case 0:
				above = last
			case last:
				below = 0
			}
			here := reached[row] &^ taken[row]
			next := full & (here<<1 | here>>last | here>>1 | here<<last | reached[above]&^taken[above] | reached[below]&^taken[below])
			grown |= next &^ reached[row]
			reached[row] |= next
			common &= reached[row]
		}
		if grown == 0 {
			return common == full
		}
	}
}

// Reset implements [env.World]. The map is uniform among those with no letter under the agent, on
// which every cell can be reached without crossing a letter. The world must not be [World.Crowded].
func (w *World) Reset(state []float64, random rng.Stream) {
	var d dealer
	d.start(w)
	for good := false; !good; {
		good = d.deal(random)
	}
	clear(state)
	for i, at := range d.cells[:w.Letters*w.Copies] {
		state[(int(at.row)*w.Size+int(at.column))*w.planes()+i/w.Copies] = 1
	}
	state[w.agentVariable()] = 1
}

// Crowded reports whether good maps are too rare to be found by drawing: fewer than about one in 2000.
func (w *World) Crowded() bool {
	const tries, enough = 10_000, 5
	if w.Letters*w.Copies >= w.Size*w.Size {
		return true
	}
	var d dealer
	d.start(w)
	found, random := 0, rng.New(0)
	for i := 0; i < tries && found < enough; i++ {
		if d.deal(random) {
			found++
		}
	}
	return found < enough
}
