package main

import "math"

// An element loads from and stores to the current place in a named argument.
type element struct {
	load  func(dst vec, array string)
	store func(array string, src vec)
}

// sweep applies body to the n floats of some arrays: to whole vectors, and then to what is left.
// If wide is more than 1, the first loop takes that many vectors a turn, and tells body which one it has.
func sweep(m machine, arrays []string, wide int, body func(e element, turn int)) {
	const offset, left, firstArray reg = 0, 1, 2
	pointers := map[string]reg{}
	for i, name := range arrays {
		pointers[name] = firstArray + reg(i)
		m.Arg(pointers[name], name)
	}
	apply := func(part bool, turn int) {
		load, store := accessors(m, part)
		place := func(array string) address { return indexed(pointers[array], offset).plus(turn * m.Bytes()) }
		body(element{
			load:  func(dst vec, array string) { load(dst, place(array)) },
			store: func(array string, src vec) { store(place(array), src) },
		}, turn)
	}
	loop := func(vectors int) {
		again, done := newLabel("vectors"), newLabel("done")
		size := vectors * m.Bytes()
		m.JumpIfInt(left, less, size, done)
		m.Loop(again)
		for turn := range vectors {
			apply(false, turn)
		}
		advance(m, offset, size)
		advance(m, left, -size)
		m.JumpIfInt(left, greater, size-1, again)
		m.Label(done)
	}
	m.SetInt(offset, 0)
	stride(m, left, "n")
	if wide > 1 {
		loop(wide)
	}
	loop(1)
	done := newLabel("done")
	m.JumpIfInt(left, equal, 0, done)
	m.SetPart(left)
	apply(true, 0)
	m.Label(done)
}

// each is a whole kernel that applies body to every element.
func each(m machine, arrays []string, body func(element)) {
	sweep(m, arrays, 1, func(e element, _ int) { body(e) })
	m.Return()
}

func adam(m machine) {
	const scale, beta1, beta2, rest1, rest2, stepSize, invSqrtBias2, epsilon, tiny, magnitude vec = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9
	const g, mean, square, t vec = 10, 11, 12, 13
	m.BroadcastArg(scale, "scale")
	m.BroadcastArg(beta1, "beta1")
	m.BroadcastArg(beta2, "beta2")
	m.BroadcastArg(stepSize, "stepSize")
	m.BroadcastArg(invSqrtBias2, "invSqrtBias2")
	m.BroadcastArg(epsilon, "epsilon")
	m.BroadcastArg(tiny, "tiny")
	m.Bits(magnitude, math.MaxInt32)
	setFloat(m, t, 1)
	m.Do(sub, rest1, t, beta1)
	m.Do(sub, rest2, t, beta2)
	each(m, []string{"w", "m", "v", "grad"}, func(e element) {
		e.load(g, "grad")
		e.load(mean, "m")
		e.load(square, "v")
		m.Do(mul, g, g, scale)

		m.Do(mul, mean, mean, beta1)
		m.MulAdd(mean, g, rest1, mean)
		m.Do(and, t, mean, magnitude)
		m.Compare(t, t, less, tiny)
		m.ClearWhere(mean, t)

		m.Do(mul, square, square, beta2)
		m.Do(mul, t, g, rest2)
		m.MulAdd(square, t, g, square)
		m.Compare(t, square, less, tiny)
		m.ClearWhere(square, t)

		m.Sqrt(t, square)
		m.MulAdd(t, t, invSqrtBias2, epsilon)
		m.Do(mul, g, mean, stepSize)
		m.Do(div, g, g, t)
		e.load(t, "w")
		m.Do(sub, t, t, g)
		e.store("m", mean)
		e.store("v", square)
		e.store("w", t)
	})
}

