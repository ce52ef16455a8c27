// Package host says what the machine, or the container on it, has to offer.
package host

import (
	"math"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// limits are what can bound the memory of a process. Each fails, or gives 0, where it does not apply.
var limits = []func() (uint64, error){memlimit.FromSystem, memlimit.FromCgroup, addressSpace}

// Memory returns the most bytes that this process can use: the least of the machine's memory, its
// container's limit and ulimit -v. Where none is known it returns the largest number.
func Memory() uint64 {
	least := uint64(math.MaxUint64)
	for _, limit := range limits {
		if bytes, err := limit(); err == nil && bytes > 0 {
			least = min(least, bytes)
		}
	}
	return least
}
