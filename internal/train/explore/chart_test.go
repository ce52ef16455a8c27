package explore_test

import (
	"math"
	"testing"

	"parmod/internal/base/state"
	"parmod/internal/compute/rng"
	"parmod/internal/train/explore"
)

// sized returns a chart of one variable whose cells are 1 wide.
func sized(goals int) *explore.Chart {
	c, m := explore.NewChart(1, goals), new(explore.Moves)
	for c.Name([]float64{7}) == 0 {
		m.Add(0, []float64{0}, []float64{0.25}, 0)
		c.Add(m)
	}
	return c
}

func in(cell int) []float64 { return []float64{float64(cell) + 0.5} }

func TestAChartKnowsTheShortestWays(t *testing.T) {
	const cells, goals = 40, 2
	random, c, m := rng.New(1), sized(goals), new(explore.Moves)
	var links [][2]int
	var exits [goals][]int
	for range 120 {
		from, to := random.IntN(cells), random.IntN(cells)
		if goal := random.IntN(20 * goals); goal < goals {
			m.Add(0, in(from), in(to), 1<<goal)
			exits[goal] = append(exits[goal], from)
		} else {
			m.Add(0, in(from), in(to), 0)
			links = append(links, [2]int{from, to})
		}
		m.Add(1, in(to), in(from), 0) // another context is no short cut
		c.Add(m)
	}
	fields, err := state.Save(c.State)
	restored := explore.NewChart(1, goals)
	if err != nil || state.Load(fields, restored.State) != nil {
		t.Fatal("the chart cannot be saved and loaded")
	}
	compared := 0
	for goal := range goals {
		want := bellmanFord(cells, links, exits[goal])
		for i := range cells * cells {
			from, to := i/cells, i%cells
			reachable := !math.IsInf(want[from]+want[to], 0)
			for _, chart := range []*explore.Chart{c, restored} {
				if got, known := chart.Gain(0, goal, in(from), in(to)); known != reachable || known && float64(got) != want[from]-want[to] {
					t.Fatalf("from %d to %d, goal %d is %d nearer (known: %v), not %v", from, to, goal, got, known, want[from]-want[to])
				} else if got > 1 {
					compared++
				}
			}
		}
	}
	if compared < 100 {
		t.Errorf("only %d pairs of cells were far apart", compared)
	}
}

func bellmanFord(cells int, links [][2]int, exits []int) []float64 {
	distances := make([]float64, cells)
	for i := range distances {
		distances[i] = math.Inf(1)
	}
	for _, cell := range exits {
		distances[cell] = 0
	}
	for range cells {
		for _, l := range links {
			distances[l[0]] = min(distances[l[0]], distances[l[1]]+1)
		}
	}
	return distances
}

func TestAChartStopsGrowing(t *testing.T) {
	c, m := sized(1), new(explore.Moves)
	size := func(from, to int) (bytes int) {
		for cell := from; cell < to; cell++ {
			m.Add(0, in(cell), in(cell+1), 0)
		}
		m.Add(0, []float64{math.NaN()}, []float64{math.Inf(1)}, 0)
		c.Add(m)
		fields, _ := state.Save(c.State)
		for _, f := range fields {
			bytes += len(f.Data)
		}
		return bytes
	}
	if small, full, later := size(0, 1e3), size(1e3, 2e5), size(2e5, 3e5); small >= full || later != full {
		t.Errorf("the chart takes %d bytes, then %d, then %d", small, full, later)
	}
}
