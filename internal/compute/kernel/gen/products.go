package main

// The general registers of tiles. Outside the inner loop, the first three are spare.
const (
	aNext reg = iota
	bNext
	bEnd
	aRow1
	aRow3
	aRow5
	aStep
	bStep
	aTile    // the first row of a for this tile
	column   // this tile's offset in a row of b or c
	cOffset  // the offset in c of this tile's first row
	rowsLeft // counts down
	partSize
)

var aRows = rowStrides{aRow1, aRow3, aRow5}

// A tile is a block of the result that is summed in registers. One that is a single vector wide
// takes the last columns, however few.
type tile struct {
	machine
	height, width int
}

func (t tile) sum(i, j int) vec { return vec(i*t.width + j) }
func (t tile) spare(i int) vec  { return vec(t.height*t.width + i) }

// tiles dispatches to a loop nest for each shape of tile. Those that matter most come first.
func tiles(m machine) {
	var shapes []tile
	for height := constantNamed("tileHeight"); height >= 1; height-- {
		for width := max(2, constantNamed("flatTile")/height); width >= 1; width /= 2 {
			shapes = append(shapes, tile{m, height, width})
		}
	}
	aRows.load(m, "aRow")
	stride(m, aStep, "aStep")
	stride(m, bStep, "bStep")
	m.Arg(aTile, "a")
	m.Arg(rowsLeft, "rows")
	m.SetInt(cOffset, 0)
	m.Arg(aNext, "height")
	m.Arg(bNext, "width")
	for _, t := range shapes {
		other := newLabel("otherShape")
		m.JumpIfInt(aNext, unequal, t.height, other)
		m.JumpIfInt(bNext, unequal, t.width, other)
		t.cover()
		m.Label(other)
	}
	m.Return()
}

// cover fills the result with tiles, row by row.
func (t tile) cover() {
	if t.width == 1 {
		stride(t, partSize, "cols")
		t.SetPart(partSize)
	}
	nextRow, nextTile := newLabel("row"), newLabel("tile")
	t.Label(nextRow)
	t.SetInt(column, 0)
	t.Label(nextTile)
	t.start()
	t.multiply()
	t.finish()
	if t.width > 1 {
		advance(t, column, t.width*t.Bytes())
		stride(t, aNext, "cols")
		t.JumpIf(column, less, aNext, nextTile)
	}
	aRows.skip(t, aTile, t.height)
	stride(t, aNext, "cRow")
	for range t.height {
		t.Point(cOffset, indexed(cOffset, aNext))
	}
	advance(t, rowsLeft, -t.height)
	t.JumpIfInt(rowsLeft, greater, 0, nextRow)
	t.Return()
}

// visit calls f with each sum and its place in a matrix that is laid out like c.
func (t tile) visit(matrix string, f func(sum vec, place address)) {
	const place, step = aNext, bNext
	t.Arg(place, matrix)
	stride(t, step, "cRow")
	t.Point(place, indexed(place, cOffset))
	t.Point(place, indexed(place, column))
	for i := range t.height {
		if i > 0 {
			t.Point(place, indexed(place, step))
		}
		for j := range t.width {
			f(t.sum(i, j), at(place).plus(j*t.Bytes()))
		}
	}
}

// when emits code that runs if a mode has the named value, and then leaves for done.
func (t tile) when(mode reg, value, done string, code func()) {
	other := newLabel("otherMode")
	t.JumpIfInt(mode, unequal, constantNamed(value), other)
	code()
	t.Jump(done)
	t.Label(other)
}

func (t tile) start() {
	const mode = bEnd
	load, _ := accessors(t, t.width == 1)
	done := newLabel("started")
	t.Arg(mode, "start")
	t.when(mode, "fromBias", done, func() {
		t.Arg(aNext, "bias")
		for j := range t.width {
			load(t.sum(0, j), indexed(aNext, column).plus(j*t.Bytes()))
			for i := 1; i < t.height; i++ {
				t.Move(t.sum(i, j), t.sum(0, j))
			}
		}
	})
	t.when(mode, "fromC", done, func() { t.visit("c", load) })
	for v := range t.spare(0) {
		t.Zero(v)
	}
	t.Label(done)
}

