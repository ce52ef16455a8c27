package remote

import (
	"fmt"

	"parmod/formats"
	"parmod/internal/env"
)

// A packing says which state variables a program sends as bytes, and which as numbers.
type packing struct {
	runs    []int    // the first variable and the length of each run of bytes
	bytes   int      // in all the runs
	numbers []string // the names of the other variables
}

func packingOf(d *formats.EnvDescription) (packing, error) {
	p, end := packing{runs: d.Bytes}, 0
	if len(d.Bytes)%2 != 0 {
		return p, fmt.Errorf(`"bytes" has %d entries, but they come in pairs`, len(d.Bytes))
	}
	for i := 0; i < len(d.Bytes); i += 2 {
		first, count := d.Bytes[i], d.Bytes[i+1]
		if first < end || count < 1 || count > len(d.State)-first {
			return p, fmt.Errorf(`"bytes" has %d variables from %d, which is out of order or beyond the state`, count, first)
		}
		p.numbers, p.bytes, end = append(p.numbers, d.State[end:first]...), p.bytes+count, first+count
	}
	p.numbers = append(p.numbers, d.State[end:]...)
	return p, nil
}

// unpack writes the state of a reply's entry i.
func (p *packing) unpack(state []float64, r *formats.EnvReply, i int) {
	numbers, bytes, end := env.Row(r.State, i, len(p.numbers)), env.Row(r.Bytes, i, p.bytes), 0
	for run := 0; run < len(p.runs); run += 2 {
		first, count := p.runs[run], p.runs[run+1]
		numbers = numbers[copy(state[end:first], numbers):]
		for j, b := range bytes[:count] {
			state[first+j] = float64(b)
		}
		bytes, end = bytes[count:], first+count
	}
	copy(state[end:], numbers)
}
