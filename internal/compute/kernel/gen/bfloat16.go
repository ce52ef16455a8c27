package main

import (
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
)

// bfloat16 is the machine of AVX-512 BF16, in which a lane holds a pair of numbers for AddTimes.
type bfloat16 struct{ *x86 }

// An encoding is an instruction on three vectors, from the map 0F38, that Go's assembler lacks.
type encoding struct{ prefix, opcode uint32 }

var (
	vdpbf16ps      = encoding{2, 0x52} // F3
	vcvtne2ps2bf16 = encoding{3, 0x72} // F2
)

// emit writes the EVEX prefix, in which the high bits of registers are inverted, then opcode and ModRM.
func (m bfloat16) emit(e encoding, dst, a, b vec) {
	reg, other, rm := uint32(dst), uint32(a), uint32(b)
	p0 := 0xf2 ^ reg>>3<<7 ^ rm>>3<<5
	p1 := 0x7c ^ other<<3 | e.prefix
	m.asm.Instruction(&ir.Instruction{Opcode: "LONG", Operands: []operand.Op{operand.U32(0x48<<24 | p1<<16 | p0<<8 | 0x62)}})
	m.asm.Instruction(&ir.Instruction{Opcode: "WORD", Operands: []operand.Op{operand.U16((0xc0|reg&7<<3|rm&7)<<8 | e.opcode)}})
}

func (m bfloat16) AddTimes(sum, a, factor vec) { m.emit(vdpbf16ps, sum, a, factor) }

// round rounds two vectors to nearest, and puts them into the low and high halves of the first.
func (m bfloat16) round(low, high vec) { m.emit(vcvtne2ps2bf16, low, high, low) }

func pairTiles(m bfloat16) { tiles(m) }

func pairNeighbours(m bfloat16) {
	const dst, src, left reg = 0, 1, 2
	m.Arg(dst, "dst")
	m.Arg(src, "src")
	stride(m, left, "n")
	again := newLabel("vectors")
	m.Loop(again)
	m.Load(0, at(src))
	m.Load(1, at(src).plus(m.Bytes()))
	m.round(0, 1)
	m.Store(at(dst), 0)
	advance(m, src, 2*m.Bytes())
	advance(m, dst, m.Bytes())
	advance(m, left, -m.Bytes())
	m.JumpIfInt(left, greater, 0, again)
	m.Return()
}

func pairRows(m bfloat16) {
	const upper, lower, order vec = 0, 1, 2
	m.asm.VMOVUPS(static("riffle", 0), m.vector(order))
	each(m, []string{"dst", "upper", "lower"}, func(e element) {
		e.load(upper, "upper")
		e.load(lower, "lower")
		m.round(upper, lower)
		m.asm.VPERMW(m.vector(upper), m.vector(order), m.vector(upper))
		e.store("dst", upper)
	})
}
