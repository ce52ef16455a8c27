package product

import (
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/nn"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

// Farthest bounds a scaled state variable, so that a wild one cannot swamp a network.
const Farthest = 10

// viewBias is the [env.Goal.Favour] of a view that is not [formats.Observation.Unbiased].
const viewBias = 0.25

// A Reading is what an environment shows at one moment.
type Reading struct {
	State, Margins []float64
	Mask, Past     []byte
}

// An Observer makes a network's input from a state of the product: the bytes of any pictures, a view
// of the environment, the code of the DFA state and, where actions are masked, the mask.
// It does not change, and may be used from many goroutines.
type Observer struct {
	formats.Observation
	Actions space.Actions // as the policy takes them
	Options []formats.Option

	task    *Task
	goals   []env.Goal // by DFA state, for a relative view
	viewer  env.Viewer
	inverse []float32 // of the scale
	margins []int     // the propositions of an encoded view
	codes   []float32 // DFA states × code size
	places  [][]int32 // by picture
}

// NewObserver returns the observer of a policy, which needs no actors. The viewer may be nil unless
// the view is relative.
func NewObserver(task *Task, p *formats.Policy, viewer env.Viewer) (*Observer, error) {
	if p.Blind {
		return newBlindObserver(task, p, viewer)
	}
	o := &Observer{Observation: p.Observation, Actions: space.FromDocument(&p.Action), Options: p.Options, task: task, viewer: viewer}
	switch {
	case o.View == formats.ViewRelative && task.Requirements != nil:
		return nil, fault.BadInput("a relative view does not show the monitors of requirements").WithHint("use --observe encoded")
	case o.View != formats.ViewRelative && len(o.Scale) != len(task.Spec.State):
		return nil, fault.BadInput("the policy sees %d state variables, but this environment has %d", p.StateSize(), len(task.Env.State))
	case o.View == formats.ViewRelative && (viewer == nil || viewer.ViewSize() != o.ViewSize):
		return nil, fault.BadInput("the policy sees a relative view of %d numbers, which %s does not give", o.ViewSize, task.Spec.Name)
	}
	if o.View == formats.ViewRelative {
		o.goals = slices.Clone(task.goals)
		for q := 0; q < len(o.goals) && !o.Unbiased; q++ {
			o.goals[q].Favour = viewBias
		}
	}
	for _, name := range o.Margins {
		at, err := find(name, task.Spec.Propositions, o.Margins)
		if err != nil {
			return nil, err
		}
		o.margins = append(o.margins, at)
	}
	for _, scale := range o.Scale {
		o.inverse = append(o.inverse, 1/scale)
	}
	for i := range o.Pictures {
		o.places = append(o.places, nn.Places(&o.Pictures[i]))
	}
	o.codes = Codes(p.Network, o.CodeSize)
	return o, nil
}

// newBlindObserver returns one that shows what it would without a task, whatever the state of this one.
func newBlindObserver(task *Task, p *formats.Policy, viewer env.Viewer) (*Observer, error) {
	own := *p
	own.Ranks, own.Network, own.Blind = *NoTask(), []int{0}, false
	none, err := Bind(&own.Ranks, task.Env)
	if err != nil {
		return nil, err
	}
	o, err := NewObserver(none, &own, viewer)
	if err == nil {
		o.task, o.goals = task, slices.Repeat(o.goals, len(task.Rank))
	}
	return o, err
}

// Size returns how many floats Observe writes.
func (o *Observer) Size() int {
	return nn.Words(o.Pictures...) + o.Observation.Size() + o.Actions.MaskSize()
}

// Observe writes the observation of an environment's state and a DFA state.
func (o *Observer) Observe(dst []float32, r Reading, q int) {
	switch o.View {
	case formats.ViewRelative:
		o.viewer.View(dst[:o.ViewSize], r.State, &o.goals[q])
	case formats.ViewEncoded:
		dst = o.paint(dst, r)
		o.encode(dst[:o.ViewSize], r)
	default:
		for i, x := range r.State[:len(o.inverse)] {
			if dst[i] = (float32(x) - o.Center[i]) * o.inverse[i]; dst[i]*dst[i] > Farthest*Farthest {
				dst[i] = min(max(dst[i], -Farthest), Farthest)
			}
		}
	}
	copy(dst[o.ViewSize:], o.codes[q*o.CodeSize:(q+1)*o.CodeSize])
	if !o.Actions.Masked {
		return
	}
	mask := dst[o.ViewSize+o.CodeSize:]
	for i := range mask {
		if mask[i] = 1; len(r.Mask) > 0 && r.Mask[i] == 0 { // without a mask, all is allowed
			mask[i] = 0
		}
	}
}

func (o *Observer) encode(dst []float32, r Reading) {
	numbers := dst[:len(o.Numbers)+len(o.margins)]
	for i := range numbers {
		numbers[i] = o.number(i, r.State, r.Margins)
	}
	dst = o.recall(dst[len(numbers):], numbers, r.Past)
	clear(dst)
	for _, c := range o.Categories {
		dst[hot(c, r.State)] = 1
		dst = dst[c.Count:]
	}
}

// number returns one of an encoded view's numbers, or of the margins after them.
func (o *Observer) number(i int, state, margins []float64) float32 {
	if i < len(o.Numbers) {
		return env.Bounded(state[o.Numbers[i]], space.Infinite)
	}
	return env.Bounded(margins[o.margins[i-len(o.Numbers)]], space.Infinite)
}

// hot returns the input of a category's code that is 1.
func hot(c formats.Category, state []float64) int {
	return int(min(max(state[c.Variable]-float64(c.First), 0), float64(c.Count-1)))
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
