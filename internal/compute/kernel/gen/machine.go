package main

import (
	"fmt"
	"math"
	"slices"
)

// A reg is one of 13 general registers.
type reg int

// A vec is one of 15 vector registers.
type vec int

// reserved is the sixteenth vector register, which a machine keeps for itself.
const reserved vec = 15

// An address is base + index·scale + offset, in bytes. A scale of 0 means no index.
type address struct {
	base, index   reg
	scale, offset int
}

func at(base reg) address                      { return address{base: base} }
func indexed(base, index reg) address          { return address{base: base, index: index, scale: 1} }
func (a address) plus(bytes int) address       { a.offset += bytes; return a }
func (a address) timesIndex(scale int) address { a.scale = scale; return a }

type relation int

const (
	equal relation = iota
	unequal
	less
	lessOrEqual
	greater
)

// An operation takes two vectors and gives one.
type operation int

const (
	add operation = iota
	sub
	mul
	div
	larger  // NaN if the second operand is
	smaller // NaN if the second operand is
	and
	addInt
	subInt

	// These work on each group of four lanes by itself.
	zipLow       // a0 b0 a1 b1
	zipHigh      // a2 b2 a3 b3
	zipLowPairs  // a0 a1 b0 b1
	zipHighPairs // a2 a3 b2 b3
)

// A machine turns abstract instructions into those of one instruction set.
// The destination comes first.
type machine interface {
	// Bytes returns the size of a vector.
	Bytes() int

	Arg(dst reg, name string)
	Point(dst reg, to address) // dst = to, with no access to memory
	SetInt(dst reg, value int)
	Subtract(dst, src reg)
	FloatsToBytes(r reg)
	Label(name string)
	Loop(name string) // a label that heads a hot loop
	Jump(label string)
	JumpIf(a reg, rel relation, b reg, label string)
	JumpIfInt(a reg, rel relation, b int, label string)
	Return()

	Load(dst vec, from address)
	Store(to address, src vec)
	// SetPart makes LoadPart and StorePart touch only the first bytes of a vector: one lane at
	// least, and all at most. The register must keep its value while they are in use.
	SetPart(bytes reg)
	LoadPart(dst vec, from address)  // clears the other lanes
	StorePart(to address, src vec)   // spoils src
	LoadFirst(dst vec, from address) // one lane; clears the others
	BroadcastArg(dst vec, name string)
	Bits(dst vec, bits uint32)
	// LoadFactor loads one float, for use as the factor of AddTimes and nothing else.
	LoadFactor(dst vec, from address)
	AddTimes(sum, a, factor vec)

	Zero(dst vec)
	Move(dst, src vec)
	Do(op operation, dst, a, b vec)
	MulAdd(dst, a, b, c vec) // a·b + c, rounded once
	Sqrt(dst, src vec)
	IntToFloat(dst, src vec)
	ShiftLeft(dst, src vec, bits int)
	ShiftRight(dst, src vec, bits int) // keeps the sign

	// Compare tests less or lessOrEqual, which fail for NaN. Its mask is for the next
	// ClearWhere or TakeWhere only.
	Compare(mask, a vec, rel relation, b vec)
	ClearWhere(dst, mask vec)
	TakeWhere(dst, src, mask vec)

	// These are for kernels of eight lanes.
	LoadHalves(dst vec, low, high address)
	StoreHalfSum(to address, src, spare vec, lanes int) // the first lanes of low half + high half; spoils src
}

func setFloat(m machine, dst vec, value float32) { m.Bits(dst, math.Float32bits(value)) }

// stride loads an argument that counts floats, as bytes.
func stride(m machine, dst reg, name string) {
	m.Arg(dst, name)
	m.FloatsToBytes(dst)
}

func advance(m machine, r reg, bytes int) { m.Point(r, at(r).plus(bytes)) }

// accessors returns the load and store of whole vectors, or those of parts.
func accessors(m machine, part bool) (load func(vec, address), store func(address, vec)) {
	if part {
		return m.LoadPart, m.StorePart
	}
	return m.Load, m.Store
}

// rowStrides are registers that hold 1, 3 and 5 times the distance between rows. With them an
// address reaches any of six rows from a pointer to the first.
type rowStrides struct{ one, three, five reg }

func (s rowStrides) load(m machine, name string) {
	stride(m, s.one, name)
	m.Point(s.three, indexed(s.one, s.one).timesIndex(2))
	m.Point(s.five, indexed(s.one, s.one).timesIndex(4))
}

func (s rowStrides) row(first reg, i int) address {
	one := indexed(first, s.one)
	return []address{at(first), one, one.timesIndex(2), indexed(first, s.three), one.timesIndex(4), indexed(first, s.five)}[i]
}

// skip moves a pointer down by up to six rows.
func (s rowStrides) skip(m machine, r reg, rows int) {
	if rows == 6 {
		m.Point(r, indexed(r, s.three).timesIndex(2))
		return
	}
	m.Point(r, s.row(r, rows))
}

var labelCount int

// newLabel returns a label that no other call returns.
func newLabel(purpose string) string {
	labelCount++
	return fmt.Sprintf("%s%d", purpose, labelCount)
}

// A pool holds the constants of an assembly file.
type pool []uint32

// offset returns where a constant lies, in bytes, adding it if it is new.
func (p *pool) offset(bits uint32) int {
	if !slices.Contains(*p, bits) {
		*p = append(*p, bits)
	}
	return 4 * slices.Index(*p, bits)
}
