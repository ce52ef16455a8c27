//go:build !noasm

package kernel

import "golang.org/x/sys/cpu"

func vectorSets() []string {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return nil
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ:
		return []string{"avx512", "avx2"}
	}
	return []string{"avx2"}
}

func processorHasBFloat16() bool { return cpu.X86.HasAVX512BF16 && cpu.X86.HasAVX512BW }
