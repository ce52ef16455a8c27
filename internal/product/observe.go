package product

import (
	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
)

// Farthest bounds a scaled state variable, so that a wild one cannot swamp a network.
const Farthest = 10

// An Observer makes a network's input from a state of the product.
// It does not change, and may be used from many goroutines.
type Observer struct {
	formats.Observation
	task    *Task
	viewer  env.Viewer
	inverse []float32 // of the scale
	codes   []float32 // DFA states × code size
}

// NewObserver returns the observer for a description. Network gives the network of each DFA state.
// The viewer may be nil unless the view is relative.
func NewObserver(task *Task, o formats.Observation, network []int, viewer env.Viewer) (*Observer, error) {
	switch {
	case o.View == formats.ViewRaw && len(o.Scale) != len(task.Spec.State):
		return nil, fault.BadInput("the policy sees %d state variables, but this environment has %d", len(o.Scale), len(task.Spec.State))
	case o.View == formats.ViewRelative && (viewer == nil || viewer.ViewSize() != o.ViewSize):
		return nil, fault.BadInput("the policy sees a relative view of %d numbers, which %s does not give", o.ViewSize, task.Spec.Name)
	}
	observer := &Observer{Observation: o, task: task, viewer: viewer, codes: Codes(network, o.CodeSize)}
	for _, scale := range o.Scale {
		observer.inverse = append(observer.inverse, 1/scale)
	}
	return observer, nil
}

// Observe writes the observation of an environment's state and a DFA state.
func (o *Observer) Observe(dst []float32, state []float64, q int) {
	if o.View == formats.ViewRelative {
		o.viewer.View(dst[:o.ViewSize], state, o.task.Goal(q))
	} else {
		for i, x := range state {
			if dst[i] = (float32(x) - o.Center[i]) * o.inverse[i]; dst[i]*dst[i] > Farthest*Farthest {
				dst[i] = min(max(dst[i], -Farthest), Farthest)
			}
		}
	}
	copy(dst[o.ViewSize:], o.codes[q*o.CodeSize:(q+1)*o.CodeSize])
}

// CodeSize returns the width of the code of the DFA state: one number for each state of the network
// with the most, but no more than limit, so that a step costs no more for a larger DFA.
func CodeSize(network []int, limit int) int {
	_, counts := census(network)
	most := 0
	for _, n := range counts {
		most = max(most, n)
	}
	if most == 1 {
		return 0
	}
	return min(most, limit)
}

// Codes returns the code of each DFA state, row after row. The states of a network get one-hot
// codes if the width allows, and otherwise scattered binary ones.
func Codes(network []int, width int) []float32 {
	const odd = 0x9e3779b97f4a7c15 // multiplying by it permutes the numbers below any power of two
	codes := make([]float32, len(network)*width)
	index, counts := census(network)
	for q, net := range network {
		code := codes[q*width : (q+1)*width]
		switch {
		case net < 0:
		case counts[net] <= width:
			code[index[q]] = 1
		default:
			for bit := range code {
				code[bit] = float32(uint64(index[q])*odd>>(bit%64)&1)/2 - 0.25
			}
		}
	}
	return codes
}

// census numbers the states of each network from 0, and counts them.
func census(network []int) (index []int, counts map[int]int) {
	index, counts = make([]int, len(network)), map[int]int{}
	for q, net := range network {
		if net >= 0 {
			index[q] = counts[net]
			counts[net]++
		}
	}
	return index, counts
}