func lerp(m machine) {
	const tau, dst, src vec = 0, 1, 2
	m.BroadcastArg(tau, "tau")
	each(m, []string{"dst", "src"}, func(e element) {
		e.load(dst, "dst")
		e.load(src, "src")
		m.Do(sub, src, src, dst)
		m.MulAdd(dst, src, tau, dst)
		e.store("dst", dst)
	})
}

func widen(m machine) {
	const scale, lowest, words, x vec = 0, 1, 2, 3
	m.BroadcastArg(scale, "scale")
	m.Bits(lowest, math.MaxUint8)
	quarters := []string{"a", "b", "c", "d"}
	each(m, append(quarters, "words"), func(e element) {
		e.load(words, "words")
		for _, quarter := range quarters {
			m.Do(and, x, words, lowest)
			m.IntToFloat(x, x)
			m.Do(mul, x, x, scale)
			e.store(quarter, x)
			m.ShiftRight(words, words, 8)
		}
	})
}

func addScaled(m machine) {
	const alpha, dst, src vec = 0, 1, 2
	m.BroadcastArg(alpha, "alpha")
	each(m, []string{"dst", "src"}, func(e element) {
		e.load(dst, "dst")
		e.load(src, "src")
		m.MulAdd(dst, src, alpha, dst)
		e.store("dst", dst)
	})
}

func sumSquares(m machine) {
	const sums, x vec = 8, 8
	for sum := range sums {
		m.Zero(sum)
	}
	sweep(m, []string{"x"}, int(sums), func(e element, turn int) {
		e.load(x, "x")
		m.MulAdd(vec(turn), x, x, vec(turn))
	})
	for half := sums / 2; half > 0; half /= 2 {
		for sum := range half {
			m.Do(add, sum, sum, sum+half)
		}
	}
	const total reg = 0
	m.Arg(total, "total")
	storeTotals(m, at(total), 0, 1, x)
	m.Return()
}

// tanh is x·P(x²)/Q(x²), for a minimax fit of relative error with P(0) = Q(0) = 1.
// The limit is the least x for which that comes to 1, so no result is greater.
func tanh(m machine) {
	const limit = 8.0197916
	numerator := []float32{1.4146619e-08, 2.1171527e-05, 0.003529525, 0.13409556}
	denominator := []float32{8.0977117e-07, 0.00033412792, 0.026005935, 0.4674288}

	const x, z, p, q, low, high, one, pFirst, qFirst vec = 0, 1, 2, 3, 4, 5, 6, 7, 11
	setFloat(m, low, -limit)
	setFloat(m, high, limit)
	setFloat(m, one, 1)
	for i := range numerator {
		setFloat(m, pFirst+vec(i), numerator[i])
		setFloat(m, qFirst+vec(i), denominator[i])
	}
	horner := func(dst, first vec) {
		m.MulAdd(dst, z, first, first+1)
		for _, c := range []vec{first + 2, first + 3, one} {
			m.MulAdd(dst, dst, z, c)
		}
	}
	each(m, []string{"dst", "x"}, func(e element) {
		e.load(x, "x")
		m.Do(larger, x, low, x)
		m.Do(smaller, x, high, x)
		m.Do(mul, z, x, x)
		horner(p, pFirst)
		horner(q, qFirst)
		m.Do(mul, p, p, x)
		m.Do(div, p, p, q)
		e.store("dst", p)
	})
}

const (
	fractionBits = 23
	// ln 2 in two parts. The first is so short that its product with any exponent is exact.
	ln2High = 355.0 / 512
	ln2Low  = math.Ln2 - ln2High
)

// polynomial sets dst to a polynomial in x, whose coefficients come highest first.
func polynomial(m machine, dst, x, spare vec, coefficients ...float32) {
	setFloat(m, dst, coefficients[0])
	for _, c := range coefficients[1:] {
		setFloat(m, spare, c)
		m.MulAdd(dst, dst, x, spare)
	}
}

