package rooms_test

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
	"parmod/internal/env/scene"
	"parmod/internal/env/worlds/rooms"
	"parmod/internal/testutil/testfiles"
)

// The steps in testdata/dirl.jsonl were recorded from RoomsEnv of github.com/keyshor/dirl, on its
// three scenes. They start at random places, most of them near a door.
func TestStepsAreThoseOfDiRL(t *testing.T) {
	data, err := os.ReadFile("testdata/dirl.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	worlds, crashes := map[string]env.World{}, 0
	for line := range bytes.Lines(data) {
		var want struct {
			Scene               string
			State, Action, Next []float64
			Crashed             bool
			R12                 float64
		}
		if err := json.Unmarshal(line, &want); err != nil {
			t.Fatal(err)
		}
		if worlds[want.Scene] == nil {
			s, err := scene.Load(testfiles.Project(t, "examples/scenes/"+want.Scene+".json"), nil)
			if err != nil {
				t.Fatal(err)
			}
			worlds[want.Scene] = s.World()
		}
		w, state := worlds[want.Scene], want.State
		names, refusal := w.Spec().Propositions, env.Check(w, state)
		margins := make([]float64, len(names))
		_, crashed := w.Step(state, want.Action)
		w.Label(margins, state)
		margin := margins[slices.Index(names, "r12")]
		if refusal != nil || crashed != want.Crashed || !floats.EqualApprox(state, want.Next, 1e-9) || math.Abs(margin-want.R12) > 1e-9 {
			t.Errorf("%sgave %v, crashed %v, margin %v (%v)", line, state, crashed, margin, refusal)
		}
		if crashed {
			crashes++
		}
	}
	if len(worlds) != 3 || crashes < 50 {
		t.Errorf("the record has %d scenes and %d crashes", len(worlds), crashes)
	}
}

func TestAStepCannotCutTheCornerOfADoor(t *testing.T) {
	w := &rooms.World{Rows: 2, Columns: 2}
	// Each heads south-east from a room into a doorway, or from a doorway into a room.
	for start, want := range map[[2]float64]bool{
		{7.9, 2.7}: true, {7.5, 2.7}: false, {2.7, 7.9}: true, {2.7, 7.5}: false,
		{9.5, 4.7}: true, {9.9, 4.7}: false, {4.7, 9.5}: true, {4.7, 9.9}: false,
	} {
		state := start
		if _, crashed := w.Step(state[:], []float64{1, 0.5}); crashed != want || crashed != (state == start) {
			t.Errorf("from %v to %v: crashed %v", start, state, crashed)
		}
	}
}

func TestStartsFillTheFirstGoal(t *testing.T) {
	w, random := &rooms.World{Rows: 1, Columns: 1}, rng.New(1)
	starts := make([]float64, 2000)
	for state := range slices.Chunk(starts, 2) {
		w.Reset(state, random)
	}
	if low, high := slices.Min(starts), slices.Max(starts); low < 3 || low > 3.02 || high < 4.98 || high > 5 {
		t.Errorf("starts run from %v to %v", low, high)
	}
}

func TestWallsAreNoStates(t *testing.T) {
	w := &rooms.World{Rows: 2, Columns: 2, Shut: map[rooms.Door]bool{{Axis: 1}: true}}
	for _, state := range [][]float64{{4, 9}, {9, 9}, {9, 2}, {19, 4}, {-1, 4}, {4, 1e300}} {
		if w.Check(state) == nil {
			t.Errorf("%v is taken for a state", state)
		}
	}
}
