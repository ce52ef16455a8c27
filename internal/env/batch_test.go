package env_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/scene"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A rig is a batch, all of whose lanes take random actions.
type rig struct {
	env.Batch
	spec    *env.Spec
	lanes   []int
	seeds   []uint64
	actions []float64
}

func newRig(t testing.TB, arg string, lanes int) *rig {
	t.Helper()
	source, err := scene.Load(arg, nil)
	check(t, err)
	batch, err := source.Open(lanes)
	check(t, err)
	r := &rig{Batch: batch, spec: source.Spec(), actions: make([]float64, lanes*len(source.Spec().Low))}
	for lane := range lanes {
		r.lanes, r.seeds = append(r.lanes, lane), append(r.seeds, uint64(100+lane))
	}
	check(t, r.Reset(r.lanes, r.seeds))
	return r
}

// draw gives every lane the same random action.
func (r *rig) draw(random rng.Stream) {
	for i, low := range r.spec.Low {
		a := env.Uniform(random, low, r.spec.High[i])
		for lane := range r.lanes {
			r.actions[lane*len(r.spec.Low)+i] = a
		}
	}
}

// run takes some steps, and returns the states and margins of a lane.
func (r *rig) run(t *testing.T, lane, steps int) (history []float64) {
	random, n, p := rng.New(7), len(r.spec.State), len(r.spec.Propositions)
	for range steps {
		r.draw(random)
		check(t, r.Step(r.lanes, r.actions))
		history = slices.Concat(history, r.Frame().State[lane*n:][:n], r.Frame().Margins[lane*p:][:p])
	}
	return history
}

func (r *rig) snapshot(t testing.TB, lane int) [][]byte {
	saved := make([][]byte, 1)
	check(t, r.Snapshot(saved, []int{lane}))
	return saved
}

func forEachWorld(t *testing.T, test func(t *testing.T, arg string)) {
	args := []string{"waterworld:maps=random,actions=discrete,noise=0.5", "racecar:start=random,noise=0.5"}
	for _, kind := range scene.Kinds {
		args = append(args, kind.Name+":noise=0.5")
	}
	for _, arg := range args {
		t.Run(arg, func(t *testing.T) { test(t, arg) })
	}
}

func TestALaneDependsOnlyOnItsSeedAndActions(t *testing.T) {
	forEachWorld(t, func(t *testing.T, arg string) {
		alone := newRig(t, arg, 1)
		other := alone.run(t, 0, 40)
		check(t, alone.Reset([]int{0}, []uint64{102}))
		got := alone.run(t, 0, 40)
		if !slices.Equal(got, newRig(t, arg, 4).run(t, 2, 40)) {
			t.Error("the same seed went another way in a wider batch")
		}
		if slices.Equal(got, other) || !alone.spec.Random {
			t.Error("the seed does not matter")
		}
	})
}

func TestUnlistedLanesStandStill(t *testing.T) {
	r := newRig(t, "waterworld:noise=0.1", 3)
	before := r.snapshot(t, 1)
	check(t, r.Step([]int{2, 0}, r.actions))
	if !reflect.DeepEqual(before, r.snapshot(t, 1)) {
		t.Error("lane 1 moved")
	}
}

func TestRestore(t *testing.T) {
	forEachWorld(t, func(t *testing.T, arg string) {
		a, b := newRig(t, arg, 2), newRig(t, arg, 1)
		a.run(t, 1, 5)
		saved, labels, margins := a.snapshot(t, 1), a.Frame().Labels[1], slices.Clone(a.Frame().Margins[len(a.spec.Propositions):])
		want := a.run(t, 1, 40)

		check(t, b.Restore([]int{0}, saved, nil))
		if b.Frame().Labels[0] != labels || !slices.Equal(b.Frame().Margins, margins) {
			t.Error("the frame does not show the restored state")
		}
		if !slices.Equal(b.run(t, 0, 40), want) {
			t.Error("without a seed, the lane did not go on as the saved one")
		}
		check(t, b.Restore([]int{0}, saved, []uint64{5}))
		if slices.Equal(b.run(t, 0, 40), want) {
			t.Error("with a seed, the lane had the same noise")
		}
	})
}

func TestBadSnapshotsAreRefusedAndChangeNothing(t *testing.T) {
	r := newRig(t, "office", 1)
	good := r.snapshot(t, 0)[0]
	withX := func(x float64) []byte {
		return slices.Concat(good[:4], binary.LittleEndian.AppendUint64(nil, math.Float64bits(x)), good[12:])
	}
	for want, snapshot := range map[string][]byte{
		"has 0 bytes":   nil,
		"has 39 bytes":  good[1:],
		"another scene": newRig(t, "grid", 1).snapshot(t, 0)[0],
		"x is NaN":      withX(math.NaN()),
		"not a cell":    withX(12),
		"is damaged":    bytes.Replace(withX(3), []byte("pcg"), []byte("abc"), 1),
	} {
		err := r.Restore([]int{0}, [][]byte{snapshot}, nil)
		if fault.Status(err) != fault.StatusBadInput || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if !bytes.Equal(r.snapshot(t, 0)[0], good) {
			t.Errorf("%s: the lane changed", want)
		}
	}
}

