package main

import (
	"bytes"
	"fmt"
	"go/types"
	"math/bits"
)

// arm64Source returns the assembly for arm64.
func arm64Source() []byte {
	n := &neon{}
	n.out.WriteString(header + "//go:build !noasm\n\n#include \"textflag.h\"\n")
	sizes := types.SizesFor("gc", "arm64")
	for _, k := range kernels {
		labelCount = 0
		n.args = map[string]int64{}
		var size int64
		for arg := range signature(k.name).Params().Variables() {
			align := sizes.Alignof(arg.Type())
			n.args[arg.Name()] = (size + align - 1) / align * align
			size = n.args[arg.Name()] + sizes.Sizeof(arg.Type())
		}
		fmt.Fprintf(&n.out, "\nTEXT ·%s(SB), NOSPLIT, $0-%d\n", k.name, size)
		if k.paired != nil {
			n.emit("UNDEF")
			continue
		}
		k.body(n)
	}
	return n.out.Bytes()
}

// neon is the machine of arm64. Its vector v is the pair of registers 2v and 2v+1,
// which makes it as wide as AVX2 with as many vectors.
type neon struct {
	out  bytes.Buffer
	args map[string]int64 // offsets in the frame
	part reg
}

// R18 and everything from R27 on belong to the platform or to Go.
const neonScratch reg = 15

func (n *neon) emit(format string, args ...any) { fmt.Fprintf(&n.out, "\t"+format+"\n", args...) }

// halves calls f with the number of each register of a pair, 0 and 1.
func halves(f func(h vec)) {
	f(0)
	f(1)
}

// A word is the encoding of an instruction that Go's assembler lacks, with all registers 0.
type word struct {
	name string
	bits uint32
}

var (
	fsqrt         = word{"FSQRT", 0x6ea1f800}
	scvtf         = word{"SCVTF", 0x4e21d800}
	bic           = word{"BIC", 0x4e601c00}
	fmlaByLane    = word{"FMLA by lane 0", 0x4f801000}
	neonCompares  = map[relation]word{less: {"FCMGT", 0x6ea0e400}, lessOrEqual: {"FCMGE", 0x6e20e400}}
	neonOperation = map[operation]word{
		add: {"FADD", 0x4e20d400}, sub: {"FSUB", 0x4ea0d400}, mul: {"FMUL", 0x6e20dc00}, div: {"FDIV", 0x6e20fc00},
		larger: {"FMAX", 0x4e20f400}, smaller: {"FMIN", 0x4ea0f400},
	}
	neonMnemonics = map[operation]struct{ name, lanes string }{
		and: {"VAND", "B16"}, addInt: {"VADD", "S4"}, subInt: {"VSUB", "S4"},
		zipLow: {"VZIP1", "S4"}, zipHigh: {"VZIP2", "S4"}, zipLowPairs: {"VZIP1", "D2"}, zipHighPairs: {"VZIP2", "D2"},
	}
)

// encode emits an instruction on single registers: the destination, then one or two sources.
func (n *neon) encode(w word, registers ...vec) {
	comment := ""
	for i, r := range registers {
		w.bits |= uint32(r) << []int{0, 5, 16}[i]
		comment += fmt.Sprintf(" v%d", r)
	}
	n.emit("WORD $%#08x // %s%s", w.bits, w.name, comment)
}

// place returns an operand for a, whose index it may add into the scratch register.
func (n *neon) place(a address) string {
	if a.scale != 0 {
		n.Point(neonScratch, address{base: a.base, index: a.index, scale: a.scale})
		a.base = neonScratch
	}
	return fmt.Sprintf("%d(R%d)", a.offset, a.base)
}

func (n *neon) Bytes() int                { return 32 }
func (n *neon) Arg(dst reg, name string)  { n.emit("MOVD %s+%d(FP), R%d", name, n.args[name], dst) }
func (n *neon) SetInt(dst reg, value int) { n.emit("MOVD $%d, R%d", value, dst) }
func (n *neon) Subtract(dst, src reg)     { n.emit("SUB R%d, R%d", src, dst) }
func (n *neon) FloatsToBytes(r reg)       { n.emit("LSL $2, R%d", r) }
func (n *neon) Label(name string)         { fmt.Fprintf(&n.out, "\n%s:\n", name) }
func (n *neon) Loop(name string)          { n.Label(name) }
func (n *neon) Jump(label string)         { n.emit("B %s", label) }
func (n *neon) Return()                   { n.emit("RET") }