// exp is 2ⁿ·exp(r), where x = n·ln 2 + r and |r| ≤ ln 2 / 2, by Taylor's series.
func exp(m machine) {
	const x, n, whole, half, y, t, low, high, log2e, rounder, minusHigh, minusLow, one vec = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12
	setFloat(m, low, -105) // gives 0
	setFloat(m, high, 89)  // gives +Inf
	setFloat(m, log2e, math.Log2E)
	setFloat(m, rounder, 3<<(fractionBits-1)) // a sum with this has an integer in its low bits
	setFloat(m, minusHigh, -ln2High)
	setFloat(m, minusLow, -ln2Low)
	setFloat(m, one, 1)
	each(m, []string{"dst", "x"}, func(e element) {
		e.load(x, "x")
		m.Do(larger, x, low, x)
		m.Do(smaller, x, high, x)
		m.MulAdd(n, x, log2e, rounder)
		m.Do(subInt, whole, n, rounder)
		m.Do(sub, n, n, rounder)
		m.MulAdd(x, n, minusHigh, x)
		m.MulAdd(x, n, minusLow, x)
		polynomial(m, y, x, t, 1.0/5040, 1.0/720, 1.0/120, 1.0/24, 1.0/6, 1.0/2, 1, 1)
		// 2ⁿ may be out of range where the result is not, so apply it in two halves.
		m.ShiftRight(half, whole, 1)
		m.Do(subInt, whole, whole, half)
		for _, power := range []vec{half, whole} {
			m.ShiftLeft(power, power, fractionBits)
			m.Do(addInt, power, power, one)
			m.Do(mul, y, y, power)
		}
		e.store("dst", y)
	})
}

// logarithm is n·ln 2 + log(1+f), where x = 2ⁿ·(1+f) and √½ ≤ 1+f < √2. With s = f/(2+f),
// log(1+f) = 2·atanh(s) = f + s·(2s²/3 + 2s⁴/5 + … - f).
func logarithm(m machine) {
	const x, f, n, s, z, y, t, mask, lift vec = 0, 1, 2, 3, 4, 5, 6, 7, 8
	with := func(value float32) vec {
		setFloat(m, t, value)
		return t
	}
	each(m, []string{"dst", "x"}, func(e element) {
		e.load(x, "x")
		// Lift a denormal x into the normal range.
		m.Compare(mask, x, less, with(0x1p-126))
		setFloat(m, f, 1)
		m.TakeWhere(f, with(1<<fractionBits), mask)
		m.Do(subInt, lift, f, with(1))
		m.Do(mul, f, f, x)

		m.Do(subInt, n, f, with(math.Sqrt2/2))
		m.ShiftRight(n, n, fractionBits)
		m.ShiftLeft(n, n, fractionBits)
		m.Do(subInt, f, f, n)
		m.Do(sub, f, f, with(1))
		m.ShiftRight(n, n, fractionBits)
		m.ShiftRight(lift, lift, fractionBits)
		m.Do(subInt, n, n, lift)
		m.IntToFloat(n, n)

		m.Do(add, s, f, with(2))
		m.Do(div, s, f, s)
		m.Do(mul, z, s, s)
		polynomial(m, y, z, t, 2.0/9, 2.0/7, 2.0/5, 2.0/3)
		m.Do(mul, y, y, z)
		m.Do(sub, y, y, f)
		m.MulAdd(y, y, s, f)
		m.MulAdd(y, n, with(ln2Low), y)
		m.MulAdd(y, n, with(ln2High), y)

		// +Inf and NaN are their own logarithms.
		infinity := float32(math.Inf(1))
		m.Move(s, x)
		m.Compare(mask, x, less, with(infinity))
		m.TakeWhere(s, y, mask)
		m.Zero(z)
		m.Compare(mask, x, lessOrEqual, z)
		m.TakeWhere(s, with(-infinity), mask)
		m.Compare(mask, x, less, z)
		m.TakeWhere(s, with(float32(math.NaN())), mask)
		e.store("dst", s)
	})
}
