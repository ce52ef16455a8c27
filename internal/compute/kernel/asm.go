//go:build !noasm && (amd64 || arm64)

package kernel

// The generator reads this file, and writes the bodies of its functions.
// They check no bounds. Counts are positive, and distances are in floats.

const (
	tileHeight = 6  // a tile is at most this high, and two vectors wide,
	flatTile   = 8  // or so flat that it has at most this many vectors
	maxDots    = 6  // the most columns that dots takes
	spinChains = 12 // the multiply-adds in a round of spin
	roundedRun = 32 // the bfloat16 numbers in a vector of AVX-512
)

// How the sums of a tile start.
const (
	fromZero = iota
	fromBias
	fromC
)

// How the sums of a tile finish.
const (
	asIs = iota
	rectify
	timesReLUSlope
	timesTanhSlope
)

// tiles is
//
//	for i := range rows {
//		for j := range cols {
//			sum := 0, bias[j] or c[i*cRow+j], by start
//			for p := range bSpan / bStep {
//				sum += a[i*aRow+p*aStep] * b[p*bStep+j]
//			}
//			c[i*cRow+j] = finish(sum, x[i*cRow+j])
//		}
//	}
//
// in tiles of height rows by width vectors, which must cover c exactly; but with a width of 1,
// cols is anything up to one vector.
//
//go:noescape
func tiles(c, a, b, bias, x *float32, height, width, rows, cols, cRow, aRow, aStep, bStep, bSpan, start, finish int)

// dots sets c[rows×cols] = a[rows×depth]·b[cols×depth]ᵀ + bias, where rest is depth mod 8.
//
//go:noescape
func dots(c, a, b, bias *float32, rows, cols, depth, rest int)

// copyBlock sets dst[i*cols+j] = src[i*srcRow+j], where cols is a multiple of two vectors.
//
//go:noescape
func copyBlock(dst, src *float32, rows, cols, srcRow int)

// transposeBlock sets dst[j*dstRow+i] = src[i*srcRow+j], where 8 divides rows.
// It reads each row of src up to a multiple of 4 floats.
//
//go:noescape
func transposeBlock(dst, src *float32, rows, cols, dstRow, srcRow int)

//go:noescape
func adam(w, m, v, grad *float32, n int, scale, beta1, beta2, stepSize, invSqrtBias2, epsilon, tiny float32)

//go:noescape
func lerp(dst, src *float32, n int, tau float32)

//go:noescape
func addScaled(dst, src *float32, n int, alpha float32)

// widen sets a, b, c and d to scale times the first, second, third and fourth byte of each word.
//
//go:noescape
func widen(a, b, c, d, words *float32, n int, scale float32)

//go:noescape
func sumSquares(total, x *float32, n int)

//go:noescape
func tanh(dst, x *float32, n int)

//go:noescape
func exp(dst, x *float32, n int)

//go:noescape
func log(dst, x *float32, n int)

// spin does rounds × spinChains multiply-adds of vectors, and touches no memory.
func spin(rounds int)

// The rest need AVX-512 BF16, and trap on arm64. A pair is two bfloat16 numbers in the place of a float.

// pairTiles is tiles where a and b hold pairs, whose product is the sum of those of their parts.
//
//go:noescape
func pairTiles(c, a, b, bias, x *float32, height, width, rows, cols, cRow, aRow, aStep, bStep, bSpan, start, finish int)

// pairNeighbours rounds src[2i] and src[2i+1] into dst[i], for whole vectors of dst.
//
//go:noescape
func pairNeighbours(dst, src *float32, n int)

// pairRows rounds upper[i] and lower[i] into dst[i].
//
//go:noescape
func pairRows(dst, upper, lower *float32, n int)
