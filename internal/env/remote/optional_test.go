//go:build unix

package remote

import (
	"errors"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/replay"
	"parmod/internal/env/space"
)

// corridor returns an environment with every optional part. It has three cells, masks the moves
// into its walls, and truncates at step 9. It fails if it is not kept to that.
func corridor() env.Source {
	s := env.NewSimulator(cells{}, 0, nil)
	s.Spec().Snapshots = false
	return replay.Wrap(walled{s})
}

type cells struct{}

func (cells) Spec() env.Spec {
	return env.Spec{
		Name: "corridor", State: []string{"cell", "steps"}, Propositions: []string{"end"}, Horizon: 20, Notes: []string{"mind the walls"},
		Variables: []space.Variable{{Kind: space.Category, High: 2, Group: 1}, {Kind: space.Whole, High: math.Inf(1)}},
		Actions:   space.Actions{Low: []float64{-1, 0, 5}, High: []float64{1, 2, 5}, Levels: []int{3, 0, 1}, Masked: true},
	}
}

func (cells) Reset(state []float64, _ rng.Stream) { clear(state) }

func (cells) Step(state, action []float64) (float64, bool) {
	state[0], state[1] = state[0]+action[0], state[1]+1
	return 0, false
}

func (cells) Label(margins, state []float64) env.Labels {
	margins[0] = state[0] - 1.5
	return env.Labels(state[0] / 2)
}

type walled struct{ env.Source }

func (s walled) Open(lanes int) (env.Batch, error) {
	b, err := s.Source.Open(lanes)
	return walledBatch{b}, err
}

type walledBatch struct{ env.Batch }

func (b walledBatch) Reset(lanes []int, seeds []uint64) error {
	return b.show(b.Batch.Reset(lanes, seeds))
}

func (b walledBatch) Step(lanes []int, actions []float64) error {
	return b.show(b.Batch.Step(lanes, actions))
}

func (b walledBatch) show(err error) error {
	f := b.Frame()
	for lane := range f.Labels {
		cell, steps := f.State[2*lane], f.State[2*lane+1]
		if cell < 0 || cell > 2 || steps > 9 {
			return errors.New("it was stepped into a wall or past its end")
		}
		f.Mask[4*lane], f.Mask[4*lane+2], f.Truncated[lane] = byte(cell+1)/2, byte(3-cell)/2, steps == 9
	}
	return err
}

func TestOptionalPartsAreCarried(t *testing.T) {
	local, p := corridor(), start(t, peer("corridor "))
	if !reflect.DeepEqual(p.Spec(), local.Spec()) {
		t.Fatalf("got %+v", p.Spec())
	}
	b, all := open(t, p, 2)
	snapshot := make([][]byte, 1)
	err := b.Step(all[1:], []float64{3: 0.8, 5: 0}) // whole numbers are rounded
	for step := 1; step < 9 && err == nil; step++ {
		err = errors.Join(b.Snapshot(snapshot, all[1:]), b.Step(all[1:], make([]float64, 6)))
	}
	err = errors.Join(err, b.Restore(all[:1], snapshot, nil), b.Restore(all[:1], snapshot, nil), b.Step(all[:1], []float64{1, 5: 0}))
	want := &env.Frame{
		Faulted: make([]bool, 2),
		State:   []float64{2, 9, 1, 9}, Labels: []env.Labels{1, 0}, Margins: []float64{0.5, -0.5}, Reward: []float64{0, 0},
		Terminated: []bool{false, false}, Truncated: []bool{true, true}, Mask: []byte{1, 1, 0, 1, 1, 1, 1, 1}, Replayed: 16,
	}
	if err != nil || !reflect.DeepEqual(b.Frame(), want) {
		t.Errorf("got %+v, %v", b.Frame(), err)
	}
}

func TestAMaskAllowsSomeValueOfEveryNumber(t *testing.T) {
	for quirk, want := range map[string][]byte{"forbids": {1, 1, 1, 1, 1, 0, 0, 1}, "unmasked": {1, 1, 1, 1, 1, 1, 1, 1}} {
		b, all := open(t, start(t, peer("corridor "+quirk), Processes(1)), 2)
		if err := b.Step(all, make([]float64, 6)); err != nil || !slices.Equal(b.Frame().Mask, want) {
			t.Errorf("%s: got %v, %v", quirk, b.Frame().Mask, err)
		}
	}
}

func TestEveryProcessIsToldTheTasksNames(t *testing.T) {
	names := []string{"e", "d", "c", "b", "a"}
	p := start(t, peer("open"), Propositions(names), Processes(2))
	open(t, p, 1)
	open(t, p, 1) // it fails if this process has other names, but not for its other notes
	if !slices.Equal(p.Spec().Propositions, names) {
		t.Errorf("got %v", p.Spec().Propositions)
	}
}

func TestAnExceptionIsALineAndThenItsTraceback(t *testing.T) {
	b, all := open(t, start(t, peer("raises")), 1)
	e := expectError(t, b.Step(all, make([]float64, 6)), fault.StatusFailure, `failed at "step": step() raised KeyError: 3`)
	if strings.Contains(e.Error(), "\n") || !strings.HasSuffix(e.Excerpt, "line 3, in step\n") {
		t.Errorf("got %q with the excerpt %q", e, e.Excerpt)
	}
}

