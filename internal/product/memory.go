package product

import (
	"encoding/binary"
	"math"

	"parmod/formats"
	"parmod/internal/compute/kernel"
	"parmod/internal/env"
	"parmod/internal/env/stack"
)

// This file has what a policy remembers, as [formats.Memory] defines it. That lies in a lane's past, after any
// earlier pictures, so every start state brings it along.

// Watch returns a source whose lanes show all that the observer reads: their past too.
func (o *Observer) Watch(source env.Source) env.Source {
	size := stack.Size(o.Pictures)
	if numbers, codes := o.Remembered(); o.Memory != nil {
		size += 4 * (1 + numbers + codes)
	}
	return stack.Wrap(o.task.Over(source), size, o.keep)
}

// traces are float32s, as bytes.
type traces []byte

func (t traces) get(i int) float32 { return math.Float32frombits(binary.LittleEndian.Uint32(t[4*i:])) }

func (t traces) set(i int, x float32) { binary.LittleEndian.PutUint32(t[4*i:], math.Float32bits(x)) }

// follow moves a trace towards a number. The conversions forbid a fused multiply-add.
func (t traces) follow(i int, x, rate float32) { t.set(i, float32((1-rate)*t.get(i))+float32(rate*x)) }

// fade shrinks some traces. Those that become too small to matter go to 0, since subnormal numbers are slow.
func (t traces) fade(from, to int, rate float32) {
	for i := from; i < to; i++ {
		if x := (1 - rate) * t.get(i); x > 1e-10 {
			t.set(i, x)
		} else {
			t.set(i, 0)
		}
	}
}

// memoryIn splits the memory in a past. Begun is one number, which is 1 once an action has been taken.
func (o *Observer) memoryIn(past []byte) (begun, numbers, codes traces) {
	past = past[stack.Size(o.Pictures):]
	n, _ := o.Remembered()
	return past[:4], past[4:][:4*n], past[4+4*n:]
}

func memorable(x float32) float32 {
	if x > formats.Memorable || x < -formats.Memorable {
		return 0
	}
	return x
}

// keep is a [stack.Keeper].
func (o *Observer) keep(past []byte, state, margins, action []float64) {
	if stack.Push(past, o.Pictures, state); o.Memory == nil {
		return
	}
	begun, numbers, codes := o.memoryIn(past)
	numbersEach, codesEach := o.Traces()
	own := numbersEach - o.Memory.Actions
	for k, rate := range o.Memory.Rates {
		for i := range own {
			x := memorable(o.number(i, state, margins))
			if begun.get(0) == 0 {
				numbers.set(k*numbersEach+i, x)
			}
			numbers.follow(k*numbersEach+i, x, rate)
		}
		for i, a := range action[:o.Memory.Actions] {
			numbers.follow(k*numbersEach+own+i, float32(a), rate)
		}
		at := k * codesEach
		codes.fade(at, at+codesEach, rate)
		for _, c := range o.Categories {
			codes.set(at+hot(c, state), 1)
			at += c.Count
		}
		if o.Memory.Choices > 0 {
			codes.set(at+int(o.Actions.Clip(0, action[0])), 1)
		}
	}
	begun.set(0, 1)
}

// recall writes the inputs that come from the memory to the start of dst, and returns the rest of it.
// Now has the view's own numbers and margins.
func (o *Observer) recall(dst, now []float32, past []byte) []float32 {
	if o.Memory == nil {
		return dst
	}
	begun, numbers, codes := o.memoryIn(past)
	size := (len(numbers) + len(codes)) / 4
	copy(kernel.Bytes(dst[:size]), numbers[:len(numbers)+len(codes)])
	for k := 0; k < len(o.Memory.Rates) && begun.get(0) != 0; k++ {
		changes := dst[k*(len(now)+o.Memory.Actions):]
		for i, x := range now {
			changes[i] = memorable(x) - changes[i]
		}
	}
	return dst[size:]
}
