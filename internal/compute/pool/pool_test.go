package pool

import (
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
