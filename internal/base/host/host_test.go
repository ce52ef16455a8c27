package host

import (
	"errors"
	"testing"
)

func TestTheTightestLimitCounts(t *testing.T) {
	if got := Memory(); got < 16<<20 || got > 1<<50 {
		t.Errorf("this machine is said to have %d bytes", got)
	}
	real := limits
	t.Cleanup(func() { limits = real })
	gives := func(bytes uint64, err error) func() (uint64, error) {
		return func() (uint64, error) { return bytes, err }
	}
	for name, c := range map[string]struct {
		container func() (uint64, error)
		want      uint64
	}{
		"a small container":            {gives(512<<20, nil), 512 << 20},
		"a container above the memory": {gives(1<<62, nil), 8 << 30},
		"no container":                 {gives(1, errors.ErrUnsupported), 8 << 30},
	} {
		limits = []func() (uint64, error){gives(8<<30, nil), c.container, gives(0, nil)}
		if got := Memory(); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}
