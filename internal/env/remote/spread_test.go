package remote

import (
	"errors"
	"io"
	"reflect"
	"slices"
	"testing"
	"time"

	"parmod/internal/env"
)

// follow uses a batch at random beside the simulator's own, and requires the same bits.
func follow(t *testing.T, here, there env.Batch, first, uses uint64) {
	t.Helper()
	for seed := first; seed < first+uses; seed++ {
		want, errHere := randomUse(here, seed)
		got, errThere := randomUse(there, seed)
		if err := errors.Join(errHere, errThere); err != nil || !reflect.DeepEqual(got, want) || !reflect.DeepEqual(there.Frame(), here.Frame()) {
			t.Fatalf("the lanes differ at use %d: %v", seed, err)
		}
	}
}

func TestLanesAreSpreadEvenlyAndGiveTheBitsOfTheSimulator(t *testing.T) {
	for processes, want := range map[int][]int{1: {8}, 3: {3, 3, 2}, 9: {1, 1, 1, 1, 1, 1, 1, 1}} {
		p := start(t, peer("sceneless"), Processes(processes), Sturdy(t.Errorf))
		for i := range 2 {
			here, _ := open(t, cheetah(), 4)
			there, _ := open(t, p.At(env.Place{Index: i, Of: 2}), 4)
			follow(t, here, there, 0, 40)
		}
		var got []int
		for turn := range len(p.children) {
			got = append(got, p.children[turn].lanes)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%d processes have %v lanes, not %v", processes, got, want)
		}
	}
}

func TestTheFirstLanesAsideShareNoProcessWithTraining(t *testing.T) {
	p := &Program{processes: 16}
	for i := range 16 {
		if turn := p.turnOf(env.Place{Index: i, Of: 16, Aside: true}, 0, 1); (turn >= 16) != (i < 8) || turn >= 24 {
			t.Errorf("batch %d has turn %d", i, turn)
		}
	}
}

func TestLanesGoOnExactlyAsLendersComeAndGo(t *testing.T) {
	p, other := start(t, peer("sceneless"), Processes(1), Sturdy(t.Errorf)), start(t, peer("sceneless"))
	var lent []io.ReadWriteCloser
	lender := Lender{Name: "other", Processes: 3, Start: func() io.ReadWriteCloser {
		process, err := other.Lend()
		if err != nil {
			t.Fatal(err)
		}
		lent = append(lent, process)
		return process
	}}
	if n := p.Borrow([]Lender{lender}); n != 0 {
		t.Fatalf("a program that is not known to be slow borrowed %d processes", n)
	}
	here, _ := open(t, cheetah(), 8)
	there, _ := open(t, p, 8)
	follow(t, here, there, 0, 20)

	p.pace.spent.Add(int64(time.Hour))
	p.Borrow([]Lender{lender})
	follow(t, here, there, 20, 20)
	if p.Borrow([]Lender{lender}); len(lent) != 3 || p.children[p.borrowed[2]].progress.Load() == 0 {
		t.Fatalf("%d processes were lent, or the last is idle", len(lent))
	}
	lent[1].Close()
	follow(t, here, there, 40, 20)
	p.Borrow(nil)
	if follow(t, here, there, 60, 20); len(lent) != 3 || len(p.children) != 1 {
		t.Errorf("%d processes were lent, and %d are left", len(lent), len(p.children))
	}
}
