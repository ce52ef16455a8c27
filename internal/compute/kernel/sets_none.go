//go:build noasm || !(amd64 || arm64)

package kernel

func vectorSets() []string { return nil }

func processorHasBFloat16() bool { return false }
