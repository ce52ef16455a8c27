package explore

import (
	"errors"
	"math"
	"slices"

	"parmod/internal/base/state"
	"parmod/internal/compute/scalar"
)

const (
	// cellSteps is the width of a cell, in mean steps along that variable. Most steps then lead into the
	// same cell or the next.
	cellSteps = 4
	// A chart that has mostLinks takes in no more.
	mostLinks = 1 << 17
	// far is the distance of a cell from which no way out is known.
	far = math.MaxInt32
)

// A Chart cuts a space of few variables into cells, and links those that steps have led between. It thus knows
// how far a state is from an exit by the ways that can be taken, where a margin knows only the straight line.
//
// A chart serves several goals, which are numbered from 0. Each context, such as a state of an
// automaton, has cells of its own. Only Add changes it.
type Chart struct {
	strides []float64 // by variable: the sum of the lengths of the first steps
	seen    int       // those steps

	links []link // in the order in which they were found; all else follows from them
	known map[link]bool
	cells map[uint64]int32
	into  [][]int32 // by cell: those that lead to it
	hops  [][]int32 // by goal and cell: the fewest links to an exit
	queue []int32
}

// A link leads from one cell to another or, if it reaches goals, out.
type link struct{ from, to, goals uint64 }

// Moves is a list of steps for a chart to take in. The zero value is empty.
type Moves struct {
	contexts []int
	goals    []uint64
	places   []float64 // before and after each
}

// Add notes a step that has not failed. Goals has a bit for each that it reaches, and is 0 if it stays in its context.
func (m *Moves) Add(context int, before, after []float64, goals uint64) {
	m.contexts, m.goals, m.places = append(m.contexts, context), append(m.goals, goals), append(append(m.places, before...), after...)
}

// NewChart returns an empty chart.
func NewChart(variables, goals int) *Chart {
	return &Chart{strides: make([]float64, variables), known: map[link]bool{}, cells: map[uint64]int32{}, hops: make([][]int32, goals)}
}

// Add takes in some moves, and empties their list. The first of all only fix the size of the cells.
func (c *Chart) Add(m *Moves) {
	n := len(c.strides)
	for i, context := range m.contexts {
		before, after := m.places[2*i*n:][:n], m.places[(2*i+1)*n:][:n]
		switch {
		case c.seen < warmup:
			c.measure(before, after)
		case m.goals[i] != 0:
			c.link(link{from: c.cell(context, before), goals: m.goals[i]})
		default:
			c.link(link{from: c.cell(context, before), to: c.cell(context, after)})
		}
	}
	*m = Moves{m.contexts[:0], m.goals[:0], m.places[:0]}
}

func (c *Chart) measure(before, after []float64) {
	c.seen++
	for i := range c.strides {
		if stride := math.Abs(after[i] - before[i]); scalar.Finite(stride) {
			c.strides[i] += stride
		}
	}
}

// cell returns the name of the cell that a place lies in. A variable that has not moved has a cell for each value.
func (c *Chart) cell(context int, place []float64) uint64 {
	name := mix(uint64(context) + 1)
	for i, x := range place {
		if c.strides[i] > 0 {
			x = math.Floor(x / c.strides[i] * (warmup / cellSteps))
		}
		if scalar.Finite(x) {
			name += math.Float64bits(x + 0)
		}
		name = mix(name + 1)
	}
	return name
}

// Name returns a whole number for the cell that a place lies in, which few others have. It is 0 until the
// cells have their size.
func (c *Chart) Name(place []float64) float32 {
	if c.seen < warmup {
		return 0
	}
	return float32(c.cell(0, place) >> 40)
}

func (c *Chart) index(cell uint64) int32 {
	at, ok := c.cells[cell]
	if !ok {
		at = int32(len(c.into))
		c.cells[cell], c.into = at, append(c.into, nil)
		for goal := range c.hops {
			c.hops[goal] = append(c.hops[goal], far)
		}
	}
	return at
}

func (c *Chart) link(l link) {
	if l.from == l.to || len(c.links) >= mostLinks || c.known[l] {
		return
	}
	c.links, c.known[l] = append(c.links, l), true
	from, to := c.index(l.from), int32(0)
	if l.goals == 0 {
		to = c.index(l.to)
		c.into[to] = append(c.into[to], from)
	}
	for goal, hops := range c.hops {
		if l.goals>>goal&1 != 0 {
			c.shorten(hops, from, 0)
		} else if l.goals == 0 && hops[to] != far {
			c.shorten(hops, from, hops[to]+1)
		}
	}
}

// shorten lowers the distance of a cell, and then those of the cells behind it.
func (c *Chart) shorten(hops []int32, cell, distance int32) {
	if distance >= hops[cell] {
		return
	}
	hops[cell], c.queue = distance, append(c.queue[:0], cell)
	for i := 0; i < len(c.queue); i++ {
		next := hops[c.queue[i]] + 1
		for _, behind := range c.into[c.queue[i]] {
			if next < hops[behind] {
				hops[behind], c.queue = next, append(c.queue, behind)
			}
		}
	}
}

// Gain returns by how many cells a step has come nearer to a goal, if a way there is known from both of its ends.
func (c *Chart) Gain(context, goal int, before, after []float64) (cells int, known bool) {
	from, hasFrom := c.cells[c.cell(context, before)]
	to, hasTo := c.cells[c.cell(context, after)]
	hops := c.hops[goal]
	if !hasFrom || !hasTo || hops[from] == far || hops[to] == far {
		return 0, false
	}
	return int(hops[from] - hops[to]), true
}

// State lists the size of the cells, and the links.
func (c *Chart) State(codec *state.Codec) {
	codec.Int("seen", &c.seen, 0, warmup)
	state.Array(codec, "strides", c.strides)
	var numbers []int64
	for _, l := range c.links {
		numbers = append(numbers, int64(l.from), int64(l.to), int64(l.goals))
	}
	if state.Slice(codec, "links", &numbers); !codec.Loading() {
		return
	}
	if len(numbers)%3 != 0 {
		codec.Fail(errors.New("a link of the chart is cut short"))
		return
	}
	*c = Chart{strides: c.strides, seen: c.seen, known: map[link]bool{}, cells: map[uint64]int32{}, hops: make([][]int32, len(c.hops))}
	for l := range slices.Chunk(numbers, 3) {
		c.link(link{uint64(l[0]), uint64(l[1]), uint64(l[2])})
	}
}
