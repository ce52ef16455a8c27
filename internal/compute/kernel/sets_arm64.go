//go:build !noasm

package kernel

// Go runs on no arm64 processor that lacks NEON.
func vectorSets() []string { return []string{"neon"} }

func processorHasBFloat16() bool { return false }
