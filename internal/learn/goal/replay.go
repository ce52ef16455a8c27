package goal

import (
	"errors"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
)

// noChoice is the choice in a state whose successor is not the next row.
const noChoice = -1

// A replay is a ring of states, in runs that follow one another in an episode. While every feature has been a
// whole number from 0 to 255, as in most grid worlds, each takes one byte.
type replay struct {
	size, width int
	added       int // ever
	wide        bool

	rows     []float32 // as [kernel.Widen] reads them, unless they are wide
	sets     []uint8   // the label set of each state
	ends     []uint8   // 1 if the environment ended the episode there
	choices  []int32
	goals    []uint64  // that each choice was made for, in goalWords
	nearness []float32 // that it led to
}

const goalWords = 3

func (r *replay) words() int {
	if r.wide {
		return r.width
	}
	return (r.width + 3) / 4
}

func (r *replay) add(row []float32, set int, ends bool, choice int, g formats.Goal, nearness float32) {
	if !r.wide && slices.ContainsFunc(row, func(x float32) bool { return !(x >= 0 && x < 256) || x != float32(int(x)) }) {
		r.widen()
	}
	at, words := r.added%r.size, r.words()
	if r.added++; at == len(r.sets) {
		r.rows, r.goals = append(r.rows, make([]float32, words)...), append(r.goals, make([]uint64, goalWords)...)
		r.sets, r.ends, r.choices, r.nearness = append(r.sets, 0), append(r.ends, 0), append(r.choices, 0), append(r.nearness, 0)
	}
	if r.sets[at], r.ends[at], r.choices[at], r.nearness[at] = uint8(set), 0, int32(choice), nearness; ends {
		r.ends[at] = 1
	}
	copy(r.goals[at*goalWords:], []uint64{uint64(g.Reach+1)<<8 | uint64(g.Next+1), g.Avoid, g.NextAvoid})
	if r.wide {
		copy(r.rows[at*words:], row)
		return
	}
	bytes := kernel.Bytes(env.Row(r.rows, at, words))
	for j := range 4 {
		for i, x := range row[min(j*words, len(row)):min((j+1)*words, len(row))] {
			bytes[4*i+j] = byte(x)
		}
	}
}

func (r *replay) widen() {
	rows, space := make([]float32, 0, len(r.sets)*r.width), r.space()
	for i := range r.sets {
		rows = append(rows, r.row(space, i)...)
	}
	r.rows, r.wide = rows, true
}

// space returns room for a row.
func (r *replay) space() []float32 { return make([]float32, r.width+3) }

// row returns a stored row, for which it may use the space.
func (r *replay) row(space []float32, i int) []float32 {
	if r.wide {
		return env.Row(r.rows, i, r.width)
	}
	kernel.Widen(space, env.Row(r.rows, i, r.words()), 1)
	return space[:r.width]
}

func (r *replay) goal(i int) formats.Goal {
	words := env.Row(r.goals, i, goalWords)
	return formats.Goal{Reach: int(words[0]>>8) - 1, Next: int(words[0]&0xff) - 1, Avoid: words[1], NextAvoid: words[2]}
}

// sample draws a step, as the row of its first state. There must be one.
func (r *replay) sample(random rng.Stream) (row int) {
	for {
		if row = random.IntN(len(r.sets)); r.choices[row] != noChoice {
			return row
		}
	}
}

// arrivals lists, by label set, the steps that came to it.
func (r *replay) arrivals(rows *[formats.MaxLabelSets][]int) {
	for set := range rows {
		rows[set] = rows[set][:0]
	}
	for to := 1; to < len(r.sets); to++ {
		if set := r.sets[to]; set != r.sets[to-1] && r.choices[to-1] != noChoice {
			rows[set] = append(rows[set], to-1)
		}
	}
}

// before returns the step that lies so many before another in its run, or else the run's first.
func (r *replay) before(row, steps int) int {
	for ; steps > 0 && row > 0 && r.choices[row-1] != noChoice; steps-- {
		row--
	}
	return row
}

// untangle puts in runs the rows that some lanes took turns to add, as those of an older checkpoint did.
func (r *replay) untangle(lanes int) {
	runs, space := replay{size: r.size, width: r.width}, r.space()
	for lane := range lanes {
		for n := r.added - len(r.sets) + lane; n < r.added; n += lanes {
			at := n % r.size
			if n+lanes >= r.added {
				r.choices[at] = noChoice
			}
			runs.add(r.row(space, at), int(r.sets[at]), r.ends[at] != 0, int(r.choices[at]), r.goal(at), 0)
		}
	}
	*r = runs
}

func (r *replay) state(c *state.Codec, sets, choices int, tangled bool) {
	c.Int("added", &r.added, 0, math.MaxInt)
	c.Bool("wide", &r.wide)
	state.Slice(c, "rows", &r.rows)
	state.Slice(c, "sets", &r.sets)
	state.Slice(c, "ends", &r.ends)
	state.Slice(c, "choices", &r.choices)
	state.Slice(c, "goals", &r.goals)
	if !tangled {
		state.Array(c, "nearness", flat.Resize(&r.nearness, len(r.sets)))
	}
	if !c.Loading() {
		return
	}
	n := min(r.added, r.size)
	fits := len(r.rows) == n*r.words() && len(r.sets) == n && len(r.ends) == n && len(r.choices) == n && len(r.goals) == n*goalWords
	for i := 0; i < n && fits; i++ {
		fits = int(r.sets[i]) < sets && r.choices[i] >= noChoice && int(r.choices[i]) < choices && r.goal(i).Within(sets)
	}
	if !fits || !tangled && n > 0 && r.choices[(r.added-1)%r.size] != noChoice {
		c.Fail(errors.New("the replay does not fit its settings"))
	}
}
