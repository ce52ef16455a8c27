package mtbdd

// An Algebra is a table with the operations on Boolean diagrams, in which equal functions are
// equal nodes. The zero value is ready to use.
type Algebra struct {
	Table
	// Limit, unless it is zero, is the number of decisions past which operations give up. Their
	// results then mean nothing, and [Algebra.Full] says so.
	Limit int

	computed   []computed // a lossy cache of Ite, which grows with the table
	misses     int
	restricted Map
}

type computed struct{ f, g, h, result Node }

// Full reports whether the table has passed its limit.
func (a *Algebra) Full() bool { return a.Limit > 0 && a.Len() > a.Limit }

// Var returns the diagram of one variable.
func (a *Algebra) Var(v int) Node { return a.Make(int32(v), False, True) }

// Not returns the negation of f.
func (a *Algebra) Not(f Node) Node { return a.Ite(f, False, True) }

// And returns the conjunction of f and g.
func (a *Algebra) And(f, g Node) Node { return a.Ite(min(f, g), max(f, g), False) }

// Or returns the disjunction of f and g.
func (a *Algebra) Or(f, g Node) Node { return a.Ite(min(f, g), True, max(f, g)) }

// Iff returns the diagram that holds where f and g agree.
func (a *Algebra) Iff(f, g Node) Node { return a.Ite(f, g, a.Not(g)) }

// Ite returns the diagram that is g where f holds and h elsewhere. Only f has to be Boolean.
// This is the operator of Brace, Rudell and Bryant (1990); it takes O(|f| |g| |h|) time.
func (a *Algebra) Ite(f, g, h Node) Node {
	if f == g && !f.IsLeaf() {
		g = True
	} else if f == h && !f.IsLeaf() {
		h = False
	}
	switch {
	case f == True || g == h:
		return g
	case f == False:
		return h
	case g == True && h == False:
		return f
	case a.Full():
		return False
	}
	hash := Mix(Pair(f, g), uint64(uint32(h))) >> 32
	if len(a.computed) > 0 {
		// Entries hold ^f, which is never zero here, so that a free one matches nothing.
		if c := a.computed[hash&uint64(len(a.computed)-1)]; c.f == ^f && c.g == g && c.h == h {
			return c.result
		}
	}
	v := min(a.Top(f), a.Top(g), a.Top(h))
	f0, f1 := a.Branches(f, v)
	g0, g1 := a.Branches(g, v)
	h0, h1 := a.Branches(h, v)
	result := a.Make(v, a.Ite(f0, g0, h0), a.Ite(f1, g1, h1))
	a.growCache()
	a.computed[hash&uint64(len(a.computed)-1)] = computed{^f, g, h, result}
	return result
}

// growCache replaces a cache that has been overwritten twice over with a larger one, as long as
// that stays in proportion to the table.
func (a *Algebra) growCache() {
	const smallest, perDecision = 64, 4
	if a.misses++; len(a.computed) == 0 || a.misses > 2*len(a.computed) && len(a.computed) < perDecision*a.Len() {
		a.computed, a.misses = make([]computed, max(smallest, 4*len(a.computed))), 0
	}
}

// Fold joins the diagrams pairwise, as a balanced tree, which keeps the intermediate results
// small. It overwrites the slice. With no diagrams it returns the identity.
func Fold(diagrams []Node, identity Node, join func(f, g Node) Node) Node {
	if len(diagrams) == 0 {
		return identity
	}
	for stride := 1; stride < len(diagrams); stride *= 2 {
		for i := 0; i+stride < len(diagrams); i += 2 * stride {
			diagrams[i] = join(diagrams[i], diagrams[i+stride])
		}
	}
	return diagrams[0]
}

// Example returns the variables that are set in the least assignment that satisfies f,
// which must not be [False].
func (a *Algebra) Example(f Node) []int {
	var set []int
	for !f.IsLeaf() {
		d := a.At(f)
		if f = d.Lo; f == False {
			f, set = d.Hi, append(set, int(d.Var))
		}
	}
	return set
}

// Unequal returns the Boolean diagram of where f and g have different values.
func (a *Algebra) Unequal(f, g Node) Node {
	var done Map
	var unequal func(f, g Node) Node
	unequal = func(f, g Node) Node {
		v := min(a.Top(f), a.Top(g))
		if f == g || a.Full() {
			return False
		} else if v == NoVar {
			return True
		}
		if n, ok := done.Get(Pair(f, g)); ok {
			return n
		}
		f0, f1 := a.Branches(f, v)
		g0, g1 := a.Branches(g, v)
		return done.Add(Pair(f, g), a.Make(v, unequal(f0, g0), unequal(f1, g1)))
	}
	return unequal(f, g)
}

// Restrict returns a diagram that agrees with f wherever care holds, and is usually smaller
// (Coudert and Madre, 1990). It tests no variable that f does not. Care must not be [False].
func (a *Algebra) Restrict(f, care Node) Node {
	if f.IsLeaf() || care == True {
		return f
	}
	if n, ok := a.restricted.Get(Pair(f, care)); ok {
		return n
	}
	v := min(a.Top(f), a.Top(care))
	f0, f1 := a.Branches(f, v)
	care0, care1 := a.Branches(care, v)
	var n Node
	switch {
	case f0 == f1:
		n = a.Restrict(f, a.Or(care0, care1))
	case care0 == False:
		n = a.Restrict(f1, care1)
	case care1 == False:
		n = a.Restrict(f0, care0)
	default:
		n = a.Make(v, a.Restrict(f0, care0), a.Restrict(f1, care1))
	}
	return a.restricted.Add(Pair(f, care), n)
}