func (n *neon) Point(dst reg, to address) {
	if to.scale != 0 {
		n.emit("ADD R%d<<%d, R%d, R%d", to.index, bits.TrailingZeros(uint(to.scale)), to.base, dst)
		to.base = dst
	}
	if to.offset != 0 || to.base != dst {
		n.emit("ADD $%d, R%d, R%d", to.offset, to.base, dst)
	}
}

var neonJumps = map[relation]string{equal: "BEQ", unequal: "BNE", less: "BLT", greater: "BGT"}

func (n *neon) JumpIf(a reg, rel relation, b reg, label string) {
	n.emit("CMP R%d, R%d", b, a)
	n.emit("%s %s", neonJumps[rel], label)
}

func (n *neon) JumpIfInt(a reg, rel relation, b int, label string) {
	n.emit("CMP $%d, R%d", b, a)
	n.emit("%s %s", neonJumps[rel], label)
}

func (n *neon) Load(dst vec, from address) {
	n.emit("FLDPQ %s, (F%d, F%d)", n.place(from), 2*dst, 2*dst+1)
}

func (n *neon) Store(to address, src vec) {
	n.emit("FSTPQ (F%d, F%d), %s", 2*src, 2*src+1, n.place(to))
}

func (n *neon) SetPart(bytes reg) { n.part = bytes }

// piece emits code that runs if the size of a part has the given bit.
func (n *neon) piece(bytes uint, code func()) {
	skip := newLabel("skip")
	n.emit("TBZ $%d, R%d, %s", bits.TrailingZeros(bytes), n.part, skip)
	code()
	n.Label(skip)
}

// LoadPart reads its pieces from the end backwards, and each pushes the others up.
func (n *neon) LoadPart(dst vec, from address) {
	low, high := 2*dst, 2*dst+1
	n.Zero(dst)
	n.Point(neonScratch, from)
	n.Point(neonScratch, indexed(neonScratch, n.part))
	n.piece(4, func() { n.emit("FMOVS.W -4(R%d), F%d", neonScratch, low) })
	n.piece(8, func() {
		n.emit("FMOVD.W -8(R%d), F%d", neonScratch, 2*reserved)
		n.emit("VZIP1 V%d.D2, V%d.D2, V%[1]d.D2", low, 2*reserved)
	})
	n.piece(16, func() {
		n.move(high, low)
		n.emit("FMOVQ -16(R%d), F%d", neonScratch, low)
	})
	n.piece(32, func() { n.Load(dst, at(neonScratch).plus(-32)) })
}

func (n *neon) StorePart(to address, src vec) {
	low, high := 2*src, 2*src+1
	n.Point(neonScratch, to)
	n.piece(32, func() { n.Store(at(neonScratch), src) })
	n.piece(16, func() {
		n.emit("FMOVQ.P F%d, 16(R%d)", low, neonScratch)
		n.move(low, high)
	})
	n.piece(8, func() { n.storePair(low) })
	n.piece(4, func() { n.emit("FMOVS F%d, (R%d)", low, neonScratch) })
}

// storePair stores two lanes of a single register at the scratch pointer, and moves on to the other two.
func (n *neon) storePair(r vec) {
	n.emit("FMOVD.P F%d, 8(R%d)", r, neonScratch)
	n.emit("VZIP2 V%d.D2, V%[1]d.D2, V%[1]d.D2", r)
}

func (n *neon) LoadFirst(dst vec, from address) {
	n.Zero(dst)
	n.LoadFactor(dst, from)
}

func (n *neon) LoadFactor(dst vec, from address) {
	if from.scale == 1 && from.offset == 0 {
		n.emit("FMOVS (R%d)(R%d), F%d", from.base, from.index, 2*dst)
		return
	}
	n.emit("FMOVS %s, F%d", n.place(from), 2*dst)
}

