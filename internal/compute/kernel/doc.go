// Package kernel holds the float32 loops in which training spends its time.
//
// They come in sets: AVX-512, AVX2 with FMA, NEON and portable Go. The fastest that the processor
// has is chosen at start-up, unless PARMOD_KERNELS names another. The noasm build tag leaves only
// the portable set.
//
// In every set:
//   - Matrices are dense and row-major. The destination comes first, and the caller owns every buffer.
//   - Slices may have any alignment, and may be longer than needed. One that is too short is a panic.
//   - A destination overlaps no other argument, unless the function says that it may.
//   - Nothing allocates or keeps state, so any number of goroutines may call at once.
//   - Results depend on the values alone, never on addresses.
//
// The three vector sets give the same bits as one another, the payloads of NaNs apart.
// The portable set rounds differently.
package kernel

//go:generate go run -C gen .
