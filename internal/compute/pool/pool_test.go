package pool

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
)

func TestNestedLoopsRunEachTaskOnceOnNoMoreCores(t *testing.T) {
	const outer, inner, rounds = 5, 3, 50
	for _, workers := range []int{1, 2, 7} {
		p := New(workers)
		var runs [outer][inner]int
		var busy atomic.Int64
		loops := make([]*Loop, outer)
		for i := range loops {
			loops[i] = NewLoop(func(j int) {
				if busy.Add(1) > int64(workers) {
					t.Errorf("over %d tasks run at once", workers)
				}
				runs[i][j]++
				busy.Add(-1)
			})
		}
		loop := NewLoop(func(i int) { p.Run(loops[i], inner) })
		for round := 1; round <= rounds; round++ {
			p.Run(loop, outer)
			for i, got := range runs {
				if got != [inner]int{round, round, round} {
					t.Fatalf("with %d workers, loop %d has run %v after round %d", workers, i, got, round)
				}
			}
		}
		p.Close()
	}
}

// Each task waits for all the others, so this ends only if they run side by side.
func TestSpareCoresHelpWithInnerLoops(*testing.T) {
	p := New(4)
	defer p.Close()
	var all sync.WaitGroup
	all.Add(4)
	meet := func(int) { all.Done(); all.Wait() }
	p.Run(NewLoop(func(int) { p.Run(NewLoop(meet), 2) }), 2)
}

func TestAWaitingPoolLendsOnlyIdleCores(t *testing.T) {
	if runtime.NumCPU() < 2 {
		t.Skip("there is no second core to lend")
	}
	p := NewWaiting(2)
	defer p.Close()
	brief := p.ForBriefTasks()
	var both, began, ended sync.WaitGroup
	both.Add(2)
	brief.Run(NewLoop(func(int) { both.Done(); both.Wait() }), 2) // it ends only if they run side by side

	began.Add(2)
	ended.Add(1)
	seen := brief.events.Load()
	p.Run(NewLoop(func(i int) {
		began.Done()
		if began.Wait(); i == 0 {
			brief.Run(NewLoop(func(int) {}), 2)
			ended.Done()
		}
		ended.Wait()
	}), 2)
	if brief.events.Load() != seen {
		t.Error("a loop was shared out while both cores were at work")
	}
}
