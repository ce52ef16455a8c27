package explore

import (
	"errors"
	"math"
	"slices"

	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
)

const (
	// A graph takes in no more cells and links than these.
	mostCells, mostLinks = 1 << 16, 1 << 18
	// far is the distance of a cell from which no way out is known.
	far = math.MaxInt32
)

// A graph counts the episodes that have been in each cell, and links the cells that a step has led between. It
// thus knows how far a state is from an exit by the ways that can be taken, where a margin knows only the
// straight line. It serves several goals, which are numbered from 0.
type graph struct {
	names  []uint64 // by cell
	visits []float32
	links  []link // in the order in which they were found

	// The rest follows from those.
	cells map[uint64]int32
	known map[link]bool
	into  [][]int32 // by cell: those that lead to it
	hops  [][]int32 // by goal and cell: the fewest links to an exit
	queue []int32
}

// A link leads from one cell to another or, if it has a bit for any goals, out.
type link struct{ from, to, goals int32 }

func newGraph(goals int) *graph {
	return &graph{cells: map[uint64]int32{}, known: map[link]bool{}, hops: make([][]int32, goals)}
}

// count returns how many episodes have been in a cell.
func (g *graph) count(name uint64) float32 {
	if cell, ok := g.cells[name]; ok {
		return g.visits[cell]
	}
	return 0
}

// visit counts an episode in a cell.
func (g *graph) visit(name uint64) {
	if cell, ok := g.cells[name]; ok {
		g.visits[cell]++
	} else if len(g.names) < mostCells {
		g.cells[name], g.names, g.visits, g.into = int32(len(g.names)), append(g.names, name), append(g.visits, 1), append(g.into, nil)
		for goal := range g.hops {
			g.hops[goal] = append(g.hops[goal], far)
		}
	}
}

// step notes a step between two cells that have been visited, or out of the first to some goals.
func (g *graph) step(from, to uint64, goals int32) {
	a, hasFrom := g.cells[from]
	b, hasTo := g.cells[to]
	if hasFrom && goals != 0 {
		g.link(link{from: a, goals: goals})
	} else if hasFrom && hasTo && a != b {
		g.link(link{from: a, to: b})
	}
}

func (g *graph) link(l link) {
	if len(g.links) >= mostLinks || g.known[l] {
		return
	}
	if g.links, g.known[l] = append(g.links, l), true; l.goals == 0 {
		g.into[l.to] = append(g.into[l.to], l.from)
	}
	for goal, hops := range g.hops {
		if l.goals>>goal&1 != 0 {
			g.shorten(hops, l.from, 0)
		} else if l.goals == 0 && hops[l.to] != far {
			g.shorten(hops, l.from, hops[l.to]+1)
		}
	}
}

// shorten lowers the distance of a cell, and then those of the cells behind it.
func (g *graph) shorten(hops []int32, cell, distance int32) {
	if distance >= hops[cell] {
		return
	}
	hops[cell], g.queue = distance, append(g.queue[:0], cell)
	for i := 0; i < len(g.queue); i++ {
		next := hops[g.queue[i]] + 1
		for _, behind := range g.into[g.queue[i]] {
			if next < hops[behind] {
				hops[behind], g.queue = next, append(g.queue, behind)
			}
		}
	}
}

// gain returns by how many links a step has come nearer to a goal. That is 0 unless a way there is known from both of its ends.
func (g *graph) gain(goal int, from, to uint64) (links int32) {
	a, hasFrom := g.cells[from]
	b, hasTo := g.cells[to]
	if !hasFrom || !hasTo || goal >= len(g.hops) || g.hops[goal][a] == far || g.hops[goal][b] == far {
		return 0
	}
	return g.hops[goal][a] - g.hops[goal][b]
}

func (g *graph) state(c *state.Codec) {
	names, visits, links := g.names, g.visits, g.links
	state.Slice(c, "names", &names)
	state.Array(c, "visits", flat.Resize(&visits, len(names)))
	n := len(links)
	c.Int("count", &n, 0, mostLinks)
	if state.Records(c, "links", flat.Resize(&links, n)); !c.Loading() {
		return
	}
	*g = *newGraph(len(g.hops))
	for _, name := range names {
		g.visit(name)
	}
	stray := func(l link) bool { return min(l.from, l.to) < 0 || int(max(l.from, l.to)) >= len(g.names) }
	if len(g.names) != len(names) || slices.ContainsFunc(links, stray) {
		c.Fail(errors.New("the links of the state graph do not fit its cells"))
		return
	}
	g.visits = visits
	for _, l := range links {
		g.link(l)
	}
}
