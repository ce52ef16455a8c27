package remote

import (
	"slices"
	"strings"
	"testing"

	"parmod/formats"
)

func TestBytesAndNumbersMakeUpTheState(t *testing.T) {
	described := &formats.EnvDescription{State: strings.Split("a b c d e f", " "), Bytes: []int{1, 2, 4, 1}}
	p, err := packingOf(described)
	if err != nil {
		t.Fatal(err)
	}
	state, reply := make([]float64, 6), &formats.EnvReply{State: []float64{0, 0, 0, 0.5, -1, 7}, Labels: []uint64{0, 0}, Bytes: []byte{0, 0, 0, 255, 3, 4}}
	if p.unpack(state, reply, 1); !slices.Equal(state, []float64{0.5, 255, 3, -1, 4, 7}) {
		t.Errorf("the state is %v", state)
	}
	reply.Bytes = reply.Bytes[1:]
	if err := checkReply(reply, &description{packing: p}, 2); err == nil || !strings.Contains(err.Error(), `"bytes" has 5 bytes, not 6`) {
		t.Errorf("a short reply gives %v", err)
	}
	for _, described.Bytes = range [][]int{{1}, {-1, 2}, {1, 0}, {4, 3}, {1, 2, 2, 1}} {
		if _, err := packingOf(described); err == nil {
			t.Errorf("the runs %v are taken", described.Bytes)
		}
	}
}
