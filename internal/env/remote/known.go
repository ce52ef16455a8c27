package remote

import (
	"bytes"
	"hash/maphash"
	"sync"

	"parmod/internal/env"
)

// knownBytes bounds the memory of a program's known snapshots.
const knownBytes = 4 << 20

// A known remembers the latest snapshots that a program gave, each with the frame that its lane
// showed then. Restoring one of them needs no reply. What has been forgotten is asked for, with the
// same result, so nothing depends on the order in which batches use it.
type known struct {
	spec *env.Spec
	seed maphash.Seed

	mutex   sync.Mutex
	entries []knownEntry // a ring, once they take knownBytes
	size    int
	oldest  int
	places  map[uint64]int // in entries, by the hash of a snapshot
}

type knownEntry struct {
	hash     uint64
	snapshot []byte
	frame    *env.Frame // of one lane
}

func newKnown(spec *env.Spec) *known {
	return &known{spec: spec, seed: maphash.MakeSeed(), places: map[uint64]int{}}
}

// add remembers the snapshots that the lanes of a frame have just given.
func (k *known) add(snapshots [][]byte, frame *env.Frame, lanes []int) {
	const overhead = 300 // of an entry's headers
	k.mutex.Lock()
	defer k.mutex.Unlock()
	for i, lane := range lanes {
		at := k.oldest
		if k.size < knownBytes {
			at, k.entries = len(k.entries), append(k.entries, knownEntry{frame: env.NewFrame(k.spec, 1)})
			k.size += overhead + len(snapshots[i]) + 8*(len(k.spec.State)+len(k.spec.Propositions)) + k.spec.MaskSize()
		} else if k.oldest = (at + 1) % len(k.entries); k.places[k.entries[at].hash] == at {
			delete(k.places, k.entries[at].hash)
		}
		e := &k.entries[at]
		e.hash, e.snapshot = maphash.Bytes(k.seed, snapshots[i]), append(e.snapshot[:0], snapshots[i]...)
		k.places[e.hash] = at
		k.copyLane(e.frame, 0, frame, lane)
	}
}

// show puts in each lane of a frame what it shows once its snapshot is restored. If a snapshot is
// not known it returns false, and changes nothing. Places is scratch, with an entry for each lane.
func (k *known) show(frame *env.Frame, lanes []int, snapshots [][]byte, places []int) bool {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	for i := range lanes {
		at, found := k.places[maphash.Bytes(k.seed, snapshots[i])]
		if places[i] = at; !found || !bytes.Equal(k.entries[at].snapshot, snapshots[i]) {
			return false
		}
	}
	for i, lane := range lanes {
		k.copyLane(frame, lane, k.entries[places[i]].frame, 0)
	}
	return true
}

// copyLane copies a lane as a restore shows it: with no reward, and not ended.
func (k *known) copyLane(dst *env.Frame, to int, src *env.Frame, from int) {
	variables, propositions, values := len(k.spec.State), len(k.spec.Propositions), k.spec.MaskSize()
	copy(env.Row(dst.State, to, variables), env.Row(src.State, from, variables))
	copy(env.Row(dst.Margins, to, propositions), env.Row(src.Margins, from, propositions))
	copy(env.Row(dst.Mask, to, values), env.Row(src.Mask, from, values))
	dst.Labels[to], dst.Reward[to], dst.Terminated[to], dst.Truncated[to] = src.Labels[from], 0, false, false
}