func (n *neon) AddTimes(sum, a, factor vec) {
	halves(func(h vec) { n.encode(fmlaByLane, 2*sum+h, 2*a+h, 2*factor) })
}

func (n *neon) BroadcastArg(dst vec, name string) {
	n.emit("MOVWU %s+%d(FP), R%d", name, n.args[name], neonScratch)
	n.spread(dst)
}

func (n *neon) Bits(dst vec, bits uint32) {
	n.emit("MOVD $%#x, R%d", bits, neonScratch)
	n.spread(dst)
}

func (n *neon) spread(dst vec) {
	halves(func(h vec) { n.emit("VDUP R%d, V%d.S4", neonScratch, 2*dst+h) })
}

func (n *neon) move(dst, src vec) { n.emit("VMOV V%d.B16, V%d.B16", src, dst) }
func (n *neon) Move(dst, src vec) { halves(func(h vec) { n.move(2*dst+h, 2*src+h) }) }
func (n *neon) Zero(dst vec)      { halves(func(h vec) { n.emit("VMOVI $0, V%d.B16", 2*dst+h) }) }
func (n *neon) Sqrt(dst, src vec) { halves(func(h vec) { n.encode(fsqrt, 2*dst+h, 2*src+h) }) }

func (n *neon) IntToFloat(dst, src vec) {
	halves(func(h vec) { n.encode(scvtf, 2*dst+h, 2*src+h) })
}

func (n *neon) ShiftLeft(dst, src vec, bits int) {
	halves(func(h vec) { n.emit("VSHL $%d, V%d.S4, V%d.S4", bits, 2*src+h, 2*dst+h) })
}

func (n *neon) ShiftRight(dst, src vec, bits int) {
	sshr := word{fmt.Sprint("SSHR by ", bits), 0x4f000400 | uint32(64-bits)<<16}
	halves(func(h vec) { n.encode(sshr, 2*dst+h, 2*src+h) })
}

// both emits an instruction that the assembler knows, on both halves of three vectors.
func (n *neon) both(name, lanes string, dst, a, b vec) {
	halves(func(h vec) { n.emit("%s V%[3]d.%[2]s, V%[4]d.%[2]s, V%[5]d.%[2]s", name, lanes, 2*b+h, 2*a+h, 2*dst+h) })
}

func (n *neon) encodeBoth(w word, dst, a, b vec) {
	halves(func(h vec) { n.encode(w, 2*dst+h, 2*a+h, 2*b+h) })
}

func (n *neon) Do(op operation, dst, a, b vec) {
	if known, ok := neonMnemonics[op]; ok {
		n.both(known.name, known.lanes, dst, a, b)
		return
	}
	n.encodeBoth(neonOperation[op], dst, a, b)
}

func (n *neon) MulAdd(dst, a, b, c vec) {
	switch dst {
	case c:
		n.both("VFMLA", "S4", dst, a, b)
	case a, b:
		n.MulAdd(reserved, a, b, c)
		n.Move(dst, reserved)
	default:
		n.Move(dst, c)
		n.MulAdd(dst, a, b, dst)
	}
}

func (n *neon) Compare(mask, a vec, rel relation, b vec) { n.encodeBoth(neonCompares[rel], mask, b, a) }
func (n *neon) ClearWhere(dst, mask vec)                 { n.encodeBoth(bic, dst, dst, mask) }
func (n *neon) TakeWhere(dst, src, mask vec)             { n.both("VBIT", "B16", dst, src, mask) }

func (n *neon) LoadHalves(dst vec, low, high address) {
	n.emit("FMOVQ %s, F%d", n.place(low), 2*dst)
	n.emit("FMOVQ %s, F%d", n.place(high), 2*dst+1)
}

func (n *neon) StoreHalfSum(to address, src, _ vec, lanes int) {
	sum := 2 * src
	n.encode(neonOperation[add], sum, sum, sum+1)
	if lanes == 4 {
		n.emit("FMOVQ F%d, %s", sum, n.place(to))
		return
	}
	n.Point(neonScratch, to)
	if lanes >= 2 {
		n.storePair(sum)
	}
	if lanes%2 == 1 {
		n.emit("FMOVS F%d, (R%d)", sum, neonScratch)
	}
}
