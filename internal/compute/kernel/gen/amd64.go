package main

import (
	"fmt"
	"go/types"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	x86reg "github.com/mmcloughlin/avo/reg"
)

// amd64Source returns the assembly for amd64. Each function has a body for AVX2 and most have
// one for AVX-512, which they take if the package's variable "wide" is set.
func amd64Source() ([]byte, error) {
	asm := build.NewContext()
	asm.ConstraintExpr("!noasm")
	var constants pool
	for _, k := range kernels {
		labelCount = 0
		asm.Function(k.name)
		asm.Attributes(attr.NOSPLIT)
		asm.Signature(gotypes.NewSignature(types.NewPackage("kernel", "kernel"), signature(k.name)))
		if k.paired != nil {
			k.paired(bfloat16{&x86{asm: asm, constants: &constants, wide: true}})
			continue
		}
		if !k.eightLanes {
			asm.CMPB(operand.NewDataAddr(operand.Symbol{Name: "·wide"}, 0), operand.U8(0))
			asm.JNE(operand.LabelRef("avx512"))
		}
		k.body(&x86{asm: asm, constants: &constants})
		if !k.eightLanes {
			asm.Label("avx512")
			k.body(&x86{asm: asm, constants: &constants, wide: true})
		}
	}
	asm.StaticGlobal("constants")
	asm.DataAttributes(attr.RODATA | attr.NOPTR)
	for i, bits := range constants {
		asm.AddDatum(4*i, operand.U32(bits))
	}
	// 64 bytes of ones and 64 of zeros: a vector loaded across the edge is the mask of a part.
	asm.StaticGlobal("window")
	asm.DataAttributes(attr.RODATA | attr.NOPTR)
	for i := range 16 {
		asm.AddDatum(8*i, operand.U64(-uint64(1-i/8)))
	}
	// The order of 16-bit words that takes them from the two halves of a vector in turn.
	asm.StaticGlobal("riffle")
	asm.DataAttributes(attr.RODATA | attr.NOPTR)
	for i := range 16 {
		asm.AddDatum(4*i, operand.U32((16+i)<<16|i))
	}

	file, err := asm.Result()
	if err != nil {
		return nil, err
	}
	if err := pass.Compile.Execute(file); err != nil {
		return nil, err
	}
	return printer.NewGoAsm(printer.Config{Name: generator}).Print(file)
}

// x86 is the machine of AVX2 with FMA or, if wide, of AVX-512 F and DQ.
type x86 struct {
	asm       *build.Context
	wide      bool
	constants *pool
	part      reg
}

var (
	x86General = []x86reg.Register{
		x86reg.RAX, x86reg.RBX, x86reg.RCX, x86reg.RDX, x86reg.RSI, x86reg.RDI, x86reg.R8,
		x86reg.R9, x86reg.R10, x86reg.R11, x86reg.R12, x86reg.R13, x86reg.R14,
	}
	x86Scratch = x86reg.R15
	widePart   = x86reg.K1
	wideMask   = x86reg.K2
)

func xmm(v vec) x86reg.Register {
	return x86reg.LookupPhysical(x86reg.KindVector, x86reg.Index(v), x86reg.S128)
}

func (x *x86) vector(v vec) x86reg.Register {
	size := x86reg.S256
	if x.wide {
		size = x86reg.S512
	}
	return x86reg.LookupPhysical(x86reg.KindVector, x86reg.Index(v), size)
}

func memory(a address) operand.Mem {
	mem := operand.Mem{Base: x86General[a.base], Disp: a.offset}
	if a.scale != 0 {
		mem = mem.Idx(x86General[a.index], uint8(a.scale))
	}
	return mem
}

func static(name string, offset int) operand.Mem {
	return operand.NewDataAddr(operand.NewStaticSymbol(name), offset)
}

func immediate(value int) operand.Op { return operand.I32(value) }

func (x *x86) Bytes() int {
	if x.wide {
		return 64
	}
	return 32
}

func (x *x86) Arg(dst reg, name string)  { x.asm.Load(x.asm.Param(name), x86General[dst]) }
func (x *x86) SetInt(dst reg, value int) { x.asm.MOVQ(immediate(value), x86General[dst]) }
func (x *x86) Subtract(dst, src reg)     { x.asm.SUBQ(x86General[src], x86General[dst]) }
func (x *x86) FloatsToBytes(r reg)       { x.asm.SHLQ(operand.U8(2), x86General[r]) }
func (x *x86) Label(name string)         { x.asm.Label(name) }
func (x *x86) Jump(label string)         { x.asm.JMP(operand.LabelRef(label)) }

