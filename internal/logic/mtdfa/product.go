package mtdfa

import (
	"parmod/internal/logic/ltlf"
	"parmod/internal/logic/mtbdd"
)

// A product runs two minimal machines side by side, and joins their verdicts with And, Or or Iff.
type product struct {
	op        ltlf.Op
	a, b      *Machine
	maxStates int

	// Once either machine reaches its sink, the verdict is settled and the other is not followed.
	sinkA, sinkB mtbdd.Node

	table *mtbdd.Table
	pairs [][2]int32  // the states of a and b that make up each state
	index *mtbdd.Grid // the inverse of pairs
	done  *mtbdd.Grid // the diagram of each pair of nodes, which are numbered from the least leaf
	sunk  int         // the state in which the verdict is settled, or 0 before there is one
}

// join returns the minimal machine of "a op b". It takes O(|a| |b|) time before minimising.
func join(op ltlf.Op, a, b *Machine, maxStates int) (*Machine, error) {
	p := product{
		op: op, a: a, b: b, maxStates: maxStates, sinkA: mtbdd.NoVar, sinkB: mtbdd.NoVar,
		table: &mtbdd.Table{}, index: mtbdd.NewGrid(len(a.Roots), len(b.Roots)),
		done: mtbdd.NewGrid(a.moves()+a.Table.Len(), b.moves()+b.Table.Len()),
	}
	if op != ltlf.Iff {
		p.sinkA, p.sinkB = a.sink(op == ltlf.Or), b.sink(op == ltlf.Or)
	}
	var roots []mtbdd.Node
	for p.state(0, 0); len(roots) < len(p.pairs); {
		if pair := p.pairs[len(roots)]; len(roots) == p.sunk && p.sunk > 0 {
			roots = append(roots, p.sink())
		} else {
			roots = append(roots, p.apply(a.Roots[pair[0]], b.Roots[pair[1]]))
		}
		if len(p.pairs) > maxStates {
			return nil, ErrTooManyStates
		}
	}
	return (&Machine{p.table, roots}).Minimize(), nil
}

func (p *product) state(qa, qb int) int {
	q, ok := p.index.Get(qa, qb)
	if !ok {
		q = p.index.Set(qa, qb, mtbdd.Node(len(p.pairs)))
		p.pairs = append(p.pairs, [2]int32{int32(qa), int32(qb)})
	}
	return int(q)
}

func (p *product) sink() mtbdd.Node {
	if p.sunk == 0 {
		p.sunk, p.pairs = len(p.pairs), append(p.pairs, [2]int32{})
	}
	return NewMove(p.sunk, p.op == ltlf.Or).leaf()
}

func (p *product) apply(x, y mtbdd.Node) mtbdd.Node {
	if x == p.sinkA || y == p.sinkB || len(p.pairs) > p.maxStates {
		return p.sink()
	}
	if x.IsLeaf() && y.IsLeaf() {
		a, b := Move(x.Value()), Move(y.Value())
		return NewMove(p.state(a.To(), b.To()), p.verdict(a.Accepts(), b.Accepts())).leaf()
	}
	row, column := int(x)+p.a.moves(), int(y)+p.b.moves()
	if n, ok := p.done.Get(row, column); ok {
		return n
	}
	v := min(p.a.Table.Top(x), p.b.Table.Top(y))
	x0, x1 := p.a.Table.Branches(x, v)
	y0, y1 := p.b.Table.Branches(y, v)
	return p.done.Set(row, column, p.table.Append(v, p.apply(x0, y0), p.apply(x1, y1)))
}

func (p *product) verdict(a, b bool) bool {
	switch p.op {
	case ltlf.And:
		return a && b
	case ltlf.Or:
		return a || b
	}
	return a == b
}