func FuzzRestore(f *testing.F) {
	var rigs []*rig
	for i, kind := range scene.Kinds {
		rigs = append(rigs, newRig(f, kind.Name, 1))
		f.Add(uint8(i), rigs[i].snapshot(f, 0)[0])
	}
	f.Fuzz(func(t *testing.T, world uint8, snapshot []byte) {
		if r := rigs[int(world)%len(rigs)]; r.Restore(r.lanes, [][]byte{snapshot}, nil) == nil {
			if !bytes.Equal(r.snapshot(t, 0)[0], snapshot) {
				t.Error("the snapshot did not survive")
			}
			r.run(t, 0, 2)
		}
	})
}

func TestNothingIsAllocated(t *testing.T) {
	forEachWorld(t, func(t *testing.T, arg string) {
		r, saved := newRig(t, arg, 2), make([][]byte, 2)
		if n := testing.AllocsPerRun(10, func() {
			check(t, r.Reset(r.lanes, r.seeds))
			check(t, r.Step(r.lanes, r.actions))
			check(t, r.Snapshot(saved, r.lanes))
			check(t, r.Restore(r.lanes, saved, r.seeds))
		}); n != 0 {
			t.Errorf("%v allocations", n)
		}
	})
}

func TestSpecsAreCompleteAndMarginsHaveTheRightSign(t *testing.T) {
	forEachWorld(t, func(t *testing.T, arg string) {
		r := newRig(t, arg, 1)
		spec, frame := r.spec, r.Frame()
		if len(spec.Center) != len(spec.State) || len(spec.Scale) != len(spec.State) || slices.Min(spec.Scale) <= 0 || spec.Reach <= 0 {
			t.Fatalf("an incomplete spec: %+v", spec)
		}
		for range 300 {
			r.run(t, 0, 1)
			for i, margin := range frame.Margins {
				if holds := frame.Labels[0].Has(i); holds && margin < 0 || !holds && margin > 0 {
					t.Fatalf("%s is %v with margin %v", spec.Propositions[i], holds, margin)
				}
			}
		}
	})
}

// velocity returns what Waterworld's agent makes of an action, which is the action that it got.
func (r *rig) velocity(t *testing.T, seed int, action ...float64) [2]float64 {
	check(t, r.Reset(r.lanes, []uint64{uint64(seed)}))
	check(t, r.Step(r.lanes, action))
	return [2]float64(r.Frame().State[2:])
}

func TestActionsAreClipped(t *testing.T) {
	continuous, discrete := newRig(t, "waterworld", 1), newRig(t, "waterworld:actions=discrete", 1)
	if got := continuous.velocity(t, 0, math.Inf(1), -9); got != [2]float64{3.5, -3.5} {
		t.Errorf("got %v", got)
	}
	for action, want := range map[float64][2]float64{-3: {0, 0}, 0.9: {2, 0}, 1e30: {2, -2}} {
		if got := discrete.velocity(t, 0, action); got != want {
			t.Errorf("the choice %v gave %v, want %v", action, got, want)
		}
	}
	if continuous.Step(continuous.lanes, []float64{0, math.NaN()}) == nil {
		t.Error("NaN was taken for an action")
	}
}

func TestNoiseHasTheStatedSize(t *testing.T) {
	const draws = 10000
	continuous, discrete := newRig(t, "waterworld:noise=0.1", 1), newRig(t, "waterworld:noise=0.3,actions=discrete", 1)
	var free, atLimit []float64
	changed := 0.0
	for seed := range draws {
		v := continuous.velocity(t, seed, 1, 3.5)
		free, atLimit = append(free, v[0]), append(atLimit, v[1])
		if discrete.velocity(t, seed, 0) != [2]float64{} {
			changed++
		}
	}
	if mean, deviation := stat.MeanStdDev(free, nil); math.Abs(mean-1) > 0.015 || math.Abs(deviation-0.35) > 0.01 {
		t.Errorf("mean %v and deviation %v, want 1 and 0.35", mean, deviation)
	}
	if slices.Max(atLimit) != 3.5 {
		t.Errorf("noise took an action to %v", slices.Max(atLimit))
	}
	if want := 0.3 * 8 / 9; math.Abs(changed/draws-want) > 0.015 {
		t.Errorf("%v of the choices changed, want %v", changed/draws, want)
	}
}

// BenchmarkStep times one step of one lane, with its labels and the resets that fall due.
func BenchmarkStep(b *testing.B) {
	for _, arg := range []string{
		"waterworld", "waterworld:colors=a+b+c+d+e+f+g+h", "waterworld:maps=random,noise=0.1",
		"racecar", "racecar:start=random,noise=0.1", "office", "pendulum", "letters", "flatworld", "zones", "zones:count=32",
	} {
		b.Run(arg, func(b *testing.B) {
			r, random := newRig(b, arg, 16), rng.New(1)
			for step := 1; step*len(r.lanes) <= b.N; step++ {
				r.draw(random)
				err := r.Step(r.lanes, r.actions)
				for lane, ended := range r.Frame().Terminated {
					if err == nil && (ended || step%r.spec.Horizon == 0) {
						r.seeds[lane] = random.Uint64()
						err = r.Reset(r.lanes[lane:lane+1], r.seeds[lane:])
					}
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