func (x *x86) Point(dst reg, to address) {
	switch {
	case to == at(to.base):
		x.asm.MOVQ(x86General[to.base], x86General[dst])
	case to == indexed(dst, to.index):
		x.asm.ADDQ(x86General[to.index], x86General[dst])
	case to == at(dst).plus(to.offset):
		x.asm.ADDQ(immediate(to.offset), x86General[dst])
	default:
		x.asm.LEAQ(memory(to), x86General[dst])
	}
}

func (x *x86) Loop(name string) {
	x.asm.Instruction(&ir.Instruction{Opcode: "PCALIGN", Operands: []operand.Op{operand.U8(64)}})
	x.asm.Label(name)
}

var x86Jumps = map[relation]func(*build.Context, operand.Op){
	equal:   (*build.Context).JEQ,
	unequal: (*build.Context).JNE,
	less:    (*build.Context).JLT,
	greater: (*build.Context).JGT,
}

func (x *x86) JumpIf(a reg, rel relation, b reg, label string) {
	x.asm.CMPQ(x86General[a], x86General[b])
	x86Jumps[rel](x.asm, operand.LabelRef(label))
}

func (x *x86) JumpIfInt(a reg, rel relation, b int, label string) {
	x.asm.CMPQ(x86General[a], immediate(b))
	x86Jumps[rel](x.asm, operand.LabelRef(label))
}

func (x *x86) Return() {
	x.asm.VZEROUPPER()
	x.asm.RET()
}

func (x *x86) Load(dst vec, from address)       { x.asm.VMOVUPS(memory(from), x.vector(dst)) }
func (x *x86) Store(to address, src vec)        { x.asm.VMOVUPS(x.vector(src), memory(to)) }
func (x *x86) LoadFirst(dst vec, from address)  { x.asm.VMOVSS(memory(from), xmm(dst)) }
func (x *x86) LoadFactor(dst vec, from address) { x.asm.VBROADCASTSS(memory(from), x.vector(dst)) }
func (x *x86) AddTimes(sum, a, factor vec)      { x.MulAdd(sum, a, factor, sum) }

func (x *x86) BroadcastArg(dst vec, name string) {
	arg, err := x.asm.Param(name).Resolve()
	if err != nil {
		panic(fmt.Sprintf("argument %s: %v", name, err))
	}
	x.asm.VBROADCASTSS(arg.Addr, x.vector(dst))
}

func (x *x86) Bits(dst vec, bits uint32) {
	x.asm.VBROADCASTSS(static("constants", x.constants.offset(bits)), x.vector(dst))
}

func (x *x86) SetPart(bytes reg) {
	x.part = bytes
	x.asm.LEAQ(static("window", 64), x86Scratch)
	x.asm.SUBQ(x86General[bytes], x86Scratch)
	x.asm.VMOVUPS(operand.Mem{Base: x86Scratch}, x.vector(reserved))
	if x.wide {
		x.asm.VPMOVD2M(x.vector(reserved), widePart)
	}
}

func (x *x86) LoadPart(dst vec, from address) {
	if x.wide {
		x.asm.VMOVUPS_Z(memory(from), widePart, x.vector(dst))
		return
	}
	x.asm.VMASKMOVPS(memory(from), x.vector(reserved), x.vector(dst))
}

// StorePart stores piece by piece in AVX2, whose masked store is very slow on AMD processors.
func (x *x86) StorePart(to address, src vec) {
	if x.wide {
		x.asm.VMOVUPS(x.vector(src), widePart, memory(to))
		return
	}
	place, low := operand.Mem{Base: x86Scratch}, xmm(src)
	x.asm.LEAQ(memory(to), x86Scratch)
	piece := func(bytes int, store func()) {
		skip := newLabel("skip")
		x.asm.TESTQ(immediate(bytes), x86General[x.part])
		x.asm.JEQ(operand.LabelRef(skip))
		store()
		x.asm.ADDQ(immediate(bytes), x86Scratch)
		x.asm.Label(skip)
	}
	piece(32, func() { x.asm.VMOVUPS(x.vector(src), place) })
	piece(16, func() { x.asm.VMOVUPS(low, place); x.asm.VEXTRACTF128(operand.U8(1), x.vector(src), low) })
	piece(8, func() { x.asm.VMOVLPS(low, place); x.asm.VUNPCKHPD(low, low, low) })
	piece(4, func() { x.asm.VMOVSS(low, place) })
}

