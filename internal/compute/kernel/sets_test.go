package kernel

import (
	"cmp"
	"os"
	"testing"

	"parmod/internal/base/fault"
)

func TestChoose(t *testing.T) {
	for _, c := range []struct{ wanted, set, complaint string }{
		{"", "avx2", ""},
		{"avx2", "avx2", ""},
		{"portable", "portable", ""},
		{"avx512", "avx2", "PARMOD_KERNELS asks for avx512, which this processor or this build does not have"},
		{"avx", "avx2", `PARMOD_KERNELS is "avx", which is not a set of kernels`},
	} {
		set, err := choose(c.wanted, []string{"avx2", "portable"})
		complaint := ""
		if fault.Status(err) == fault.StatusBadInput {
			complaint = err.Error()
		}
		if set != c.set || complaint != c.complaint {
			t.Errorf("choose(%q) = %q, %v; want %q, %q", c.wanted, set, err, c.set, c.complaint)
		}
	}
}

// TestVariable fails if PARMOD_KERNELS names a set that is not the one in use,
// so a run that means to test a set cannot pass without it.
func TestVariable(t *testing.T) {
	want := cmp.Or(os.Getenv(setVariable), usableSets()[0])
	if Name() != want || Err() != nil {
		t.Errorf("the set is %s, want %s; the error is %v", Name(), want, Err())
	}
}
