package kernel

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
)

func portableForward(y, x, w, b []float32, m, k, n int, act Activation) {
	for i := range m {
		copy(y[i*n:], b)
	}
	addProduct(y, blas.NoTrans, x, w, m, k, n)
	activate(y, act)
}

// portableBackInput transposes w itself, since gonum would take dot products,
// whose order of summation depends on alignment.
func portableBackInput(dx, dy, w, x, scratch []float32, m, k, n int, act Activation) {
	transpose(scratch, w, k, n, k, n)
	clear(dx)
	addProduct(dx, blas.NoTrans, dy, scratch, m, n, k)
	timesSlope(dx, x, act)
}

func portableBackWeights(dw, db, x, dy []float32, m, k, n int) {
	clear(dw)
	addProduct(dw, blas.Trans, x, dy, k, m, n)
	clear(db)
	for i := range m {
		AddScaled(db, dy[i*n:], 1)
	}
}

// addProduct adds to c[m×n] the product of a[m×k], which may be stored transposed, and b[k×n].
func addProduct(c []float32, layout blas.Transpose, a, b []float32, m, k, n int) {
	const block = 64 // gonum starts no goroutine for a result this small
	aStride, aRow, aStep := k, k, 1
	if layout == blas.Trans {
		aStride, aRow, aStep = m, 1, m
	}
	for i := 0; i < m; i += block {
		for j := 0; j < n; j += block {
			gonum.Implementation{}.Sgemm(layout, blas.NoTrans, min(block, m-i), min(block, n-j), k,
				1, a[i*aRow:], aStride, b[j:], n, 1, c[i*n+j:], n)
		}
	}
	// gonum skips the zeros of a, which would hide a NaN or an infinity in b.
	for p := range k {
		for j, v := range b[p*n : (p+1)*n] {
			if nan := v * 0; nan != 0 {
				for i := range m {
					if a[i*aRow+p*aStep] == 0 {
						c[i*n+j] = nan
					}
				}
			}
		}
	}
}