func (x *x86) Zero(dst vec)            { x.asm.VXORPS(xmm(dst), xmm(dst), xmm(dst)) }
func (x *x86) Move(dst, src vec)       { x.asm.VMOVAPS(x.vector(src), x.vector(dst)) }
func (x *x86) Sqrt(dst, src vec)       { x.asm.VSQRTPS(x.vector(src), x.vector(dst)) }
func (x *x86) IntToFloat(dst, src vec) { x.asm.VCVTDQ2PS(x.vector(src), x.vector(dst)) }

func (x *x86) ShiftLeft(dst, src vec, bits int) {
	x.asm.VPSLLD(operand.U8(bits), x.vector(src), x.vector(dst))
}

func (x *x86) ShiftRight(dst, src vec, bits int) {
	x.asm.VPSRAD(operand.U8(bits), x.vector(src), x.vector(dst))
}

var x86Operations = map[operation]func(*build.Context, ...operand.Op){
	add:          (*build.Context).VADDPS,
	sub:          (*build.Context).VSUBPS,
	mul:          (*build.Context).VMULPS,
	div:          (*build.Context).VDIVPS,
	larger:       (*build.Context).VMAXPS,
	smaller:      (*build.Context).VMINPS,
	and:          (*build.Context).VANDPS,
	addInt:       (*build.Context).VPADDD,
	subInt:       (*build.Context).VPSUBD,
	zipLow:       (*build.Context).VUNPCKLPS,
	zipHigh:      (*build.Context).VUNPCKHPS,
	zipLowPairs:  (*build.Context).VUNPCKLPD,
	zipHighPairs: (*build.Context).VUNPCKHPD,
}

func (x *x86) Do(op operation, dst, a, b vec) {
	x86Operations[op](x.asm, x.vector(b), x.vector(a), x.vector(dst))
}

func (x *x86) MulAdd(dst, a, b, c vec) {
	switch dst {
	case c:
		x.asm.VFMADD231PS(x.vector(b), x.vector(a), x.vector(dst))
	case a:
		x.asm.VFMADD213PS(x.vector(c), x.vector(b), x.vector(dst))
	case b:
		x.MulAdd(dst, b, a, c)
	default:
		x.Move(dst, c)
		x.MulAdd(dst, a, b, dst)
	}
}

// Compare leaves the mask set where the relation fails, which is what ClearWhere can use.
func (x *x86) Compare(mask, a vec, rel relation, b vec) {
	fails := map[relation]operand.U8{less: 0x15, lessOrEqual: 0x16}[rel] // NLT_UQ, NLE_UQ
	dst := x.vector(mask)
	if x.wide {
		dst = wideMask
	}
	x.asm.VCMPPS(fails, x.vector(b), x.vector(a), dst)
}

func (x *x86) ClearWhere(dst, mask vec) {
	if x.wide {
		x.asm.VMOVAPS_Z(x.vector(dst), wideMask, x.vector(dst))
		return
	}
	x.Do(and, dst, dst, mask)
}

func (x *x86) TakeWhere(dst, src, mask vec) {
	if x.wide {
		x.asm.VBLENDMPS(x.vector(dst), x.vector(src), wideMask, x.vector(dst))
		return
	}
	x.asm.VBLENDVPS(x.vector(mask), x.vector(dst), x.vector(src), x.vector(dst))
}

func (x *x86) LoadHalves(dst vec, low, high address) {
	x.asm.VMOVUPS(memory(low), xmm(dst))
	x.asm.VINSERTF128(operand.U8(1), memory(high), x.vector(dst), x.vector(dst))
}

func (x *x86) StoreHalfSum(to address, src, spare vec, lanes int) {
	sum := xmm(src)
	x.asm.VEXTRACTF128(operand.U8(1), x.vector(src), xmm(spare))
	x.asm.VADDPS(xmm(spare), sum, sum)
	switch lanes {
	case 1:
		x.asm.VMOVSS(sum, memory(to))
	case 2:
		x.asm.VMOVLPS(sum, memory(to))
	case 3:
		x.asm.VMOVLPS(sum, memory(to))
		x.asm.VEXTRACTPS(operand.U8(2), sum, memory(to.plus(8)))
	case 4:
		x.asm.VMOVUPS(sum, memory(to))
	}
}
