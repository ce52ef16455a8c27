package goal

import (
	"math"
	"slices"
	"testing"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/learn"
)

// The test's world is a ring of cells, round which choice 0 goes back and choice 1 goes on.
const cells, gamma = 8, 0.9

var ring = [cells]env.Labels{1: 0b001, 3: 0b010, 6: 0b100}

func oneHot(cell int) []float32 {
	row := make([]float32, cells)
	row[cell] = 1
	return row
}

func newRingLearner() *Learner {
	s := &formats.Skills{Propositions: []string{"a", "b", "c"}, Numbers: make([]int, cells), Slots: 4}
	p := &formats.Policy{Skills: s, Action: formats.ActionSpace{Choices: 2}, Actors: []*formats.Actor{nil}}
	settings := &learn.Settings{Hidden: []int{48, 48}, Activation: "relu", Gamma: gamma, Rate: 3e-3, Batch: 64, Buffer: 300, Tau: 0.1}
	return NewLearner(p, NewCoder(s, nil, nil), settings, 1, rng.New(1))
}

// walk shows a learner random steps, all taken for one goal. It returns the label set of each cell.
func walk(l *Learner, steps int) (sets [cells]int) {
	random, cell := rng.New(2), 0
	for range steps {
		choice := random.IntN(2)
		sets[cell] = l.See(oneHot(cell), ring[cell], formats.NoLabels, false)
		l.Remember(oneHot(cell), sets[cell], false, choice, formats.Goal{Next: formats.NoLabels})
		cell = (cell + cells + 2*choice - 1) % cells
	}
	l.Goals = NewAny(l.LabelSets())
	return sets
}

func TestGoalsThatWereNeverPursuedGetTheirValues(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds with the portable kernels")
	}
	t.Parallel()
	l := newRingLearner()
	sets := walk(l, 1000)
	for i := range 6000 {
		l.Update(min(1, float32(6000-i)/3000))
	}
	a, b, c, none := sets[1], sets[3], sets[6], formats.NoLabels
	for name, test := range map[string]struct {
		goal   formats.Goal
		steps  float64 // counted on the ring, from cell 0
		choice int     // -1 if either will do
	}{
		"the short way":      {formats.Goal{Reach: b, Next: none}, 3, 1},
		"the long way round": {formats.Goal{Reach: b, Avoid: 1 << a, Next: none}, 5, 0},
		"no way":             {formats.Goal{Reach: b, Avoid: 1<<a | 1<<c, Next: none}, math.Inf(1), -1},
		"a sequel":           {formats.Goal{Reach: c, Next: b}, 2 + 3*SequelWeight, 0},
		"only to avoid":      {formats.Goal{Reach: none, Avoid: 1 << a, Next: none}, 0, 0},
	} {
		input := make([]float32, l.inputs)
		l.Input(input, oneHot(0), test.goal)
		logits := l.Logits(new([]float32), input)
		best := Best(logits, nil)
		if got, want := float64(Value(logits[best])), math.Pow(gamma, test.steps); math.Abs(got-want) > 0.08 || test.choice >= 0 && best != test.choice {
			t.Errorf("%s: choice %d has the value %.3f; want choice %d and %.3f", name, best, got, test.choice, want)
		}
	}
}

func TestAnActorGivesWhatItsLearnerDid(t *testing.T) {
	l := newRingLearner()
	walk(l, 100)
	var a formats.Actor
	l.Actor(&a)
	p := &formats.Policy{Skills: l.Skills, Action: formats.ActionSpace{Choices: 2}, Actors: []*formats.Actor{&a}}
	heir := NewLearner(p, NewCoder(l.Skills, nil, nil), l.settings, 1, rng.New(9))
	input := make([]float32, l.inputs)
	heir.Input(input, oneHot(2), formats.Goal{Reach: 1, Avoid: 4, Next: 3})
	got, want := heir.Logits(new([]float32), input), l.Logits(new([]float32), input)
	if !slices.EqualFunc(got, want, func(x, y float32) bool { return math.Abs(float64(x-y)) < 1e-5 }) {
		t.Errorf("the logits are %v, not %v", got, want)
	}
}

func TestTheReplayKeepsItsRowsAsItWidensAndWraps(t *testing.T) {
	r, random := replay{size: 10, lanes: 2, width: 5}, rng.New(1)
	rowOf := func(n int) []float32 {
		if n == 13 {
			return []float32{13, 0.5, -1, 256, 0}
		}
		return []float32{float32(n), 255, 0, 1, float32(2 * n)}
	}
	for n := range 20 {
		r.add(rowOf(n), 0, false, n%3-1, formats.Goal{Reach: n, Avoid: 1 << 63, Next: formats.NoLabels})
		if r.wide != (n >= 13) {
			t.Fatalf("after row %d the rows are wide: %t", n, r.wide)
		}
		for range 20 * min(max(n-2, 0), 1) {
			from, to, _ := r.sample(random)
			first := r.goal(from).Reach
			if first%3 == 0 || first <= n-r.size || !slices.Equal(r.row(r.space(), from), rowOf(first)) || !slices.Equal(r.row(r.space(), to), rowOf(first+2)) {
				t.Fatalf("after row %d, a step from row %d is %v to %v", n, first, r.row(r.space(), from), r.row(r.space(), to))
			}
		}
	}
}

func TestASetWithoutRoomPassesForTheLargestWithinIt(t *testing.T) {
	c := catalog{room: 3}
	var got []int
	for _, labels := range []env.Labels{0, 0b001, 0b011, 0b111, 0b101, 0b100} {
		got = append(got, c.find(labels))
	}
	if want := []int{0, 1, 2, 2, 1, 0}; !slices.Equal(got, want) {
		t.Errorf("the sets are %v, not %v", got, want)
	}
}

func TestADamagedStateIsRefused(t *testing.T) {
	l := newRingLearner()
	walk(l, 100)
	fields, err := state.Save(l.State)
	if err != nil || state.Load(fields, newRingLearner().State) != nil {
		t.Fatalf("a good state does not load (%v)", err)
	}
	for _, name := range []string{"replay.sets", "replay.choices", "replay.goals", "replay.added", "sets.count", "sets.set1.holds"} {
		damaged := slices.Clone(fields)
		field := &damaged[slices.IndexFunc(fields, func(f formats.Field) bool { return f.Name == name })]
		field.Data = append([]byte{0x7f}, field.Data[1:]...)
		if state.Load(damaged, newRingLearner().State) == nil {
			t.Errorf("a wrong %s is loaded", name)
		}
	}
}
