package goal

import (
	"math"
	"slices"
	"testing"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/learn/actor"
	"parmod/internal/learn/learntest"
)

// The test's world is a ring of cells, round which choice 0 goes back and choice 1 goes on.
const cells, gamma = 8, 0.9

var ring = [cells]env.Labels{1: 0b001, 3: 0b010, 6: 0b100}

func oneHot(cell int) []float32 {
	row := make([]float32, cells)
	row[cell] = 1
	return row
}

func newRingLearner(seed uint64) *Learner {
	s := &formats.Skills{Propositions: []string{"a", "b", "c"}, Numbers: make([]int, cells), Slots: 4, Foresight: true}
	settings := &learn.Settings{Hidden: []int{48, 48}, Activation: "relu", Gamma: gamma, Rate: 3e-3, Batch: 64, Buffer: 300, Tau: 0.1}
	setup := learn.Setup{Problem: learn.Problem{Inputs: cells}, Settings: settings, Random: rng.New(seed)}
	return NewLearner(setup, &formats.Policy{Skills: s, Action: formats.ActionSpace{Choices: 2}}, func() *Coder { return NewCoder(s, nil, nil) })
}

// walk shows a learner random steps, all taken for no goal. It returns the label set of each cell.
func walk(t *testing.T, l *Learner, steps int) (sets [cells]int) {
	var b learn.Batch
	for random, cell, row := rng.New(2), 0, int32(learn.None); b.Len() < steps; {
		choice := random.IntN(2)
		next := (cell + cells + 2*choice - 1) % cells
		b.Errands = append(b.Errands, learn.Errand{Goal: NoGoal, Choice: choice, Before: uint64(ring[cell]), After: uint64(ring[next])})
		row, cell = b.Add(row, oneHot(cell), nil, 0, 0, oneHot(next), 0), next
	}
	if _, err := l.Learn(&b, nil, 1); err != nil {
		t.Fatal(err)
	}
	for cell, labels := range ring {
		sets[cell] = l.catalog.find(labels)
	}
	return sets
}

// logits returns those of a learner's model in a cell.
func logits(l *Learner, cell int, g formats.Goal) []float32 {
	a, coder, input := &l.Model().Actor, NewCoder(l.skills, nil, nil), make([]float32, l.shape.Sizes[0])
	coder.Know(a.LabelSets)
	coder.Input(input, oneHot(cell), g)
	return new(nn.Pass).Forward(actor.Shape(a), a.Weights, input)
}

func TestGoalsThatWereNeverPursuedGetTheirValues(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds with the portable kernels")
	}
	t.Parallel()
	t.Run("exactly", func(t *testing.T) { checkValues(t, 0, 1) })
	t.Run("short of 1 where weights decay", func(t *testing.T) { checkValues(t, 0.1, 0.95) })
}

func checkValues(t *testing.T, decay float32, most float64) {
	l := newRingLearner(1)
	l.WeightDecay = decay
	sets := walk(t, l, 1000)
	for i, goals := 0, NewAny(l.catalog.sets); i < 9000; i++ {
		l.update(goals, min(1, float32(9000-i)/4000))
	}
	l.publish()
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
		"a sequel, round":    {formats.Goal{Reach: c, Next: a, NextAvoid: 1 << b}, 2 + 3*SequelWeight, 0},
		"only to avoid":      {formats.Goal{Reach: none, Avoid: 1 << a, Next: none}, 0, 0},
	} {
		logits := logits(l, 0, test.goal)
		best := Best(logits, nil)
		if got, want := float64(Value(logits[best])), min(math.Pow(gamma, test.steps), most); math.Abs(got-want) > 0.08 || test.choice >= 0 && best != test.choice {
			t.Errorf("%s: choice %d has the value %.3f; want choice %d and %.3f", name, best, got, test.choice, want)
		}
	}
}

func TestAnHeirGivesWhatItsModelDid(t *testing.T) {
	l, heir, g := newRingLearner(1), newRingLearner(9), formats.Goal{Reach: 1, Avoid: 4, Next: 3}
	walk(t, l, 100)
	heir.Adopt(l.Model())
	learntest.Close(t, "the logits", logits(heir, 2, g), logits(l, 2, g), 1e-5)
}

func numbered(n int) []float32 {
	if n == 13 {
		return []float32{13, 0.5, -1, 256, 0}
	}
	return []float32{float32(n), 255, 0, 1, float32(2 * n)}
}

func TestTheReplayKeepsItsRowsAsItWidensAndWraps(t *testing.T) {
	r, random := replay{size: 10, width: 5}, rng.New(1)
	for n := range 22 {
		r.add(numbered(n), 0, false, n%3-1, formats.Goal{Reach: n, Avoid: 1 << 63, Next: formats.NoLabels}, 0)
		if r.wide != (n >= 13) {
			t.Fatalf("after row %d the rows are wide: %t", n, r.wide)
		}
		for i := 0; i < 20 && n > 0 && n%3 == 0; i++ { // a run has just ended
			from := r.sample(random)
			first, to := r.goal(from).Reach, r.row(r.space(), (from+1)%r.size)
			if first%3 == 0 || first <= n-r.size || !slices.Equal(r.row(r.space(), from), numbered(first)) || !slices.Equal(to, numbered(first+1)) {
				t.Fatalf("after row %d, a step from row %d is %v to %v", n, first, r.row(r.space(), from), to)
			}
		}
	}
}

func TestRowsThatLanesAddedInTurnKeepTheirSuccessors(t *testing.T) {
	const lanes = 3
	r := replay{size: 10, width: 5}
	for n := range 17 {
		r.add(numbered(n), 0, false, 0, formats.Goal{Reach: n}, 0)
	}
	r.untangle(lanes)
	var steps []int
	for row, choice := range r.choices {
		if n := r.goal(row).Reach; choice != noChoice && slices.Equal(r.row(r.space(), row+1), numbered(n+lanes)) {
			steps = append(steps, n)
		} else if choice != noChoice {
			t.Errorf("state %d is followed by %v", n, r.row(r.space(), row+1))
		}
	}
	if slices.Sort(steps); !slices.Equal(steps, []int{7, 8, 9, 10, 11, 12, 13}) {
		t.Errorf("the steps are from %v", steps)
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
	l := newRingLearner(1)
	walk(t, l, 100)
	fields, err := state.Save(l.State)
	if err != nil || state.Load(fields, newRingLearner(1).State) != nil {
		t.Fatalf("a good state does not load (%v)", err)
	}
	for _, name := range []string{"replay.sets", "replay.choices", "replay.goals", "replay.added", "sets.count", "sets.set1.holds"} {
		damaged := slices.Clone(fields)
		field := &damaged[slices.IndexFunc(fields, func(f formats.Field) bool { return f.Name == name })]
		field.Data = append([]byte{0x7f}, field.Data[1:]...)
		if state.Load(damaged, newRingLearner(1).State) == nil {
			t.Errorf("a wrong %s is loaded", name)
		}
	}
}
