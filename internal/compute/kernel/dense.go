package kernel

// An Activation is the function that a dense layer applies to its sums.
type Activation int

// The activations.
const (
	Linear Activation = iota
	ReLU
	Tanh
)

// Forward sets y[m×n] = act(x[m×k]·w[k×n] + b[n]), for m ≥ 0 and k, n ≥ 1.
// A row of y has the same bits whatever m is, and wherever the row stands.
func Forward(y, x, w, b []float32, m, k, n int, act Activation) {
	if m == 0 {
		return
	}
	y, x, w, b = first(y, m*n), first(x, m*k), first(w, k*n), first(b, n)
	if vectorised {
		vectorForward(y, x, w, b, m, k, n, act)
	} else {
		portableForward(y, x, w, b, m, k, n, act)
	}
}

// BackInput sets dx[m×k] = (dy[m×n]·w[k×n]ᵀ) ⊙ act'(x), for m, k, n ≥ 1. The layer's input x[m×k]
// is the output of act in the layer below, and may be nil if that is Linear.
// Where ReLU gave 0, dx is 0 whatever dy holds.
func BackInput(dx, dy, w, x, scratch []float32, m, k, n int, act Activation) {
	dx, dy, w, scratch = first(dx, m*k), first(dy, m*n), first(w, k*n), first(scratch, ScratchSize(k, n))
	if act != Linear {
		x = first(x, m*k)
	}
	if vectorised {
		vectorBackInput(dx, dy, w, x, scratch, m, k, n, act)
	} else {
		portableBackInput(dx, dy, w, x, scratch, m, k, n, act)
	}
}

// BackWeights sets dw[k×n] = x[m×k]ᵀ·dy[m×n] and db[n] to the column sums of dy, for m, k, n ≥ 1.
func BackWeights(dw, db, x, dy, scratch []float32, m, k, n int) {
	dw, db, x, dy, scratch = first(dw, k*n), first(db, n), first(x, m*k), first(dy, m*n), first(scratch, ScratchSize(k, n))
	if vectorised {
		vectorBackWeights(dw, db, x, dy, scratch, m, k, n)
	} else {
		portableBackWeights(dw, db, x, dy, m, k, n)
	}
}

// ScratchSize returns how many floats of scratch BackInput and BackWeights need for a w[k×n].
// It never falls as an argument grows, and is the same for every set.
func ScratchSize(k, n int) int { return panelRoom + k*n }

// activate sets y = act(y).
func activate(y []float32, act Activation) {
	switch act {
	case ReLU:
		for i, v := range y {
			y[i] = max(v, 0)
		}
	case Tanh:
		TanhTo(y, y)
	}
}

// timesSlope sets dx = dx ⊙ act'(x).
func timesSlope(dx, x []float32, act Activation) {
	switch act {
	case ReLU:
		for i := range dx {
			if x[i] <= 0 {
				dx[i] = 0
			}
		}
	case Tanh:
		for i := range dx {
			dx[i] *= 1 - float32(x[i]*x[i]) // the conversion forbids a fused multiply-add
		}
	}
}
