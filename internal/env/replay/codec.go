package replay

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"

	"parmod/internal/env"
	"parmod/internal/env/space"
)

// A history is all that has happened in a lane since its reset.
type history struct {
	seed    uint64
	ended   bool   // by the last action
	actions []byte // one after another, as a codec writes them
}

// A codec writes and reads the snapshots of one environment.
//
// A snapshot is a checksum (4 bytes), the seed (8), whether the episode has ended (1) and the
// actions, little-endian. A real number of an action is a float64, and a discrete one is its index
// as a varint. So every step takes a byte at least, and the size of a snapshot bounds its replay.
type codec struct {
	actions *space.Actions
	stamp   uint32 // starts the checksum, so that another environment's snapshot does not pass
}

const (
	seedAt    = 4
	endedAt   = 12
	actionsAt = 13
	realSize  = 8
)

func newCodec(spec *env.Spec) codec {
	identity := fmt.Append(nil, spec.Name, len(spec.State), spec.Low, spec.High, spec.Levels, spec.Choices)
	return codec{&spec.Actions, crc32.ChecksumIEEE(identity)}
}

func (c codec) checksum(snapshot []byte) uint32 {
	return crc32.Update(c.stamp, crc32.IEEETable, snapshot[seedAt:])
}

// appendSnapshot writes into an empty slice.
func (c codec) appendSnapshot(dst []byte, h history) []byte {
	dst = append(dst, make([]byte, actionsAt)...)
	binary.LittleEndian.PutUint64(dst[seedAt:], h.seed)
	if h.ended {
		dst[endedAt] = 1
	}
	dst = append(dst, h.actions...)
	binary.LittleEndian.PutUint32(dst, c.checksum(dst))
	return dst
}

// readSnapshot checks a whole snapshot, with scratch for one action. The history shares its bytes.
func (c codec) readSnapshot(snapshot []byte, scratch []float64) (history, error) {
	if len(snapshot) < actionsAt || binary.LittleEndian.Uint32(snapshot) != c.checksum(snapshot) {
		return history{}, errors.New("it is damaged, or was taken in another environment")
	}
	h := history{binary.LittleEndian.Uint64(snapshot[seedAt:]), snapshot[endedAt] != 0, snapshot[actionsAt:]}
	for rest, step := h.actions, 1; len(rest) > 0; step++ {
		var ok bool
		if rest, ok = c.readAction(scratch, rest); !ok {
			return history{}, fmt.Errorf("the action of its step %d is cut short or out of range", step)
		}
	}
	return h, nil
}

// appendAction writes an action as the environment takes it, within its range.
func (c codec) appendAction(dst []byte, action []float64) []byte {
	for i, x := range action {
		if x = c.actions.Clip(i, x); c.actions.Values(i) > 0 {
			dst = binary.AppendUvarint(dst, uint64(x-c.actions.Low[i]))
		} else {
			dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(x))
		}
	}
	return dst
}

// readAction reads the first action of data, and reports whether it is whole and in range.
func (c codec) readAction(dst []float64, data []byte) (rest []byte, ok bool) {
	for i := range dst {
		size := 0
		if c.actions.Values(i) > 0 {
			var index uint64
			index, size = binary.Uvarint(data)
			dst[i] = c.actions.Low[i] + float64(index)
		} else if len(data) >= realSize {
			dst[i], size = math.Float64frombits(binary.LittleEndian.Uint64(data)), realSize
		}
		if size <= 0 || dst[i] != c.actions.Clip(i, dst[i]) { // as it is for NaN
			return nil, false
		}
		data = data[size:]
	}
	return data, true
}
