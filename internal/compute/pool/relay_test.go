package pool

import "testing"

func TestARelayRunsEachHalfOnceAndInOrder(t *testing.T) {
	const most = 9
	for _, workers := range []int{1, 2, 4} {
		p := New(workers)
		var done [most]string
		r := NewRelay(most, 1, func(i int, yield func()) { done[i] += "a"; yield(); done[i] += "b"; yield() })
		for round := range 200 {
			n := round % (most + 1)
			var want [most]string
			for i := range n {
				want[i] = "ab"
			}
			clear(done[:])
			if p.RunRelay(r, n); done != want {
				t.Fatalf("%d tasks on %d workers ran as %q", n, workers, done)
			}
		}
		p.Close()
	}
}

// Task 1 holds one core until task 2 has begun, and that holds the other until task 0 has ended.
// So this ends only if the halves of task 0 run on different cores, the second after the others began.
func TestTheTaskLeftOverIsSharedBetweenCores(*testing.T) {
	p := New(2)
	defer p.Close()
	begun, ended := make(chan bool), make(chan bool)
	first := []func(){func() {}, func() { <-begun }, func() { close(begun); <-ended }}
	p.RunRelay(NewRelay(3, 1, func(i int, yield func()) {
		first[i]()
		yield()
		if i == 0 {
			<-begun
			close(ended)
		}
	}), 3)
}
