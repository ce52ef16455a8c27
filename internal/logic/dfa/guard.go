package dfa

import (
	"cmp"
	"slices"

	"parmod/internal/logic/ltlf"
	"parmod/internal/logic/mtbdd"
)

// A guardMaker turns the diagram of a state into one short formula for each target.
//
// A sum of products can be exponentially longer than the diagram, so guards are factored: first
// into parts over disjoint propositions, which finds the shortest form of any guard that needs
// each proposition only once, and then by cases.
type guardMaker struct {
	mtbdd.Algebra // of the guards
	states        *mtbdd.Table
	known         []guardParts // of each guard's decision
}

// guardParts is what has been worked out about a guard so far.
type guardParts struct {
	conjuncts []mtbdd.Node
	formula   *ltlf.Formula
}

var constants = map[mtbdd.Node]*ltlf.Formula{mtbdd.True: ltlf.New(ltlf.True), mtbdd.False: ltlf.New(ltlf.False)}

// parts returns a pointer that is valid until the next call.
func (g *guardMaker) parts(f mtbdd.Node) *guardParts {
	if int(f) >= len(g.known) {
		g.known = append(g.known, make([]guardParts, 2*g.Len()-len(g.known))...)
	}
	return &g.known[f]
}

func (g *guardMaker) edges(root mtbdd.Node) []Edge {
	targets := g.targets(root, map[mtbdd.Node][]target{})
	edges := make([]Edge, len(targets))
	for i, t := range targets {
		edges[i] = Edge{int(t.to), g.formula(t.guard)}
	}
	return edges
}

// targets returns the leaves of n in rising order, each with the letters that lead to it.
func (g *guardMaker) targets(n mtbdd.Node, done map[mtbdd.Node][]target) []target {
	if n.IsLeaf() {
		return []target{{int32(n.Value()), mtbdd.True}}
	}
	if all, ok := done[n]; ok {
		return all
	}
	d := g.states.At(n)
	lo, hi := g.targets(d.Lo, done), g.targets(d.Hi, done)
	all := make([]target, 0, len(lo)+len(hi))
	for len(lo) > 0 || len(hi) > 0 {
		inLo := len(hi) == 0 || len(lo) > 0 && lo[0].to <= hi[0].to
		inHi := len(lo) == 0 || len(hi) > 0 && hi[0].to <= lo[0].to
		to, guardLo, guardHi := int32(0), mtbdd.False, mtbdd.False
		if inLo {
			to, guardLo, lo = lo[0].to, lo[0].guard, lo[1:]
		}
		if inHi {
			to, guardHi, hi = hi[0].to, hi[0].guard, hi[1:]
		}
		all = append(all, target{to, g.Make(d.Var, guardLo, guardHi)})
	}
	done[n] = all
	return all
}

func (g *guardMaker) formula(f mtbdd.Node) *ltlf.Formula {
	if f.IsLeaf() {
		return constants[f]
	}
	if g.parts(f).formula == nil {
		formula := g.factor(f)
		g.parts(f).formula = formula
	}
	return g.parts(f).formula
}

func (g *guardMaker) factor(f mtbdd.Node) *ltlf.Formula {
	switch d := g.At(f); {
	case d.Lo == mtbdd.False && d.Hi == mtbdd.True:
		return ltlf.NewProp(int(d.Var))
	case d.Lo == mtbdd.True && d.Hi == mtbdd.False:
		return ltlf.New(ltlf.Not, ltlf.NewProp(int(d.Var)))
	}
	parts := make([]*ltlf.Formula, 0, 32)
	if conjuncts := g.conjuncts(f); len(conjuncts) > 1 {
		for _, c := range conjuncts {
			parts = append(parts, g.formula(c))
		}
		return combine(ltlf.And, parts...)
	}
	if conjuncts := g.conjuncts(g.Not(f)); len(conjuncts) > 1 {
		for _, c := range conjuncts {
			parts = append(parts, g.formula(g.Not(c)))
		}
		return combine(ltlf.Or, parts...)
	}
	return g.byCases(f)
}

