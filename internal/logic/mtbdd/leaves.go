package mtbdd

import (
	"math/bits"
	"runtime"
	"sync"
	"sync/atomic"
)

// A Walker lists the leaves of diagrams, and passes over what it has seen since it last forgot.
type Walker struct {
	decisions      []Decision
	seen, seenLeaf []uint32
	epoch          uint32
}

// NewWalker returns a walker over the present decisions of t, whose values are all below values.
func (t *Table) NewWalker(values int) *Walker {
	return &Walker{t.decisions, make([]uint32, t.Len()), make([]uint32, values), 1}
}

// Forget makes every node unseen.
func (w *Walker) Forget() { w.epoch++ }

// Leaves appends the unseen values of n to dst, those of Lo branches first.
func (w *Walker) Leaves(dst []int32, n Node) []int32 {
	for !n.IsLeaf() {
		if w.seen[n] == w.epoch {
			return dst
		}
		w.seen[n] = w.epoch
		d := w.decisions[n]
		dst, n = w.Leaves(dst, d.Lo), d.Hi
	}
	if w.seenLeaf[^n] == w.epoch {
		return dst
	}
	w.seenLeaf[^n] = w.epoch
	return append(dst, int32(^n))
}

// A window is a set of values from a range of windowSize.
type window [windowSize / 64]uint64

const windowSize = 512

// CountLeaves returns how many distinct values each root has, summed over the roots. All values
// must be below values.
//
// Walking takes time in the answer, which can be billions. Sweeping takes time in the size of the
// table times the number of values over 512. A sample of the roots shows which is less.
func (t *Table) CountLeaves(roots []Node, values int) int {
	const samples = 64
	stride := len(roots)/samples + 1
	windows := (values + windowSize - 1) / windowSize
	if sampled := t.walkLeaves(roots, values, stride); stride == 1 {
		return sampled
	} else if sampled*stride < windows*t.Len()/2 {
		return t.walkLeaves(roots, values, 1)
	}
	const mostWorkers = 4 // each has a window for every decision
	var total, taken atomic.Int64
	var workers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), mostWorkers, windows) {
		workers.Go(func() {
			s := sweeper{t.decisions, make([]int32, t.Len()), make([]window, firstUnion, firstUnion+t.Len())}
			for i := int(taken.Add(1)); i <= windows; i = int(taken.Add(1)) {
				total.Add(int64(s.sweep(roots, (i-1)*windowSize)))
			}
		})
	}
	workers.Wait()
	return int(total.Load())
}

func (t *Table) walkLeaves(roots []Node, values, stride int) (total int) {
	w := t.NewWalker(values)
	var leaves []int32
	for i := 0; i < len(roots); i += stride {
		w.Forget()
		leaves = w.Leaves(leaves[:0], roots[i])
		total += len(leaves)
	}
	return total
}

// A sweeper finds, bottom up, which values of one window lie below each decision.
type sweeper struct {
	decisions []Decision
	below     []int32  // of each decision, an index into sets
	sets      []window // the empty set, then those of one value, then unions
}

const firstUnion = 1 + windowSize

// sweep counts the values of the roots in the window that starts at first.
func (s *sweeper) sweep(roots []Node, first int) (total int) {
	sets := s.sets[:firstUnion]
	for i := range windowSize {
		sets[1+i][i/64] = 1 << (i % 64)
	}
	setOf := func(n Node) int32 {
		if !n.IsLeaf() {
			return s.below[n]
		}
		if i := uint(n.Value() - first); i < windowSize {
			return int32(1 + i)
		}
		return 0
	}
	for i, d := range s.decisions {
		lo, hi := setOf(d.Lo), setOf(d.Hi)
		if lo == 0 || hi == 0 || lo == hi {
			s.below[i] = lo | hi
			continue
		}
		s.below[i], sets = int32(len(sets)), sets[:len(sets)+1]
		a, b := &sets[lo], &sets[hi]
		sets[len(sets)-1] = window{a[0] | b[0], a[1] | b[1], a[2] | b[2], a[3] | b[3], a[4] | b[4], a[5] | b[5], a[6] | b[6], a[7] | b[7]}
	}
	for _, root := range roots {
		if set := setOf(root); set != 0 {
			for _, word := range &sets[set] {
				total += bits.OnesCount64(word)
			}
		}
	}
	return total
}
