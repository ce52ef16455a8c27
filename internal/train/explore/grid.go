package explore

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"parmod/internal/base/state"
	"parmod/internal/compute/scalar"
)

const (
	// A variable is a coordinate if its persistence is at least leastPersistence, and at least
	// shareOfMost of the highest. That of noise is 1, of a random walk about 8, and of its integral about 90.
	leastPersistence, shareOfMost = 2.5, 0.25
	// It must also have leastOwn of its variance to itself, after a regression on the coordinates before it.
	leastOwn = 0.4
	// resolution sets the width of a bin: a third of a deviation near the mean, and a sixth of the
	// distance from it far away.
	resolution = 6
)

// A Trial is some short episodes with the same seed and other random actions. It has the variables at
// each step, of each episode.
type Trial [][][]float64

// A Grid cuts the state space in two ways. A bin is a range of one variable. A cell is a range of every
// coordinate at once, where a coordinate is a variable that actions move ever further, as they do a position.
// Neither depends on units, nor a cell on readings that are constant, noisy or redundant.
type Grid struct {
	centers []float64
	scales  []float64 // 0 for a whole number, of which each value has a bin
	widths  []float64 // of a cell; 0 for a variable that is no coordinate
	// shifts says that a real variable is drawn anew for each episode and then stays, as a goal's place does.
	// The same cell may then lie near the exit in one episode, and far from it in the next.
	shifts bool
}

// NewGrid learns a grid from some trials. Whole says which variables are declared to be whole numbers.
func NewGrid(whole []bool, trials []Trial) *Grid {
	n := len(whole)
	g := &Grid{centers: make([]float64, n), scales: make([]float64, n), widths: make([]float64, n)}
	persistence, moves := make([]float64, n), make([][]float64, n)
	for i := range n {
		values, moved, stepped, changes := measure(trials, i)
		spread, stride := meanSquare(moved), meanSquare(stepped)
		if whole[i] || spread > 0 && !slices.ContainsFunc(values, func(x float64) bool { return x != math.Round(x) }) {
			if spread > 0 || !changes { // or it goes its own way, as a clock does
				g.widths[i] = 1
			}
			continue
		}
		center, deviation := stat.PopMeanStdDev(values, nil)
		g.centers[i], g.scales[i] = center, max(deviation, 1e-6*math.Abs(center), 1e-9)
		g.shifts = g.shifts || !changes && deviation >= g.scales[i]
		if stride > 1e-12*deviation*deviation && scalar.Finite(spread) {
			persistence[i], moves[i] = spread/stride, moved
		}
	}
	least := max(leastPersistence, shareOfMost*slices.Max(append(persistence, 0)))
	var basis [][]float64
	for i, moved := range moves {
		if persistence[i] < least {
			continue
		}
		spread := meanSquare(moved)
		for _, unit := range basis {
			floats.AddScaled(moved, -floats.Dot(moved, unit), unit)
		}
		if meanSquare(moved) >= leastOwn*spread {
			floats.Scale(1/floats.Norm(moved, 2), moved)
			basis, g.widths[i] = append(basis, moved), math.Sqrt(2*spread)
		}
	}
	return g
}

// measure returns the values of a variable, and whether it ever changed. It also returns what actions have done to it,
// since the start and in each step: how far an episode's change lies from the mean of its trial's.
func measure(trials []Trial, variable int) (values, moved, stepped []float64, changes bool) {
	for _, trial := range trials {
		for t, episodes := range trial {
			for e, variables := range episodes {
				x := variables[variable]
				values, changes = append(values, x), changes || x != trial[0][e][variable]
				moved, stepped = append(moved, x-trial[0][e][variable]), append(stepped, x-trial[max(t-1, 0)][e][variable])
			}
			for _, column := range [][]float64{moved, stepped} {
				latest := column[len(column)-len(episodes):]
				floats.AddConst(-latest[0], latest) // so that equal changes give exactly 0
				floats.AddConst(-stat.Mean(latest, nil), latest)
				floats.Scale(math.Sqrt(float64(len(latest))/float64(len(latest)-1)), latest)
			}
		}
	}
	return values, moved, stepped, changes
}

func meanSquare(x []float64) float64 { return floats.Dot(x, x) / float64(max(1, len(x))) }

// Cell returns the name of the cell of a state, within a context such as the state of an automaton. It is never 0.
func (g *Grid) Cell(context int, variables []float64) uint64 {
	name := mix(uint64(context) + 1)
	for i, width := range g.widths {
		if width > 0 {
			name = mix(name + math.Float64bits(math.Round((variables[i]-g.centers[i])/width)+0) + 1)
		}
	}
	return name | 1
}

// bin returns the place, in a table of counts, of the bin that one variable lies in. It is never 0.
func (g *Grid) bin(context, i int, x float64) uint32 {
	if g.scales[i] > 0 {
		x = math.Round(resolution * math.Asinh((x-g.centers[i])/g.scales[i]/2))
	}
	return max(1, uint32(mix(mix(uint64(context)<<32|uint64(i))+math.Float64bits(x+0))%bins))
}

func mix(x uint64) uint64 {
	x = (x ^ x>>32) * 0x9e3779b97f4a7c15
	x = (x ^ x>>29) * 0xbf58476d1ce4e5b9
	return x ^ x>>32
}

// Clone returns a copy that can be loaded into.
func (g *Grid) Clone() *Grid {
	return &Grid{slices.Clone(g.centers), slices.Clone(g.scales), slices.Clone(g.widths), g.shifts}
}

// State lists the grid.
func (g *Grid) State(c *state.Codec) {
	state.Array(c, "centers", g.centers)
	state.Array(c, "scales", g.scales)
	state.Array(c, "widths", g.widths)
	c.Bool("shifts", &g.shifts)
}
