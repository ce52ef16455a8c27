package requirement

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/logic/monitor"
)

// A sample is a random formula as text, with its value by the definition, written apart from the package's own.
type sample struct {
	text string
	// value gives the robustness at a step. Open is what a bounded operator makes of the steps after the last.
	value func(trace [][]float64, t int, open float64) float64
}

func draw(r *rand.Rand, depth int, future bool) sample {
	if depth == 0 || r.IntN(8) == 0 {
		i := r.IntN(3)
		return sample{fmt.Sprintf("(%c > 0)", 'x'+i), func(trace [][]float64, t int, _ float64) float64 { return trace[t][i] }}
	}
	ops := strings.Fields("not and or implies once historically since prev always eventually until R unless X next always eventually implies")
	if !future {
		ops = ops[:8]
	}
	op := ops[r.IntN(len(ops))]
	past := strings.Contains("once historically since prev", op)
	a, b := draw(r, depth-1, future && !past), draw(r, depth-1, future && !past)
	from, to, bounds := 0, math.MaxInt32, ""
	if kind := r.IntN(10); kind < 7 {
		from = r.IntN(2) * r.IntN(4)
		if bounds = fmt.Sprintf("[%d, inf]", from); kind > 0 {
			to = from + r.IntN(4)
			bounds = fmt.Sprintf("[%d, %d]", from, to)
		}
	}
	top := sample{value: func([][]float64, int, float64) float64 { return infinite }}
	negated := func(s sample) sample {
		return sample{value: func(trace [][]float64, t int, open float64) float64 { return -s.value(trace, t, -open) }}
	}
	either := func(l, r sample) sample {
		return sample{value: func(trace [][]float64, t int, open float64) float64 {
			return max(l.value(trace, t, open), r.value(trace, t, open))
		}}
	}
	until := func(l, r sample, from, to, direction int) sample {
		return sample{value: func(trace [][]float64, t int, open float64) float64 {
			best, held := -infinite, infinite
			for k := 0; k <= to; k++ {
				at := t + direction*k
				if at >= len(trace) && to != math.MaxInt32 {
					best = max(best, min(held, open))
				}
				if at < 0 || at >= len(trace) {
					break
				}
				if k >= from {
					best = max(best, min(held, r.value(trace, at, open)))
				}
				held = min(held, l.value(trace, at, open))
			}
			return best
		}}
	}
	always := func(s sample, from, to, direction int) sample {
		return negated(until(top, negated(s), from, to, direction))
	}
	unary, binary := op+bounds+"("+a.text+")", "("+a.text+" "+op+bounds+" "+b.text+")"
	plain, infix := op+"("+a.text+")", "("+a.text+" "+op+" "+b.text+")"
	return map[string]sample{
		"not": {plain, negated(a).value}, "or": {infix, either(a, b).value}, "implies": {infix, either(negated(a), b).value},
		"and":  {infix, negated(either(negated(a), negated(b))).value},
		"once": {unary, until(top, a, from, to, -1).value}, "historically": {unary, always(a, from, to, -1).value},
		"since": {binary, until(a, b, from, to, -1).value}, "prev": {plain, always(a, 1, 1, -1).value},
		"eventually": {unary, until(top, a, from, to, 1).value}, "always": {unary, always(a, from, to, 1).value},
		"until": {binary, until(a, b, from, to, 1).value}, "R": {binary, negated(until(negated(a), negated(b), from, to, 1)).value},
		"unless": {binary, either(always(a, 0, to, 1), until(a, b, from, to, 1)).value}, "next": {plain, until(top, a, 1, 1, 1).value},
		"X": {plain, func(trace [][]float64, t int, open float64) float64 {
			if t+1 == len(trace) {
				return -infinite
			}
			return a.value(trace, t+1, open)
		}},
	}[op]
}

func compile(t *testing.T, text string) (*List, *formats.DFA) {
	t.Helper()
	_, list, err := Read("test", []byte(text))
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	doc, err := list.Compile(mostStates)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return list, doc
}

// Every prefix of a trace is a trace, so this also shows that nothing is called settled too early.
func TestMonitorsAndMarginsAgreeWithTheDefinition(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	counted, met := 0, 0
	const formulas = 2000
	for range formulas {
		s := draw(r, 2+r.IntN(2), true)
		if inner := s; r.IntN(2) == 0 {
			s = sample{"always(" + s.text + ")", func(trace [][]float64, _ int, open float64) float64 {
				least := infinite
				for t := range trace {
					least = min(least, inner.value(trace, t, open))
				}
				return least
			}}
		}
		list, doc := compile(t, "r: "+s.text)
		if !strings.Contains(fmt.Sprint(doc.Monitors.Nodes), formats.NodeAutomaton) {
			counted++
		}
		m, judge := monitor.New(doc.Monitors), NewJudge(list)
		for range 3 {
			memory, standings, settled := make(monitor.Memory, m.Words()), make([]monitor.Standing, 1), monitor.Holding
			bias := []float64{r.NormFloat64(), r.NormFloat64(), r.NormFloat64()}
			var rows [][]float64
			var trace Trace
			for range 12 {
				row := []float64{bias[0] + r.NormFloat64(), bias[1] + r.NormFloat64(), bias[2] + r.NormFloat64()}
				var holds []bool
				var margins []float64
				for _, name := range list.Atoms {
					holds, margins = append(holds, row[name[0]-'x'] > 0), append(margins, row[name[0]-'x'])
				}
				rows = append(rows, row)
				trace.Add(holds, margins)
				m.Step(standings, memory, holds, margins)
				want, got, now := s.value(rows, 0, infinite), judge.Results(&trace)[0], standings[0]
				if got.Met != (want > 0) || got.Margin != min(max(want, -monitor.Far), monitor.Far) || now.Status.Holds() != got.Met ||
					settled.Settled() && now.Status != settled || now.Breaks != (now.Margin < 0) || !m.Fits(memory) {
					t.Fatalf("%s on %v: the definition gives %v, the judge %+v, and the monitor %+v after %v", s.text, rows, want, got, now, settled)
				}
				settled = now.Status
			}
			if settled.Holds() {
				met++
			}
		}
	}
	if counted < formulas/2 || counted == formulas || met < formulas || met > 2*formulas {
		t.Errorf("the sample is lopsided: %d of %d formulas need no automaton, and %d traces are met", counted, formulas, met)
	}
}
