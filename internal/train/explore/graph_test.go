package explore

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"parmod/internal/base/state"
	"parmod/internal/compute/rng"
)

func TestGainsAreThoseOfDijkstrasAlgorithm(t *testing.T) {
	const cells, goals = 60, 2
	random, g := rng.New(3), newGraph(goals)
	backwards := simple.NewDirectedGraph() // node 0 and -1 are the goals
	for cell := range uint64(cells) {
		g.visit(cell + 1)
	}
	for range 110 {
		from, to := 1+random.IntN(cells), 1+random.IntN(cells)
		if goal := random.IntN(20); goal < goals {
			g.step(uint64(from), 0, 1<<goal)
			to = -goal
		} else {
			g.step(uint64(from), uint64(to), 0)
		}
		if from != to {
			backwards.SetEdge(simple.Edge{F: simple.Node(to), T: simple.Node(from)})
		}
	}
	fields, err := state.Save(g.state)
	restored := newGraph(goals)
	if err != nil || state.Load(fields, restored.state) != nil {
		t.Fatal("the graph does not load back")
	}
	compared := 0
	for goal := range goals {
		shortest := path.DijkstraFrom(simple.Node(-goal), backwards)
		for i := range cells * cells {
			from, to := 1+i/cells, 1+i%cells
			want := shortest.WeightTo(int64(from)) - shortest.WeightTo(int64(to))
			reachable := !math.IsNaN(want) && !math.IsInf(want, 0)
			if got := restored.gain(goal, uint64(from), uint64(to)); reachable && float64(got) != want || !reachable && got != 0 {
				t.Fatalf("goal %d, from %d to %d: got %d, want %v", goal, from, to, got, want)
			} else if got != 0 {
				compared++
			}
		}
	}
	if compared < 500 {
		t.Errorf("only %d pairs had a way", compared)
	}
}
