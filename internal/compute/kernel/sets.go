package kernel

import (
	"os"
	"slices"
	"strings"
	"time"

	"parmod/internal/base/fault"
)

const setVariable = "PARMOD_KERNELS"

var knownSets = []string{"avx512", "avx2", "neon", "portable"}

// The set in use. Only tests and benchmarks change it after start-up.
var (
	setName    string
	vectorised bool // any set but the portable one
	wide       bool // AVX-512; the assembly reads this
	lanes      int  // floats in a vector
	setErr     error
)

func init() {
	var name string
	name, setErr = choose(os.Getenv(setVariable), usableSets())
	use(name)
}

// usableSets returns the sets that can run here, fastest first.
func usableSets() []string { return append(vectorSets(), "portable") }

// choose returns the wanted set if it is usable, and otherwise the fastest.
func choose(wanted string, usable []string) (string, error) {
	switch {
	case wanted == "":
		return usable[0], nil
	case slices.Contains(usable, wanted):
		return wanted, nil
	case slices.Contains(knownSets, wanted):
		return usable[0], fault.BadInput("%s asks for %s, which this processor or this build does not have", setVariable, wanted).
			WithHint("unset it, or choose from: %s", strings.Join(usable, ", "))
	}
	return usable[0], fault.BadInput("%s is %q, which is not a set of kernels", setVariable, wanted).
		WithChoices(wanted, "This machine has", usable)
}

func use(name string) {
	setName, vectorised, wide, lanes = name, name != "portable", name == "avx512", 8
	if wide {
		lanes = 16
	}
}

// Name returns the set in use: "avx512", "avx2", "neon" or "portable".
func Name() string { return setName }

// Err reports that PARMOD_KERNELS names a set that is unknown or cannot run here.
// The kernels still work in that case, with the set that is the default.
func Err() error { return setErr }

// Peak measures how many float32 operations a second one core does on multiply-adds alone, each
// counted as two, with the vectors of the set in use. It is the best of many short trials, and takes
// some tens of milliseconds. For the portable set it is 0.
func Peak() float64 {
	if !vectorised {
		return 0
	}
	const trials, rounds = 200, 100_000
	best := time.Hour
	for range trials {
		start := time.Now()
		spin(rounds)
		best = min(best, time.Since(start))
	}
	return float64(2*lanes*spinChains*rounds) / best.Seconds()
}
