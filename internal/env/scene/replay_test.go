package scene_test

import (
	"math"
	"os"
	"slices"
	"testing"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/scene"
	"parmod/internal/testutil/testfiles"
)

func load(t testing.TB, arg string, propositions ...string) *scene.Scene {
	t.Helper()
	s, err := scene.Load(arg, propositions)
	must(t, err)
	return s
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var firstLane = []int{0}

// start returns a batch of one lane, just reset.
func start(t testing.TB, s env.Source, seed uint64) env.Batch {
	t.Helper()
	batch, err := s.Open(1)
	must(t, err)
	must(t, batch.Reset(firstLane, []uint64{seed}))
	return batch
}

// replay runs the actions of a trace from the scene's own start, and compares every row.
func replay(t *testing.T, s *scene.Scene, path string) (labelled, crashes int) {
	data, err := os.ReadFile(path)
	must(t, err)
	rows, err := formats.ReadTrace(path, data)
	must(t, err)
	var batch env.Batch
	for _, row := range rows {
		if row.T == 0 {
			batch = start(t, s, 0)
		} else {
			must(t, batch.Step(firstLane, row.Action))
		}
		frame := batch.Frame()
		if frame.Terminated[0] != row.Terminated {
			t.Fatalf("episode %d, step %d: terminated is %v", row.Episode, row.T, frame.Terminated[0])
		}
		if row.Terminated {
			crashes++
			continue
		}
		if !slices.EqualFunc(frame.State, row.State, func(a, b float64) bool { return math.Abs(a-b) <= 1e-9 }) {
			t.Fatalf("episode %d, step %d: the state is %v, want %v", row.Episode, row.T, frame.State, row.State)
		}
		got := s.Spec().Names(frame.Labels[0])
		if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(row.Labels))) {
			t.Fatalf("episode %d, step %d: the labels are %v, want %v", row.Episode, row.T, got, row.Labels)
		}
		labelled += len(got)
	}
	return labelled, crashes
}

func TestWaterworldMatchesTheAuthorsSimulator(t *testing.T) {
	for _, name := range []string{"task1-map01", "task2-map01"} {
		s := load(t, testfiles.Shared(t, "scenes/"+name+".json"))
		if labelled, _ := replay(t, s, testfiles.Shared(t, "traces/waterworld-"+name+".jsonl")); labelled == 0 {
			t.Errorf("%s: no ball was touched", name)
		}
	}
}

func TestRacecarMatchesTheAuthorsSimulator(t *testing.T) {
	if labelled, crashes := replay(t, load(t, "racecar"), "testdata/racecar.jsonl"); labelled == 0 || crashes != 9 {
		t.Errorf("%d labels and %d crashes, want some labels and 9 crashes", labelled, crashes)
	}
}
