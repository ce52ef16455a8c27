package shortest

import (
	"encoding/binary"
	"math"
	"slices"

	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

// states holds and numbers the states of the world that a search has reached.
type states interface {
	// begin forgets all states, and returns the bin of a new start.
	begin(start []float64) (bin int)
	// move takes an action in a state that was kept.
	move(from int32, action int) arrival
	// keep returns a number for the state of the last begin or move.
	keep() int32
}

// An arrival is what a move leads to.
type arrival struct {
	bin        int
	labels     env.Labels
	terminated bool
}

// maxBins bounds the bits that a search needs for each state of the DFA.
const maxBins = 1 << 26

func newStates(world env.World, spec *env.Spec, bin float64) (states, error) {
	if spec.Variables == nil {
		return nil, fault.BadInput("a search needs the range of each state variable, which %s does not give", spec.Name)
	}
	s := stepper{world: world, state: make([]float64, len(spec.State)), margins: make([]float64, len(spec.Propositions))}
	if !slices.ContainsFunc(spec.Variables, func(v space.Variable) bool { return v.Kind == space.Real }) {
		return &exact{stepper: s, choices: spec.Choices, numbers: map[string]int{}}, nil
	}
	if !(bin > 0) || math.IsInf(bin, 0) {
		return nil, fault.BadInput("the width of a bin must be a number above 0, but is %v", bin)
	}
	b, bins := &binned{stepper: s, perUnit: 1 / bin}, 1.0
	for _, v := range spec.Variables {
		count := math.Floor((v.High-v.Low)/bin) + 1
		if bins *= count; bins > maxBins {
			return nil, fault.BadInput("%s has more than %d bins of width %v", spec.Name, maxBins, bin).WithHint("use wider bins")
		}
		b.axes = append(b.axes, axis{v.Low, int(count)})
	}
	return b, nil
}

// A stepper steps the states that it has stored.
type stepper struct {
	world          env.World
	stored         []float64 // one after another
	state, margins []float64 // of the last step
	action         [1]float64
}

func (s *stepper) step(from int32, action int) (labels env.Labels, terminated bool) {
	copy(s.state, env.Row(s.stored, int(from), len(s.state)))
	s.action[0] = float64(action)
	_, terminated = s.world.Step(s.state, s.action[:])
	return s.world.Label(s.margins, s.state), terminated
}

// exact gives each state a bin of its own, and asks the world about each move only once.
type exact struct {
	stepper
	choices int
	numbers map[string]int
	moves   []arrival // states × choices; the bin is -1 until the move is tried
	last    int
	key     []byte
}

func (e *exact) begin(start []float64) int {
	clear(e.numbers)
	e.stored, e.moves = e.stored[:0], e.moves[:0]
	e.last = e.number(start)
	return e.last
}

func (e *exact) number(state []float64) int {
	e.key = e.key[:0]
	for _, x := range state {
		e.key = binary.AppendVarint(e.key, int64(x))
	}
	n, known := e.numbers[string(e.key)]
	if !known {
		n = len(e.numbers)
		e.numbers[string(e.key)], e.stored = n, append(e.stored, state...)
		for range e.choices {
			e.moves = append(e.moves, arrival{bin: -1})
		}
	}
	return n
}

func (e *exact) move(from int32, action int) arrival {
	i := int(from)*e.choices + action
	if e.moves[i].bin < 0 {
		labels, terminated := e.step(from, action)
		bin := e.number(e.state)
		e.moves[i] = arrival{bin, labels, terminated}
	}
	e.last = e.moves[i].bin
	return e.moves[i]
}

func (e *exact) keep() int32 { return int32(e.last) }

// binned cuts the range of each variable into bins of one width.
type binned struct {
	stepper
	perUnit float64
	axes    []axis
}

type axis struct {
	low  float64
	bins int
}

func (b *binned) begin(start []float64) int {
	b.stored = b.stored[:0]
	copy(b.state, start)
	return b.bin()
}

func (b *binned) bin() (bin int) {
	for i, a := range b.axes {
		bin = bin*a.bins + min(max(int((b.state[i]-a.low)*b.perUnit), 0), a.bins-1)
	}
	return bin
}

func (b *binned) move(from int32, action int) arrival {
	labels, terminated := b.step(from, action)
	return arrival{b.bin(), labels, terminated}
}

func (b *binned) keep() int32 {
	b.stored = append(b.stored, b.state...)
	return int32(len(b.stored)/len(b.state) - 1)
}
