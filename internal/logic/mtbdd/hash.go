package mtbdd

import "math/bits"

const minSlots = 16

// Pair packs two nodes into one key.
func Pair(a, b Node) uint64 { return uint64(uint32(a))<<32 | uint64(uint32(b)) }

// Mix hashes two words into one.
func Mix(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a^0x9e3779b97f4a7c15, b^0xd1b54a32d192ed03)
	return (hi ^ lo) * 0x94d049bb133111eb
}

// slotsFor returns the size of a hash table that can hold so many entries: a power of two.
func slotsFor(entries int) int { return max(minSlots, 1<<bits.Len(uint(entries+entries/2))) }

func crowded(entries, slots int) bool { return 3*entries >= 2*slots }

// A Map is a flat hash table from keys to nodes, or to other small numbers.
// The zero value is empty.
type Map struct {
	slots []mapSlot
	len   int
}

// A mapSlot holds its value with the top bit flipped, so that zero can mean free.
type mapSlot struct{ keyHi, keyLo, value uint32 }

const flip = 1 << 31

// NewMap returns a map with room for about size entries.
func NewMap(size int) *Map { return &Map{slots: make([]mapSlot, slotsFor(size))} }

// Get returns the value of a key.
func (m *Map) Get(key uint64) (Node, bool) {
	if m.len == 0 {
		return 0, false
	}
	s := m.find(key)
	return Node(s.value ^ flip), s.value != 0
}

// Add gives a key the value unless it has one, and returns the value that it then has.
func (m *Map) Add(key uint64, value Node) Node {
	if crowded(m.len, len(m.slots)) {
		old := m.slots
		m.slots = make([]mapSlot, slotsFor(m.len+1))
		for _, s := range old {
			if s.value != 0 {
				*m.find(uint64(s.keyHi)<<32 | uint64(s.keyLo)) = s
			}
		}
	}
	s := m.find(key)
	if s.value == 0 {
		*s = mapSlot{uint32(key >> 32), uint32(key), uint32(value) ^ flip}
		m.len++
	}
	return Node(s.value ^ flip)
}

// find returns the slot that has the key, or else the free one where it belongs.
func (m *Map) find(key uint64) *mapSlot {
	mask := uint64(len(m.slots) - 1)
	for i := Mix(key, 0) >> bits.LeadingZeros64(mask); ; i = (i + 1) & mask {
		if s := &m.slots[i]; s.value == 0 || s.keyLo == uint32(key) && s.keyHi == uint32(key>>32) {
			return s
		}
	}
}

// A Grid maps pairs of numbers to nodes. It is a [Map] while few pairs are in use, and a plain
// array from when that is hardly larger.
type Grid struct {
	rows, columns int
	sparse        Map
	dense         []uint32 // values as in a mapSlot
}

// NewGrid returns an empty grid for the pairs below rows and columns.
func NewGrid(rows, columns int) *Grid { return &Grid{rows: rows, columns: columns} }

// Get returns the value of a pair.
func (g *Grid) Get(row, column int) (Node, bool) {
	cell := row*g.columns + column
	if g.dense == nil {
		return g.sparse.Get(uint64(cell))
	}
	return Node(g.dense[cell] ^ flip), g.dense[cell] != 0
}

// Set gives a value to a pair that has none, and returns the value.
func (g *Grid) Set(row, column int, value Node) Node {
	const cellsPerEntry, largest = 64, 1 << 27
	cell := row*g.columns + column
	if g.dense != nil {
		g.dense[cell] = uint32(value) ^ flip
		return value
	}
	g.sparse.Add(uint64(cell), value)
	if cells := g.rows * g.columns; cells <= min(largest, cellsPerEntry*g.sparse.len) {
		g.dense = make([]uint32, cells)
		for _, s := range g.sparse.slots {
			if s.value != 0 {
				g.dense[s.keyLo] = s.value
			}
		}
		g.sparse = Map{}
	}
	return value
}