// conjuncts splits f, which must not be False, into as many parts over disjoint variables as
// there can be, ordered by first variable (after Bertacco and Damiani, 1997).
func (g *guardMaker) conjuncts(f mtbdd.Node) []mtbdd.Node {
	if f == mtbdd.True {
		return nil
	}
	if known := g.parts(f).conjuncts; known != nil {
		return known
	}
	d := g.At(f)
	var first mtbdd.Node
	var rest []mtbdd.Node
	switch {
	case d.Lo == mtbdd.False:
		first, rest = g.Make(d.Var, mtbdd.False, mtbdd.True), g.conjuncts(d.Hi)
	case d.Hi == mtbdd.False:
		first, rest = g.Make(d.Var, mtbdd.True, mtbdd.False), g.conjuncts(d.Lo)
	default:
		lo, hi := g.conjuncts(d.Lo), g.conjuncts(d.Hi)
		rest = slices.DeleteFunc(slices.Clone(lo), func(c mtbdd.Node) bool { return !slices.Contains(hi, c) })
		others := func(parts []mtbdd.Node) mtbdd.Node {
			parts = slices.DeleteFunc(slices.Clone(parts), func(c mtbdd.Node) bool { return slices.Contains(rest, c) })
			return mtbdd.Fold(parts, mtbdd.True, g.And)
		}
		first = g.Make(d.Var, others(lo), others(hi))
	}
	g.parts(f).conjuncts = slices.Concat([]mtbdd.Node{first}, rest)
	return g.parts(f).conjuncts
}

// byCases writes f = "if test then hi else lo" in whichever of two ways leaves less to write. Each
// states once what the cases share, and then only what each case adds to that:
//
//	(hi & lo) | (test & hi') | (!test & lo')
//	(hi | lo) & (!test | hi') & (test | lo')
func (g *guardMaker) byCases(f mtbdd.Node) *ltlf.Formula {
	test, hi, lo := g.cases(f)
	both, either := g.And(hi, lo), g.Or(hi, lo)
	sum := []mtbdd.Node{both, g.Restrict(hi, g.Not(both)), g.Restrict(lo, g.Not(both))}
	product := []mtbdd.Node{either, g.Restrict(hi, either), g.Restrict(lo, either)}
	outer, inner, parts := ltlf.Or, ltlf.And, sum
	forHi, forLo := test, g.Not(test)
	if g.cost(product) < g.cost(sum) {
		outer, inner, parts, forHi, forLo = ltlf.And, ltlf.Or, product, forLo, forHi
	}
	return combine(outer,
		combine(inner, g.formula(forHi), g.formula(parts[1])),
		combine(inner, g.formula(forLo), g.formula(parts[2])),
		g.formula(parts[0]))
}

func (g *guardMaker) cost(parts []mtbdd.Node) int {
	total := 0
	for _, f := range parts {
		total += len(g.Below(f))
	}
	return total
}

// cases cuts f at a level that only two diagrams cross, as near its middle as there is one. That
// is at least so below the first variable. Cutting in the middle keeps a parity quadratic.
func (g *guardMaker) cases(f mtbdd.Node) (test, hi, lo mtbdd.Node) {
	nodes := g.Below(f)
	slices.SortStableFunc(nodes, func(a, b mtbdd.Node) int { return cmp.Compare(g.Top(a), g.Top(b)) })
	offCentre := func(i int) int { return max(2*i-len(nodes), len(nodes)-2*i) }
	crossing, above := map[mtbdd.Node]bool{}, 0
	for i, n := range nodes[:len(nodes)-1] {
		d := g.At(n)
		delete(crossing, n)
		crossing[d.Lo], crossing[d.Hi] = true, true
		if len(crossing) == 2 && d.Var != g.Top(nodes[i+1]) && (above == 0 || offCentre(i+1) < offCentre(above)) {
			above, hi, lo = i+1, d.Hi, d.Lo
		}
	}
	tests := map[mtbdd.Node]mtbdd.Node{hi: mtbdd.True, lo: mtbdd.False}
	for _, n := range slices.Backward(nodes[:above]) {
		d := g.At(n)
		tests[n] = g.Make(d.Var, tests[d.Lo], tests[d.Hi])
	}
	return tests[f], hi, lo
}

// combine joins parts with And or Or. It folds constants, and flattens parts with the same operator.
func combine(op ltlf.Op, parts ...*ltlf.Formula) *ltlf.Formula {
	neutral := ltlf.True
	if op == ltlf.Or {
		neutral = ltlf.False
	}
	args := make([]*ltlf.Formula, 0, len(parts))
	for _, part := range parts {
		switch part.Op {
		case neutral:
		case ltlf.True, ltlf.False:
			return part
		case op:
			args = append(args, part.Args...)
		default:
			args = append(args, part)
		}
	}
	switch len(args) {
	case 0:
		return ltlf.New(neutral)
	case 1:
		return args[0]
	}
	return ltlf.New(op, args...)
}
