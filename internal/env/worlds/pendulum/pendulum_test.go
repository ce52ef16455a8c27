package pendulum

import (
	"math"
	"os"
	"slices"
	"testing"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
)

// The trace is from Pendulum-v1 of Gymnasium 1.4.0, in float64. It swings up to the speed limit.
func TestMatchesGymnasium(t *testing.T) {
	data, err := os.ReadFile("testdata/gymnasium.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	rows, err := formats.ReadTrace("gymnasium.jsonl", data)
	if err != nil {
		t.Fatal(err)
	}
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-9 }
	w, state, fastest := new(World), slices.Clone(rows[0].State), 0.0
	for _, row := range rows[1:] {
		reward, terminated := w.Step(state, row.Action)
		if !slices.EqualFunc(state, row.State, near) || !near(reward, *row.Reward) || terminated {
			t.Fatalf("step %d: got %v and reward %v, want %v and %v", row.T, state, reward, row.State, *row.Reward)
		}
		fastest = max(fastest, math.Abs(state[2]))
	}
	if fastest != MaxSpeed {
		t.Errorf("the trace never reaches the speed limit: %v", fastest)
	}
}

func TestMarksAreMetInTurnAtFullSpeed(t *testing.T) {
	w, state, margins := new(World), []float64{1, 0, MaxSpeed}, make([]float64, len(Marks))
	spec := w.Spec()
	var met []string
	for range 19 {
		met = slices.Compact(append(met, spec.Names(w.Label(margins, state))...))
		w.Step(state, []float64{MaxTorque})
	}
	if want := []string{"up", "left", "down", "right", "up"}; !slices.Equal(met, want) {
		t.Errorf("met %v, want %v", met, want)
	}
}

func TestResetCoversTheCircle(t *testing.T) {
	w, state, margins, random := new(World), make([]float64, 3), make([]float64, len(Marks)), rng.New(1)
	var seen env.Labels
	for range 200 {
		w.Reset(state, random)
		if err := w.Check(state); err != nil || math.Abs(state[2]) > 1 {
			t.Fatalf("reset gave %v: %v", state, err)
		}
		seen |= w.Label(margins, state)
	}
	if seen != 1<<len(Marks)-1 {
		t.Errorf("resets met the marks %b", seen)
	}
}
