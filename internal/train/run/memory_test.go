package run_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/train/traintest"
)

// The buffers for start states grow to what the busiest round hands over, so rounds are short here,
// and that is soon reached. The heap still jumps now and then, as when the runtime starts a thread.
// A leak is told from that by its steadiness: it shows in each of the middle fifths of a run.
func TestMemoryStaysFlat(t *testing.T) {
	leaks := func(algo string, eachRow func()) (bool, []int64) {
		const steps, slack = 40_000, 2 << 10
		heaps := make([]int64, 0, 5) // at the end of each fifth
		settings := fmt.Sprint("envs=1 rollout=4 cycles=1 updates_per_step=0.02 algo=", algo, " steps=", steps)
		tr := &trial{dir: t.TempDir(), source: traintest.Scene(traintest.Plane), settings: settings}
		tr.watch = func(m *formats.Metrics) error {
			eachRow()
			if m.Steps >= int64(len(heaps)+1)*steps/5 {
				heaps = append(heaps, liveBytes())
			}
			return nil
		}
		if err := tr.do(t); err != nil {
			t.Fatal(err)
		}
		return min(heaps[1]-heaps[0], heaps[2]-heaps[1], heaps[3]-heaps[2]) > slack, heaps
	}
	for _, algo := range []string{"ppo", "sac"} {
		if found, heaps := leaks(algo, func() {}); found {
			t.Errorf("%s: the heap keeps growing: %d bytes", algo, heaps)
		}
	}
	var kept [][]byte
	if found, heaps := leaks("ppo", func() { kept = append(kept, make([]byte, 512)) }); !found {
		t.Errorf("a leak of %d small blocks goes unseen: %d bytes", len(kept), heaps)
	}
}

// liveBytes collects twice, since a sync.Pool holds on to its contents through one collection.
func liveBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// The last goal is out of reach, so that its phase explores and archives for the whole run.
func TestTenTimesTheStepsOfExploringTakeNoMoreMemory(t *testing.T) {
	const steps = 16_000
	var heaps []int64
	source := traintest.WithoutSnapshots(strings.Replace(traintest.Plane, `"x < 4"`, `"x < -1"`, 1))
	tr := &trial{dir: t.TempDir(), source: source, settings: traintest.Exploring + fmt.Sprint("steps=", steps)}
	tr.watch = func(*formats.Metrics) error { heaps = append(heaps, liveBytes()); return nil }
	if err := tr.do(t); err != nil {
		t.Fatal(err)
	}
	heap, saved := heaps[len(heaps)-1], len(read(tr.dir, formats.CheckpointFile))
	tr.dir, tr.settings = t.TempDir(), tr.settings+fmt.Sprint(" steps=", 10*steps)
	if err := tr.do(t); err != nil {
		t.Fatal(err)
	}
	if tr.summary.ReplayedSteps == 0 {
		t.Error("no start state was replayed")
	}
	const slack = 128 << 10 // under a byte for each further step
	if longHeap, longSaved := heaps[len(heaps)-1], len(read(tr.dir, formats.CheckpointFile)); longHeap > heap+slack || longSaved > saved+slack/8 {
		t.Errorf("the heap went from %d to %d bytes, and the checkpoint from %d to %d", heap, longHeap, saved, longSaved)
	}
}