func TestCheckKeepsToTheOptionalParts(t *testing.T) {
	var report strings.Builder
	if err := Check(&report, peer("corridor ")); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"actions of 2 discrete and 1 real numbers, horizon 20\n    note: mind the walls\n", "step +36 steps",
		"kinds +0 real, 1 whole, 1 category\n", `masks +they forbade [1-9]\d of 160 values`, "truncated +.* at step 9\n",
		`replay +those restores replayed [1-9]\d+ steps`,
	} {
		if !regexp.MustCompile(want).MatchString(report.String()) {
			t.Errorf("no %q in\n%s", want, &report)
		}
	}
}

func TestWhatADescriptionMayLeaveOut(t *testing.T) {
	d := describe(corridor())
	d.Kinds, d.StateLow, d.StateHigh, d.Groups = []int{0, 1}, nil, nil, nil
	d.Low, d.High, d.Levels, d.Masks = []float64{0}, []float64{1}, []int{0}, false
	spec, err := specOf(d)
	if want := (space.Variable{Kind: space.Whole, Low: math.Inf(-1), High: math.Inf(1), Group: 1}); err != nil || spec.Levels != nil || spec.Variables[1] != want {
		t.Errorf("got %+v, %v", spec, err)
	}
	d.Kinds, d.Groups, d.Low, d.High, d.Levels, d.Choices, d.FirstChoice = nil, []int{1}, nil, nil, nil, 3, -1
	if spec, err = specOf(d); err != nil || spec.Variables != nil || spec.FirstChoice != -1 || spec.Low[0] != 0 {
		t.Errorf("got %+v, %v", spec, err)
	}
}

func TestBadOptionalParts(t *testing.T) {
	type reply = *formats.EnvDescription
	for want, spoil := range map[string]func(reply){
		`"kinds" has 1 entries`:          func(d reply) { d.Kinds = d.Kinds[1:] },
		`"groups" has 1 entries`:         func(d reply) { d.Groups = d.Groups[1:] },
		`"kinds" has 3 for cell`:         func(d reply) { d.Kinds[0] = 3 },
		"steps is from NaN":              func(d reply) { d.StateLow[1] = math.NaN() },
		"cell is from 3 to 2":            func(d reply) { d.StateLow[0] = 3 },
		"steps is a category":            func(d reply) { d.Kinds[1] = 2 },
		`"levels" has 2 entries`:         func(d reply) { d.Levels = d.Levels[1:] },
		`"levels" has -1`:                func(d reply) { d.Levels[1] = -1 },
		`"levels" has 65534`:             func(d reply) { d.Levels[1], d.High[1] = 65534, 65533 },
		"not 4 whole values":             func(d reply) { d.Levels[0] = 4 },
		"not 1 whole values":             func(d reply) { d.Low[2], d.High[2] = 0.5, 0.5 },
		`"first_choice" needs "choices"`: func(d reply) { d.FirstChoice = 1 },
		`"masks" needs`:                  func(d reply) { d.Levels = nil },
		`need "snapshots"`:               func(d reply) { d.Snapshots = false },
		`does not go with "replay"`:      func(d reply) { d.Shortcuts = true },
	} {
		d := describe(corridor())
		spoil(d)
		if _, err := specOf(d); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAHandOverCostsNoExchangeAndNoAllocation(t *testing.T) {
	p := start(t, peer(""))
	b, all := open(t, p, 1)
	snapshot, actions, random := make([][]byte, 1), make([]float64, 6), rng.New(1)
	for labels := b.Frame().Labels[0]; b.Frame().Labels[0] == labels; {
		for i := range actions {
			actions[i] = random.NormFloat64()
		}
		if err := b.Step(all, actions); err != nil {
			t.Fatal(err)
		}
	}
	before := p.children[0].progress.Load()
	if err := errors.Join(b.Snapshot(snapshot, all), b.Restore(all, snapshot, nil)); err != nil || p.children[0].progress.Load() != before {
		t.Fatalf("there was an exchange, or %v", err)
	}
	if n := testing.AllocsPerRun(20, func() {
		if err := errors.Join(b.Step(all, actions), b.Restore(all, snapshot, nil)); err != nil {
			t.Fatal(err)
		}
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestOnlyTheLatestSnapshotsAreKnown(t *testing.T) {
	spec := cheetah().Spec()
	k, frame, lane, scratch := newKnown(spec), env.NewFrame(spec, 1), []int{0}, []int{0}
	snapshot := func(i int) [][]byte { return [][]byte{slices.Repeat([]byte{byte(i)}, knownBytes/10)} }
	for i := range 25 {
		frame.State[0] = float64(i)
		k.add(snapshot(i), frame, lane)
	}
	for i := range 25 {
		frame.State[0] = -1
		if found := k.show(frame, lane, snapshot(i), scratch); found != (i >= 15) || found != (frame.State[0] == float64(i)) {
			t.Errorf("snapshot %d: got %v and the state %v", i, found, frame.State[0])
		}
	}
	if len(k.places) != 10 {
		t.Errorf("%d places are kept", len(k.places))
	}
}
