package kernel

// This file maps each product of a dense layer to the assembly that suits its shape.
// Whatever decides an order of summation must not depend on the set, nor, in Forward, on m.

const (
	maxNarrowWeights = 256 * maxDots // the largest w that Forward transposes on its stack
	narrowGradient   = 16            // with fewer columns than this, dw is computed transposed
	foldedRows       = 16            // the rows of a narrow dy that are summed side by side
)

func vectorForward(y, x, w, b []float32, m, k, n int, act Activation) {
	if n == 1 || n <= maxDots && k*n <= maxNarrowWeights {
		narrowForward(y, x, w, b, m, k, n)
		activate(y, act)
		return
	}
	var p product // a literal would be built aside and copied, which shows when m is small
	p.c, p.a, p.b, p.bias = y, x, w, b
	p.rows, p.cols, p.depth, p.aRow, p.aStep, p.start = m, n, k, k, 1, fromBias
	if act == ReLU {
		p.finish = rectify
	}
	if p.worthPacking() {
		p.multiplyOnStack()
	} else {
		p.multiply()
	}
	if act == Tanh {
		TanhTo(y, y)
	}
}

// narrowForward takes dot products, since a row of y would fill too little of a vector.
func narrowForward(y, x, w, b []float32, m, k, n int) {
	// Go clears a buffer where it is declared, so a small w gets a small one.
	switch {
	case n == 1:
	case k*n <= maxNarrowWeights/4:
		var columns [maxNarrowWeights / 4]float32
		transpose(columns[:], w, k, n, k, n)
		w = columns[:]
	default:
		var columns [maxNarrowWeights]float32
		transpose(columns[:], w, k, n, k, n)
		w = columns[:]
	}
	dots(&y[0], &x[0], &w[0], &b[0], m, n, k, k%8)
}

func vectorBackInput(dx, dy, w, x, scratch []float32, m, k, n int, act Activation) {
	if k <= maxDots {
		var noBias [maxDots]float32
		dots(&dx[0], &dy[0], &w[0], &noBias[0], m, k, n, n%8)
		timesSlope(dx, x, act)
		return
	}
	p := product{c: dx, a: dy, b: w, transposed: true, rows: m, cols: k, depth: n, aRow: n, aStep: 1, start: fromZero}
	p.finishWithSlope(x, act)
	p.multiplyInPanels(scratch)
}

func vectorBackWeights(dw, db, x, dy, scratch []float32, m, k, n int) {
	p := product{c: dw, a: x, b: dy, rows: k, cols: n, depth: m, aRow: 1, aStep: k, start: fromZero}
	narrow := n < narrowGradient && n < k
	if narrow {
		p.c, p.a, p.b, p.rows, p.cols, p.aStep = scratch[panelRoom:], dy, x, n, k, n
	}
	if p.worthPacking() {
		p.multiplyInPanels(scratch)
	} else {
		p.multiply()
	}
	if narrow {
		transpose(dw, p.c, n, k, n, k)
	}

	// One long chain of additions would be slow, so sum a narrow dy as if it were wider.
	if folded := m / foldedRows * foldedRows; n < narrowGradient && folded > 0 {
		sumRows(scratch, dy, m/foldedRows, foldedRows*n)
		rest := copy(scratch[foldedRows*n:], dy[folded*n:])
		dy, m = scratch, foldedRows+rest/n
	}
	sumRows(db, dy, m, n)
}

// sumRows sets dst[cols] to the sum of the rows of src[rows×cols].
func sumRows(dst, src []float32, rows, cols int) {
	p := product{c: dst, a: []float32{1}, b: src, rows: 1, cols: cols, depth: rows, start: fromZero}
	p.multiply()
}

// transpose sets dst[j*dstRow+i] = src[i*srcRow+j], for i < rows and j < cols.
func transpose(dst, src []float32, rows, cols, dstRow, srcRow int) {
	// The assembly reads a little beyond the end of a row, so it cannot always have the last ones.
	done := rows
	for done > 0 && (done-1)*srcRow+(cols+3)&^3 > len(src) {
		done--
	}
	if !vectorised || done < 8 {
		done = 0
	} else {
		transposeBlock(&dst[0], &src[0], done&^7, cols, dstRow, srcRow)
		if last := done - 8; done%8 != 0 {
			transposeBlock(&dst[last], &src[last*srcRow], 8, cols, dstRow, srcRow)
		}
	}
	for i := done; i < rows; i++ {
		for j, v := range src[i*srcRow:][:cols] {
			dst[j*dstRow+i] = v
		}
	}
}
