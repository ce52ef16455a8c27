package formats_test

import (
	"strings"
	"testing"

	"parmod/formats"
)

func TestReadMetrics(t *testing.T) {
	const first, second = `{"steps":10,"seconds":0.5}` + "\n", `{"steps":20,"seconds":1}`
	for data, want := range map[string]int{"": 0, first + second: 2, first + second + "\r\n\r\n": 2, first + second[:12]: 1} {
		if rows, err := formats.ReadMetrics("m", []byte(data)); err != nil || len(rows) != want {
			t.Errorf("%q gives %d rows, not %d: %v", data, len(rows), want, err)
		}
	}
	for _, data := range []string{second + "\n" + first, first + second[:12] + "\n", first + "{}\n"} {
		if _, err := formats.ReadMetrics("m", []byte(data)); err == nil || !strings.HasPrefix(err.Error(), "m, line 2") {
			t.Errorf("%q gives %v", data, err)
		}
	}
}
