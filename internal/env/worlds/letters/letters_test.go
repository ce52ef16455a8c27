package letters_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/worlds/letters"
)

var published = &letters.World{Size: 7, Letters: 12, Copies: 2}

type cell struct{ row, column int }

// A fixedMap is the world as its definition has it: letters that stay where they are.
type fixedMap struct {
	size, planes int
	letters      map[cell]int
}

func start(w *letters.World, random rng.Stream) ([]float64, fixedMap) {
	m := fixedMap{w.Size, w.Letters + 1, map[cell]int{}}
	state := slices.Repeat([]float64{9}, m.size*m.size*m.planes)
	w.Reset(state, random)
	for i, v := range state {
		if at := i / m.planes; v != 0 && i%m.planes < w.Letters {
			m.letters[cell{at / m.size, at % m.size}] = i % m.planes
		}
	}
	return state, m
}

func (m fixedMap) middle() cell { return cell{m.size / 2, m.size / 2} }

// neighbours are in the order of the actions.
func (m fixedMap) neighbours(c cell) []cell {
	n := m.size
	return []cell{{(c.row + n - 1) % n, c.column}, {(c.row + 1) % n, c.column}, {c.row, (c.column + n - 1) % n}, {c.row, (c.column + 1) % n}}
}

func (m fixedMap) seenFrom(agent cell) []float64 {
	n, state := m.size, make([]float64, m.size*m.size*m.planes)
	mark := func(c cell, plane int) {
		state[((c.row-agent.row+n/2+n)%n*n+(c.column-agent.column+n/2+n)%n)*m.planes+plane] = 1
	}
	for c, letter := range m.letters {
		mark(c, letter)
	}
	mark(agent, m.planes-1)
	return state
}

func (m fixedMap) isOpen() bool {
	queue := []cell{m.middle()}
	for i := 0; i < len(queue); i++ {
		if _, isLetter := m.letters[queue[i]]; !isLetter {
			queue = append(queue, slices.DeleteFunc(m.neighbours(queue[i]), func(c cell) bool { return slices.Contains(queue, c) })...)
		}
	}
	return len(queue) == m.size*m.size
}

func TestTheViewFollowsAWalkOverAFixedMap(t *testing.T) {
	random := rng.New(1)
	for _, w := range []*letters.World{published, {Size: 3, Letters: 2, Copies: 1}, {Size: 31, Letters: 26, Copies: 6}} {
		state, m := start(w, random)
		agent, margins := m.middle(), make([]float64, w.Letters)
		for step := range 200 {
			want, wantMargins := env.Labels(0), slices.Repeat([]float64{-1}, w.Letters)
			if letter, ok := m.letters[agent]; ok {
				want, wantMargins[letter] = 1<<letter, 1
			}
			if got := w.Label(margins, state); got != want || !slices.Equal(margins, wantMargins) || !slices.Equal(state, m.seenFrom(agent)) || w.Check(state) != nil {
				t.Fatalf("size %d, step %d: the labels are %b, not %b, or the view from %v is wrong", w.Size, step, got, want, agent)
			}
			action := random.IntN(4)
			agent = m.neighbours(agent)[action]
			if reward, terminated := w.Step(state, []float64{float64(action)}); reward != 0 || terminated {
				t.Fatalf("a step gave %v, %v", reward, terminated)
			}
		}
	}
}

func TestMapsHaveEachLetterTwiceAndAWayToEveryCell(t *testing.T) {
	for seed := range uint64(200) {
		_, m := start(published, rng.New(seed))
		copies := make([]int, 12)
		for _, letter := range m.letters {
			copies[letter]++
		}
		if _, onStart := m.letters[m.middle()]; onStart || !m.isOpen() || !slices.Equal(copies, slices.Repeat([]int{2}, 12)) {
			t.Fatalf("seed %d gave %v", seed, m.letters)
		}
	}
}

func TestEveryOpenMapIsEquallyLikely(t *testing.T) {
	const letterCount, each = 4, 200
	w, random, counts := &letters.World{Size: 3, Letters: 1, Copies: letterCount}, rng.New(1), map[string]int{}
	for set := range 1 << 9 {
		m := fixedMap{3, 2, map[cell]int{}}
		for i := range env.Labels(set).All {
			m.letters[cell{i / 3, i % 3}] = 0
		}
		if _, onStart := m.letters[m.middle()]; !onStart && len(m.letters) == letterCount && m.isOpen() {
			counts[fmt.Sprint(m.letters)] = 0
		}
	}
	for range each * len(counts) {
		_, m := start(w, random)
		counts[fmt.Sprint(m.letters)]++
	}
	for m, count := range counts {
		if math.Abs(float64(count-each)) > 4*math.Sqrt(each) {
			t.Errorf("%s came %d times, not about %d", m, count, each)
		}
	}
}

func TestCheckNamesWhatIsWrong(t *testing.T) {
	for want, changes := range map[string]map[int]float64{
		"b_0_2 is 0.5":              {2*13 + 1: 0.5},
		"row 1 and column 0 has":    {7 * 13: 1, 7*13 + 1: 1},
		"agent_3_3 is 0, but the a": {24*13 + 12: 0},
		"agent_0_0 is 1, but the a": {12: 1},
	} {
		state, _ := start(published, rng.New(0))
		for i, v := range changes {
			state[i] = v
		}
		if err := published.Check(state); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkReset(b *testing.B) {
	random := rng.New(0)
	state, _ := start(published, random)
	for b.Loop() {
		published.Reset(state, random)
	}
}