func (t tile) multiply() {
	load, _ := accessors(t, t.width == 1)
	t.Point(aNext, at(aTile))
	t.Arg(bNext, "b")
	t.Point(bNext, indexed(bNext, column))
	stride(t, bEnd, "bSpan")
	t.Point(bEnd, indexed(bEnd, bNext))
	step := newLabel("step")
	t.Loop(step)
	// Hold the shorter side in registers, and stream the longer.
	if t.width <= t.height {
		factor := t.spare(t.width)
		for j := range t.width {
			load(t.spare(j), at(bNext).plus(j*t.Bytes()))
		}
		for i := range t.height {
			t.LoadFactor(factor, aRows.row(aNext, i))
			for j := range t.width {
				t.AddTimes(t.sum(i, j), t.spare(j), factor)
			}
		}
	} else {
		b := t.spare(t.height)
		for i := range t.height {
			t.LoadFactor(t.spare(i), aRows.row(aNext, i))
		}
		for j := range t.width {
			load(b, at(bNext).plus(j*t.Bytes()))
			for i := range t.height {
				t.AddTimes(t.sum(i, j), b, t.spare(i))
			}
		}
	}
	t.Point(aNext, indexed(aNext, aStep))
	t.Point(bNext, indexed(bNext, bStep))
	t.JumpIf(bNext, unequal, bEnd, step)
}

func (t tile) finish() {
	const mode = bEnd
	load, store := accessors(t, t.width == 1)
	x, mask, fixed := t.spare(0), t.spare(1), t.spare(2)
	done := newLabel("finished")
	t.Arg(mode, "finish")
	t.JumpIfInt(mode, equal, constantNamed("asIs"), done)
	t.Zero(fixed)
	t.when(mode, "rectify", done, func() {
		for sum := range t.spare(0) {
			t.Compare(mask, sum, lessOrEqual, fixed)
			t.ClearWhere(sum, mask)
		}
	})
	t.when(mode, "timesReLUSlope", done, func() {
		t.visit("x", func(sum vec, place address) {
			load(x, place)
			t.Compare(mask, x, lessOrEqual, fixed)
			t.ClearWhere(sum, mask)
		})
	})
	setFloat(t, fixed, 1)
	t.visit("x", func(sum vec, place address) {
		load(x, place)
		t.Do(mul, x, x, x)
		t.Do(sub, x, fixed, x)
		t.Do(mul, sum, sum, x)
	})
	t.Label(done)
	t.visit("c", func(sum vec, place address) { store(place, sum) })
}

// dots has a loop for each number of columns, which takes several rows at a time,
// and another for the rows left over.
func dots(m machine) {
	const (
		a, b, c, bias, aNext, bNext, rows, cols, whole, rest, left reg = 0, 1, 2, 3, 4, 5, 6, 7, 7, 8, 9
	)
	strides := rowStrides{10, 11, 12}
	m.Arg(a, "a")
	m.Arg(b, "b")
	m.Arg(c, "c")
	m.Arg(bias, "bias")
	m.Arg(rows, "rows")
	m.Arg(cols, "cols")
	strides.load(m, "depth")

	step := func(height, width int, load func(vec, address)) {
		held := vec(height * width)
		streamed := held + vec(height)
		for i := range height {
			load(held+vec(i), strides.row(aNext, i))
		}
		for j := range width {
			load(streamed, strides.row(bNext, j))
			for i := range height {
				sum := vec(i*width + j)
				m.MulAdd(sum, held+vec(i), streamed, sum)
			}
		}
	}
	loop := func(height, width int) {
		again, next, tail, reduce, done := newLabel("rows"), newLabel("step"), newLabel("tail"), newLabel("reduce"), newLabel("done")
		sums := height * width
		m.Label(again)
		m.JumpIfInt(rows, less, height, done)
		for s := range sums {
			m.LoadFirst(vec(s), at(bias).plus(4*(s%width)))
		}
		m.Point(aNext, at(a))
		m.Point(bNext, at(b))
		m.Point(left, indexed(a, whole))
		m.JumpIf(aNext, equal, left, tail)
		m.Loop(next)
		step(height, width, m.Load)
		advance(m, aNext, m.Bytes())
		advance(m, bNext, m.Bytes())
		m.JumpIf(aNext, unequal, left, next)
		m.Label(tail)
		m.JumpIfInt(rest, equal, 0, reduce)
		step(height, width, m.LoadPart)
		m.Label(reduce)
		for s := 0; s < sums; s += 4 {
			storeTotals(m, at(c).plus(4*s), vec(s), min(4, sums-s), vec(sums))
		}
		advance(m, c, 4*sums)
		strides.skip(m, a, height)
		advance(m, rows, -height)
		m.Jump(again)
		m.Label(done)
	}
	for width := 1; width <= constantNamed("maxDots"); width++ {
		other := newLabel("otherWidth")
		m.JumpIfInt(cols, unequal, width, other)
		stride(m, rest, "rest")
		m.SetPart(rest)
		m.Point(whole, at(strides.one))
		m.Subtract(whole, rest)
		if width <= 2 {
			loop(4, width)
		} else {
			loop(2, width)
		}
		loop(1, width)
		m.Return()
		m.Label(other)
	}
	m.Return()
}

