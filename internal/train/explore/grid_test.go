package explore

import (
	"math"
	"testing"

	"parmod/internal/compute/rng"
)

// walks returns trials of a point that random actions push about a plane. Readings makes the variables of
// its place, its last move, a noise that the seed fixes, and the time.
func walks(readings func(x, y, dx, dy, noise, time float64) []float64) []Trial {
	random, trials := rng.New(1), make([]Trial, 8)
	for i := range trials {
		places := [4][2]float64{}
		for t := range 17 {
			noise, now := random.NormFloat64(), [][]float64{}
			for e := range places {
				dx, dy := float64(min(t, 1))*random.NormFloat64(), float64(min(t, 1))*random.NormFloat64()
				places[e] = [2]float64{places[e][0] + dx, places[e][1] + dy}
				now = append(now, readings(places[e][0]+float64(i), places[e][1], dx, dy, noise, float64(t)))
			}
			trials[i] = append(trials[i], now)
		}
	}
	return trials
}

func plane() *Grid {
	return NewGrid(make([]bool, 2), walks(func(x, y, _, _, _, _ float64) []float64 { return []float64{x, y} }))
}

// After t steps of deviation 1 the variance is t, whose mean over 0 to 16 is 8. Two walks differ by twice that.
func TestACellIsAsWideAsTwoRandomWalksLieApart(t *testing.T) {
	for _, width := range plane().widths {
		if math.Abs(width/4-1) > 0.25 {
			t.Errorf("the width is %v, not about 4", width)
		}
	}
}

func TestCellsDependOnNoIdleReadingAndNoUnit(t *testing.T) {
	readings := func(x, y, dx, dy, noise, time float64) []float64 {
		return []float64{7, noise, 1000*x + 5, dx, dy, time, time / 10, y / 1000, x + y, -x, math.Hypot(x-30, y-20)}
	}
	plain, cluttered := plane(), NewGrid(make([]bool, 11), walks(readings))
	random, names := rng.New(2), map[uint64]uint64{}
	for range 2000 {
		x, y := 8*random.NormFloat64(), 8*random.NormFloat64()
		want := plain.Cell(0, []float64{x, y})
		got := cluttered.Cell(0, readings(x, y, random.NormFloat64(), random.NormFloat64(), random.NormFloat64(), float64(random.IntN(99))))
		if known, ok := names[want]; ok && known != got {
			t.Fatalf("the cell of (%v, %v) has two names, under widths of %v", x, y, cluttered.widths)
		}
		names[want] = got
	}
	distinct := map[uint64]bool{}
	for _, name := range names {
		distinct[name] = true
	}
	if len(distinct) != len(names) || len(names) < 50 {
		t.Errorf("%d cells have %d names", len(names), len(distinct))
	}
}

func TestAWholeNumberIsACoordinateUnlessItGoesItsOwnWay(t *testing.T) {
	g := NewGrid([]bool{true, true, false}, walks(func(x, _, _, _, _, time float64) []float64 { return []float64{0, time, math.Round(x)} }))
	cell := func(variables ...float64) uint64 { return g.Cell(0, variables) }
	if cell(0, 0, 0) == cell(1, 0, 0) || cell(0, 0, 0) != cell(0, 5, 0) || cell(0, 0, 0) == cell(0, 0, 1) || cell(0, 0, 0) == g.Cell(1, make([]float64, 3)) {
		t.Errorf("the widths are %v", g.widths)
	}
}

func TestAGoalThatIsDrawnForEachEpisodeShifts(t *testing.T) {
	trials := walks(func(x, y, _, _, noise, _ float64) []float64 { return []float64{x, y, noise, 0.1} })
	if NewGrid(make([]bool, 4), trials).shifts {
		t.Error("a random start, a noise or a constant shifts")
	}
	for i, trial := range trials {
		for _, episodes := range trial {
			for _, variables := range episodes {
				variables[3] = math.Sin(float64(i))
			}
		}
	}
	if !NewGrid(make([]bool, 4), trials).shifts {
		t.Error("the goal does not shift")
	}
}
