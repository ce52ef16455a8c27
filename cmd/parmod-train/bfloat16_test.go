//go:build linux

package main

import (
	"bytes"
	"testing"

	"parmod/internal/compute/kernel"
)

func TestBFloat16IsRefusedWhereItCannotRun(t *testing.T) {
	sh := shellWithTask(t)
	sh.Expect(sh.Command("export PARMOD_KERNELS=portable; "+smallRun+"--bfloat16"), 2, `--bfloat16 needs AVX-512 BF16, .* portable kernels`)
}

func TestBFloat16ChangesARunAndRepeats(t *testing.T) {
	if !kernel.HasBFloat16() {
		t.Skip("this processor or set has no bfloat16 products")
	}
	for _, algo := range []string{"ppo", "sac", "ddpg"} {
		t.Run(algo, func(t *testing.T) {
			sh, flags := shellWithTask(t), " --hidden 32,32 --algo "+algo
			trainTo(sh, 1500, "-o exact"+flags)
			trainTo(sh, 1500, "-o run --bfloat16"+flags)
			if bytes.Equal(sh.Read("run/policy.msgpack"), sh.Read("exact/policy.msgpack")) {
				t.Error("the flag changes nothing")
			}
			wantAsIfLeftAlone(t, sh, "--bfloat16"+flags)
			sh.Run("PARMOD_KERNELS=portable parmod-eval run --episodes 1")
		})
	}
}