// storeTotals adds up the lanes of each of count ≤ 4 vectors from first on, which it spoils, and
// stores the totals side by side. The order of addition is the same for each. It needs three spare vectors.
func storeTotals(m machine, to address, first vec, count int, spare vec) {
	nth := func(i int) vec { return first + vec(min(i, count-1)) }
	fold := func(dst, a, b vec, low, high operation) {
		m.Do(low, spare+2, a, b)
		m.Do(high, dst, a, b)
		m.Do(add, dst, dst, spare+2)
	}
	fold(spare, nth(0), nth(1), zipLow, zipHigh)
	second := spare
	if count > 2 {
		second++
		fold(second, nth(2), nth(3), zipLow, zipHigh)
	}
	fold(first, spare, second, zipLowPairs, zipHighPairs)
	m.StoreHalfSum(to, first, spare, count)
}

func copyBlock(m machine) {
	const dst, src, rows, width, srcRow, column reg = 0, 1, 2, 3, 4, 5
	m.Arg(dst, "dst")
	m.Arg(src, "src")
	m.Arg(rows, "rows")
	stride(m, width, "cols")
	stride(m, srcRow, "srcRow")
	nextRow, next := newLabel("row"), newLabel("pair")
	m.Label(nextRow)
	m.SetInt(column, 0)
	m.Label(next)
	for i := range 2 {
		m.Load(vec(i), indexed(src, column).plus(i*m.Bytes()))
		m.Store(at(dst).plus(i*m.Bytes()), vec(i))
	}
	advance(m, dst, 2*m.Bytes())
	advance(m, column, 2*m.Bytes())
	m.JumpIf(column, less, width, next)
	m.Point(src, indexed(src, srcRow))
	advance(m, rows, -1)
	m.JumpIfInt(rows, greater, 0, nextRow)
	m.Return()
}

// transposeBlock turns eight rows by four columns at a time. Rows i and i+4 share a vector,
// so that no lane has to cross from one half to the other.
func transposeBlock(m machine) {
	const dst, src, rows, cols, upper, lower, out reg = 0, 1, 2, 3, 4, 5, 6
	srcRows, dstRows := rowStrides{7, 8, 9}, rowStrides{10, 11, 12}
	m.Arg(dst, "dst")
	m.Arg(src, "src")
	m.Arg(rows, "rows")
	srcRows.load(m, "srcRow")
	dstRows.load(m, "dstRow")
	nextBand, next, bandDone := newLabel("band"), newLabel("block"), newLabel("done")
	m.Label(nextBand)
	m.Arg(cols, "cols")
	m.Point(upper, at(src))
	m.Point(lower, srcRows.row(src, 4))
	m.Point(src, srcRows.row(lower, 4))
	m.Point(out, at(dst))
	m.Loop(next)
	for i := range 4 {
		m.LoadHalves(vec(i), srcRows.row(upper, i), srcRows.row(lower, i))
	}
	m.Do(zipLow, 4, 0, 1)
	m.Do(zipHigh, 5, 0, 1)
	m.Do(zipLow, 6, 2, 3)
	m.Do(zipHigh, 7, 2, 3)
	m.Do(zipLowPairs, 0, 4, 6)
	m.Do(zipHighPairs, 1, 4, 6)
	m.Do(zipLowPairs, 2, 5, 7)
	m.Do(zipHighPairs, 3, 5, 7)
	for i := range 4 {
		if i > 0 {
			m.JumpIfInt(cols, equal, i, bandDone)
		}
		m.Store(dstRows.row(out, i), vec(i))
	}
	advance(m, upper, 16)
	advance(m, lower, 16)
	dstRows.skip(m, out, 4)
	advance(m, cols, -4)
	m.JumpIfInt(cols, greater, 0, next)
	m.Label(bandDone)
	advance(m, dst, m.Bytes())
	advance(m, rows, -8)
	m.JumpIfInt(rows, greater, 0, nextBand)
	m.Return()
}

// spin does nothing but independent multiply-adds.
func spin(m machine) {
	const rounds reg = 0
	chains := vec(constantNamed("spinChains"))
	for v := range chains + 2 {
		setFloat(m, v, 1.0/3)
	}
	m.Arg(rounds, "rounds")
	again := newLabel("round")
	m.Loop(again)
	for v := range chains {
		m.MulAdd(v, chains, chains+1, v)
	}
	advance(m, rounds, -1)
	m.JumpIfInt(rounds, greater, 0, again)
	m.Return()
}
