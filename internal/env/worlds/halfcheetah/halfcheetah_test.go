package halfcheetah

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
)

var _ env.World = (*World)(nil)

type transition struct{ from, action, to []float64 }

// mujocoSteps returns the steps of a trace of MuJoCo 2.2.2, falls included.
func mujocoSteps(t testing.TB) (steps []transition) {
	data, err := os.ReadFile("testdata/mujoco.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	var last []float64
	for line := range bytes.Lines(data) {
		var row struct{ Action, State []float64 }
		if err := json.Unmarshal(line, &row); err != nil {
			t.Fatal(err)
		}
		if row.Action != nil {
			steps = append(steps, transition{last, row.Action, row.State})
		}
		last = row.State
	}
	if len(steps) != 800 {
		t.Fatalf("the trace has %d steps", len(steps))
	}
	return steps
}

func TestStepAgreesWithMuJoCo(t *testing.T) {
	w, worst := New(nil, DefaultHorizon), 0.0
	for i, step := range mujocoSteps(t) {
		state := slices.Clone(step.from)
		w.Step(state, step.action)
		off := floats.Distance(state, step.to, math.Inf(1))
		if !(off < 1e-7) {
			t.Fatalf("step %d is off by %g", i, off)
		}
		worst = max(worst, off)
	}
	t.Logf("the worst step is off by %g", worst)
}

// The wanted figures are body_mass, body_invweight0 and dof_invweight0 of MuJoCo's compiled model.
func TestModelAgreesWithMuJoCo(t *testing.T) {
	for i, want := range [links][]float64{
		{6.250209205021, 0.064157519456, 0},
		{1.543514644351, 0.09691101561, 2.729788644885},
		{1.587447698745, 0.127209225347, 5.893248984163},
		{1.09539748954, 0.24374928349, 8.894877004055},
		{1.438075313808, 0.081483794814, 3.081392605477},
		{1.200836820084, 0.131996817901, 6.882795962276},
		{0.884518828452, 0.266144102923, 9.46813496277},
	} {
		if got := []float64{model[i].mass, model[i].contactYield, model[i].limitYield}; !floats.EqualApprox(got, want, 1e-11) {
			t.Errorf("link %d: got %v, want %v", i, got, want)
		}
	}
}

func TestRotationAgreesWithSincos(t *testing.T) {
	for angle := -50.0; angle < 50; angle += 0.00137 {
		sin, cos := math.Sincos(angle)
		if r := rotationBy(angle); math.Abs(r.sin-sin) > 2e-14 || math.Abs(r.cos-cos) > 2e-14 {
			t.Fatalf("angle %v: got %v, want %v %v", angle, r, sin, cos)
		}
	}
}

// Bodies thrown deep into the floor have many rows at once, which is where Newton's method cycles.
func TestConstraintsAreSolvedExactly(t *testing.T) {
	random := rng.New(1)
	for range 200_000 {
		var state [StateSize]float64
		for i := range degrees {
			state[i], state[degrees+i] = 3*random.Float64()-1.5, 10*random.NormFloat64()
		}
		var m motion
		m.place(&state, new([motors]float64))
		m.constrain(&state)
		if m.present == 0 {
			continue
		}
		// At the minimum, the forces that the accelerations call for give those accelerations.
		want := m.frames
		m.solve(&m.free)
		for i, f := range m.frames {
			if off := f.acceleration.plus(want[i].acceleration.times(-1)); !(off.dot(off) < 1e-10) {
				t.Fatalf("state %v: link %d is off by %v", state, i, off)
			}
		}
	}
}

func TestStepEndsOnStatesThatAreNotFinite(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		for i := range StateSize {
			state := make([]float64, StateSize)
			state[i] = bad
			New(nil, 1).Step(state, make([]float64, motors))
			if sum := floats.Sum(state); sum-sum == 0 {
				t.Errorf("%v in variable %d vanished: %v", bad, i, state)
			}
		}
	}
}

func TestRewardIsSpeedLessActionCost(t *testing.T) {
	step := mujocoSteps(t)[10]
	want := (step.to[0]-step.from[0])/0.05 - 0.1*floats.Dot(step.action, step.action)
	if got, terminated := New(nil, 1).Step(step.from, step.action); math.Abs(got-want) > 1e-8 || terminated {
		t.Errorf("got %v, %v; want %v, false", got, terminated, want)
	}
}

func TestLabels(t *testing.T) {
	w, margins := New(DefaultPoints(), DefaultHorizon), make([]float64, 5)
	for x, want := range map[float64]env.Labels{-8.29: 1, -8.31: 0, -4: 2, 0.3: 4, 2: 0, 3.75: 8, 8.2: 16} {
		if got := w.Label(margins, []float64{x}); got != want {
			t.Errorf("x = %v: got labels %b, want %b", x, got, want)
		}
	}
	w.Label(margins, []float64{4.1})
	if want := []float64{-11.8, -7.8, -3.8, 0.2, -3.6}; !floats.EqualApprox(margins, want, 1e-12) {
		t.Errorf("got margins %v, want %v", margins, want)
	}
}

func TestResetHasGymnasiumsNoise(t *testing.T) {
	const n = 4000
	w, random := New(nil, 1), rng.New(2)
	state, squares := make([]float64, StateSize), make([]float64, StateSize)
	for range n {
		w.Reset(state, random)
		for i, s := range state {
			squares[i] += s * s / n
		}
		if floats.Norm(state[:degrees], math.Inf(1)) > 0.1 {
			t.Fatalf("a position is out of range: %v", state)
		}
	}
	for i := range degrees {
		if math.Abs(squares[i]/(0.01/3)-1) > 0.1 || math.Abs(squares[degrees+i]/0.01-1) > 0.1 {
			t.Errorf("degree %d has variances %v and %v", i, squares[i], squares[degrees+i])
		}
	}
}

func TestStepAllocatesNothing(t *testing.T) {
	w, step := New(nil, 1), mujocoSteps(t)[50]
	if n := testing.AllocsPerRun(20, func() { w.Step(step.from, step.action) }); n != 0 {
		t.Errorf("a step allocates %v times", n)
	}
}

// BenchmarkStep steps from each state of MuJoCo's trace in turn, as scripts/bench/mujoco_step.py does.
func BenchmarkStep(b *testing.B) {
	w, steps, state := New(nil, 1), mujocoSteps(b), make([]float64, StateSize)
	for i := 0; b.Loop(); i++ {
		step := &steps[i%len(steps)]
		copy(state, step.from)
		w.Step(state, step.action)
	}
}
