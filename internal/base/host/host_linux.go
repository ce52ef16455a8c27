package host

import (
	"fmt"
	"os"
	"syscall"
)

// addressSpace returns what ulimit -v leaves. Go's runtime reserves much of that before it uses any.
func addressSpace() (uint64, error) {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_AS, &limit); err != nil {
		return 0, err
	}
	var pages uint64
	sizes, err := os.ReadFile("/proc/self/statm")
	if err == nil {
		_, err = fmt.Sscan(string(sizes), &pages)
	}
	const arena = 64 << 20 // the heap is reserved in steps of this size, and has begun the first
	return limit.Cur - min(limit.Cur, pages*uint64(os.Getpagesize())-arena), err
}
