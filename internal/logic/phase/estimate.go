package phase

import (
	"math"
	"math/big"
	"slices"

	"parmod/internal/compute/rng"
)

// estimate returns the paths of each state as random walks of about so many steps in all see them.
//
// This is Knuth's estimator (1975). A walk goes backwards from a door, picking evenly among the
// states that it has not visited. At each it has found one path, which stands for as many as it
// has had choices. Counts and lengths are thus estimated without bias, and their ratio converges.
// The shortest way out is counted apart and exactly, so that no state is left without a path.
func (c *component) estimate(seed uint64, steps int) []*paths {
	w := newWalker(c, seed)
	for steps > 0 {
		steps -= w.walk()
	}
	all := make([]*paths, len(c.inner))
	for q, sum := range w.sums {
		sum.count, sum.length = sum.count/float64(w.walks), sum.length/float64(w.walks)
		sum.add(w.direct[q], 0)
		all[q] = sum.paths()
	}
	return all
}

// A tally is paths in floating point. Both of its figures are to be multiplied by 2^exponent.
type tally struct {
	count, length float64
	exponent      int
}

func newTally(p *paths) tally {
	var t tally
	var count, length big.Float
	t.exponent = count.SetInt(&p.count).MantExp(&count)
	t.count, _ = count.Float64()
	t.length, _ = length.SetMantExp(length.SetInt(&p.length), -t.exponent).Float64()
	return t
}

// add adds the paths of another tally, each made longer by some steps. The conversions forbid fused
// multiply-adds, so that every processor gives the same bits.
func (t *tally) add(other tally, steps int) {
	if other.count == 0 {
		return
	}
	other.length += float64(other.count * float64(steps))
	if t.count == 0 || other.exponent > t.exponent {
		*t, other = other, *t
	}
	scale := math.Ldexp(1, min(0, other.exponent-t.exponent))
	t.count += float64(other.count * scale)
	t.length += float64(other.length * scale)
}

// times returns n copies of the paths.
func (t tally) times(n int) tally {
	factor := float64(n)
	if t.count > 0x1p256 {
		factor, t.exponent = factor*0x1p-256, t.exponent+256
	}
	return tally{float64(t.count * factor), float64(t.length * factor), t.exponent}
}

// paths rounds the count to a whole number, and keeps the mean as well as that allows.
func (t tally) paths() *paths {
	p := new(paths)
	var x big.Float
	half := big.NewFloat(0.5)
	x.SetMantExp(x.SetFloat64(t.count), t.exponent).Add(&x, half).Int(&p.count)
	x.SetInt(&p.count).Mul(&x, big.NewFloat(t.length/t.count)).Add(&x, half).Int(&p.length)
	return p
}

type walker struct {
	*component
	random  rng.Stream
	toward  []int32 // the next state on the shortest way to a door, or -1 at a door
	direct  []tally // the paths that follow toward to its end
	sums    []tally // the other paths, summed over all walks
	visited []int   // the number of the last walk that came by
	walks   int
	choices []int32
}

func newWalker(c *component, seed uint64) *walker {
	n := len(c.inner)
	w := &walker{
		component: c, random: rng.New(seed),
		toward: make([]int32, n), direct: make([]tally, n), sums: make([]tally, n), visited: make([]int, n),
	}
	for q := range n {
		if w.toward[q], w.direct[q] = -1, newTally(&c.exits[q]); w.direct[q].count == 0 {
			// States are in the order of their distances, so the least successor is done, and nearer.
			w.toward[q] = slices.Min(c.inner[q])
			w.direct[q].add(w.direct[w.toward[q]], 1)
		}
	}
	return w
}

// walk takes one walk, and returns the steps that it cost.
func (w *walker) walk() (work int) {
	w.walks++
	q := w.doors[w.random.IntN(len(w.doors))]
	found, strayed := w.direct[q].times(len(w.doors)), false
	for length := 1; ; length++ {
		w.visited[q] = w.walks
		w.choices = w.choices[:0]
		for _, from := range w.backward[q] {
			if w.visited[from] != w.walks {
				w.choices = append(w.choices, from)
			}
		}
		if work += 1 + len(w.backward[q]); len(w.choices) == 0 {
			return work
		}
		from := w.choices[w.random.IntN(len(w.choices))]
		found = found.times(len(w.choices))
		if q, strayed = from, strayed || w.toward[from] != q; strayed {
			w.sums[q].add(found, length)
		}
	}
}
