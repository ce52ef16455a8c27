package kernel

// The functions of this file are the three products of a dense layer, with each factor first rounded
// to bfloat16: the upper half of a float32, with its range and 8 bits of its precision. Sums, biases
// and results stay float32. AVX-512 BF16 multiplies twice as many such numbers at a time.
//
// Two neighbours along the depth of a product share the place of one float. The rounded operands are
// thus matrices of half the depth, which are tiled, packed and transposed like any others.

// HasBFloat16 reports whether the Rounded functions can run with the set in use.
func HasBFloat16() bool { return wide && processorHasBFloat16() }

// SuitsBFloat16 reports whether the Rounded functions take a w[k×n]. Hidden layers of the usual sizes
// do. The first and last layers are mostly too thin to repay the rounding.
func SuitsBFloat16(k, n int) bool { return k%roundedRun == 0 && n%roundedRun == 0 }

// RoundedScratchSize returns how many floats of scratch the Rounded functions need.
func RoundedScratchSize(m, k, n int) int {
	return panelRoom + max(k*n/2+m*max(k, n)/2, (m+1)/2*(k+n)+max(k, n))
}

// RoundedForward is like [Forward], for m ≥ 1.
func RoundedForward(y, x, w, b, scratch []float32, m, k, n int, act Activation) {
	r := newRounder(scratch, m, k, n)
	p := product{c: first(y, m*n), bias: first(b, n), rows: m, cols: n, depth: k / 2, aRow: k / 2, aStep: 1, start: fromBias}
	p.a, p.b = r.alongRows(x, m, k), r.downColumns(w, k, n)
	if act == ReLU {
		p.finish = rectify
	}
	r.multiply(&p)
	if act == Tanh {
		TanhTo(p.c, p.c)
	}
}

// RoundedBackInput is like [BackInput].
func RoundedBackInput(dx, dy, w, x, scratch []float32, m, k, n int, act Activation) {
	r := newRounder(scratch, m, k, n)
	p := product{c: first(dx, m*k), transposed: true, rows: m, cols: k, depth: n / 2, aRow: n / 2, aStep: 1, start: fromZero}
	p.a, p.b = r.alongRows(dy, m, n), r.alongRows(w, k, n)
	if act != Linear {
		p.finishWithSlope(first(x, m*k), act)
	}
	r.multiply(&p)
}

// RoundedBackWeights is like [BackWeights]. It sums db from dy as it is.
func RoundedBackWeights(dw, db, x, dy, scratch []float32, m, k, n int) {
	r := newRounder(scratch, m, k, n)
	p := product{c: first(dw, k*n), rows: k, cols: n, depth: (m + 1) / 2, aRow: 1, aStep: k, start: fromZero}
	p.a, p.b = r.downColumns(x, m, k), r.downColumns(dy, m, n)
	r.multiply(&p)
	sumRows(first(db, n), dy, m, n)
}

// A rounder shares out the scratch of one product.
type rounder struct{ panel, free []float32 }

func newRounder(scratch []float32, m, k, n int) rounder {
	if !HasBFloat16() || !SuitsBFloat16(k, n) {
		panic("kernel: no bfloat16 product for this set or shape")
	}
	scratch = first(scratch, RoundedScratchSize(m, k, n))
	return rounder{scratch[:panelRoom], scratch[panelRoom:]}
}

func (r *rounder) take(n int) (taken []float32) {
	taken, r.free = r.free[:n], r.free[n:]
	return taken
}

// alongRows returns src[rows×cols] with each number paired with the one to its right.
func (r *rounder) alongRows(src []float32, rows, cols int) []float32 {
	dst := r.take(rows * cols / 2)
	pairNeighbours(&dst[0], &first(src, rows*cols)[0], len(dst))
	return dst
}

// downColumns returns src[rows×cols] with each number paired with the one below it, or with 0.
func (r *rounder) downColumns(src []float32, rows, cols int) []float32 {
	src = first(src, rows*cols)
	dst := r.take((rows + 1) / 2 * cols)
	for i := 0; i < rows; i += 2 {
		below := src[(i+1)*cols:]
		if i+1 == rows {
			below = r.free[:cols]
			clear(below)
		}
		pairRows(&dst[i/2*cols], &src[i*cols], &below[0], cols)
	}
	return dst
}

func (r *rounder) multiply(p *product) {
	if p.paired = true; p.transposed || p.worthPacking() {
		p.multiplyInPanels(r.panel)
	} else {
		p.multiply()
	}
}
