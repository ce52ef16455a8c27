package mtbdd

import (
	"math/rand/v2"
	"testing"
)

const vars = 6

// fromTruthTable returns the diagram that holds on the assignment i if bit i is set.
func fromTruthTable(a *Algebra, table uint64, v, assignment int) Node {
	if v == vars {
		return Leaf(int(table >> assignment & 1))
	}
	return a.Make(int32(v), fromTruthTable(a, table, v+1, assignment), fromTruthTable(a, table, v+1, assignment|1<<v))
}

func TestAlgebraAgreesWithTruthTables(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var a Algebra
	node := func(table uint64) Node { return fromTruthTable(&a, table, 0, 0) }
	for range 500 {
		f, g, h := random.Uint64(), random.Uint64()&random.Uint64(), random.Uint64()|1
		for name, pair := range map[string][2]Node{
			"Ite":      {a.Ite(node(f), node(g), node(h)), node(f&g | ^f&h)},
			"And":      {a.And(node(f), node(g)), node(f & g)},
			"Or":       {a.Or(node(f), node(g)), node(f | g)},
			"Iff":      {a.Iff(node(f), node(g)), node(^(f ^ g))},
			"Unequal":  {a.Unequal(node(f), node(g)), node(f ^ g)},
			"Restrict": {a.And(a.Restrict(node(f), node(h)), node(h)), node(f & h)},
		} {
			if pair[0] != pair[1] {
				t.Fatalf("%s is wrong for %x, %x, %x", name, f, g, h)
			}
		}
	}
}

func TestGridKeepsItsEntriesWhenItTurnsDense(t *testing.T) {
	const rows, columns = 300, 70
	random := rand.New(rand.NewPCG(2, 2))
	grid, want := NewGrid(rows, columns), map[[2]int]Node{}
	for range 20_000 {
		cell := [2]int{random.IntN(rows), random.IntN(columns)}
		value, known := want[cell]
		if got, ok := grid.Get(cell[0], cell[1]); ok != known || ok && got != value {
			t.Fatalf("%v is %d, %t; want %d, %t", cell, got, ok, value, known)
		}
		if !known {
			want[cell] = grid.Set(cell[0], cell[1], Node(random.IntN(7)-3))
		}
	}
	if grid.dense == nil {
		t.Error("the grid is still sparse")
	}
}

func TestSweepingCountsWhatWalkingDoes(t *testing.T) {
	const values, levels, width = 3 * windowSize / 2, 12, 200
	random := rand.New(rand.NewPCG(3, 3))
	var table Table
	var layer []Node
	for value := range values {
		layer = append(layer, Leaf(value))
	}
	for v := int32(levels); v >= 0; v-- {
		above := []Node{Leaf(int(v))}
		for range width {
			above = append(above, table.Make(v, layer[random.IntN(len(layer))], layer[random.IntN(len(layer))]))
		}
		layer = above
	}
	want := table.walkLeaves(layer, values, 1)
	if want < table.Len() {
		t.Fatalf("%d leaves are too few to be swept", want)
	}
	if got := table.CountLeaves(layer, values); got != want {
		t.Errorf("got %d, want %d", got, want)
	}
}
