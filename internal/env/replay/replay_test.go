package replay

import (
	"encoding/binary"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

// A walk moves by the sum of a real and a whole number, and ends once it has taken limit steps.
type walk struct {
	t     *testing.T
	name  string
	limit float64
}

func (w *walk) Spec() env.Spec {
	actions := space.Actions{Low: []float64{-1, -100}, High: []float64{1, 200}, Levels: []int{0, 301}}
	return env.Spec{Name: w.name, State: []string{"x", "steps"}, Actions: actions, Horizon: 100}
}

func (*walk) Reset(state []float64, random rng.Stream) { state[0], state[1] = random.Float64(), 0 }
func (*walk) Label(_, _ []float64) env.Labels          { return 0 }

func (w *walk) Step(state, action []float64) (float64, bool) {
	if state[1] >= w.limit {
		w.t.Error("an episode was stepped after its end")
	}
	state[0], state[1] = state[0]+action[0]+action[1], state[1]+1
	return 1, state[1] >= w.limit
}

var all = []int{0, 1, 2}

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// open returns three lanes of a noisy world, whose own snapshots are off.
func open(t *testing.T, world env.World) *batch {
	inner := env.NewSimulator(world, 0.01, nil)
	if Wrap(inner) != env.Source(inner) {
		t.Error("a source with snapshots was wrapped")
	}
	inner.Spec().Snapshots = false
	source := Wrap(inner)
	if spec := source.Spec(); !spec.Snapshots || !spec.Replay || inner.Spec().Snapshots {
		t.Errorf("got %+v around %+v", spec, inner.Spec())
	}
	b, err := source.Open(len(all))
	must(t, err)
	return b.(*batch)
}

var someActions = []float64{0.1, -100, 7, 150.4, -0.3, 999} // some are out of range

// advance resets the lanes, takes 0, 2 and 5 steps in them, and returns their snapshots.
func advance(t *testing.T, b env.Batch) [][]byte {
	must(t, b.Reset(all, []uint64{1, 2, math.MaxUint64}))
	for _, from := range []int{1, 1, 2, 2, 2} {
		must(t, b.Step(all[from:], someActions))
	}
	snapshots := make([][]byte, len(all))
	must(t, b.Snapshot(snapshots, all))
	return snapshots
}

func TestARestoredLaneGoesOnLikeItsOriginal(t *testing.T) {
	world := &walk{t, "walk", 100}
	here, there := open(t, world), open(t, world)
	snapshots := advance(t, here)
	must(t, there.Restore([]int{2, 0, 1}, [][]byte{snapshots[2], snapshots[0], snapshots[1]}, []uint64{7, 8, 9}))
	if f := there.Frame(); f.Replayed != 7 || slices.Max(f.Reward) != 0 {
		t.Errorf("got %+v", f)
	}
	again := make([][]byte, len(all))
	must(t, here.Step(all, someActions), there.Step(all, someActions), here.Snapshot(snapshots, all), there.Snapshot(again, all))
	if !slices.Equal(there.Frame().State, here.Frame().State) || !reflect.DeepEqual(again, snapshots) {
		t.Errorf("got %v in %x, want %v in %x", there.Frame().State, again, here.Frame().State, snapshots)
	}
	if got := len(snapshots[0]); got != actionsAt+realSize+1 {
		t.Errorf("one step takes %d bytes", got)
	}
}

func TestAnEpisodeThatEndsDuringItsReplay(t *testing.T) {
	for _, c := range []struct {
		then, now float64 // the limit
		steps     float64
		ended     bool
	}{{5, 5, 5, true}, {100, 5, 0, false}, {100, 3, 0, false}, {5, 3, 0, false}} {
		world := &walk{t, "walk", c.then}
		b := open(t, world)
		snapshots := advance(t, b)
		world.limit = c.now
		must(t, b.Restore(all, snapshots, nil))
		if f := b.Frame(); f.State[3] != 2 || f.State[5] != c.steps || f.Terminated[2] != c.ended {
			t.Errorf("%+v: got %+v", c, f)
		}
	}
}

func TestABadSnapshotChangesNoLane(t *testing.T) {
	b := open(t, &walk{t, "walk", 100})
	good := advance(t, b)[1]
	forged := func(actions ...byte) []byte { return b.source.codec.appendSnapshot(nil, history{actions: actions}) }
	number := func(x float64) []byte { return binary.LittleEndian.AppendUint64(nil, math.Float64bits(x)) }
	before := slices.Clone(b.Frame().State)
	for name, c := range map[string]struct {
		snapshot []byte
		want     string
	}{
		"empty":       {nil, "damaged"},
		"cut":         {good[:len(good)-10], "damaged"},
		"foreign":     {advance(t, open(t, &walk{t, "other", 100}))[1], "another environment"},
		"half a real": {forged(1, 2, 3), "step 1"},
		"no index":    {forged(number(0)...), "step 1"},
		"NaN":         {forged(append(number(math.NaN()), 0)...), "step 1"},
		"large real":  {forged(slices.Concat(number(0), []byte{0}, number(2), []byte{0})...), "step 2"},
		"large index": {forged(binary.AppendUvarint(number(0), 301)...), "step 1"},
	} {
		err := b.Restore(all[:2], [][]byte{good, c.snapshot}, nil)
		if fault.Status(err) != fault.StatusBadInput || !strings.Contains(err.Error(), c.want) || !slices.Equal(b.Frame().State, before) {
			t.Errorf("%s: got %v and the states %v", name, err, b.Frame().State)
		}
	}
}

func TestTheSteadyStateAllocatesNothing(t *testing.T) {
	b := open(t, &walk{t, "walk", 100})
	snapshots, later := advance(t, b), make([][]byte, len(all))
	if n := testing.AllocsPerRun(10, func() {
		must(t, b.Restore(all, snapshots, nil), b.Step(all, someActions), b.Snapshot(later, all))
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
