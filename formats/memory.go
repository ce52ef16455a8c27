package formats

import (
	"errors"
	"slices"
)

// A Memory is what an encoded view keeps of the episode so far: a trace of the view's own inputs, and of the
// actions, for each of some rates r. All traces start at 0, and after each action they move:
//
//   - that of a number x becomes (1 - r)·trace + r·x. At the first step, a trace of the view's own is first set to x;
//   - that of an input c of a one-hot code becomes max(c, (1 - r)·trace).
//
// The view then has, between its margins and its categories: for each rate, each of its numbers and margins
// less its trace, and the traces of an action's numbers; and then, for each rate, the traces of its
// categories and of the choice. A number beyond ±[Memorable] counts as 0 in all of this.
type Memory struct {
	Rates Floats `json:"rates"`
	// An action is remembered as that many numbers in the environment's units, or as a code of that many choices.
	Actions int `json:"actions"`
	Choices int `json:"choices"`
}

// Memorable bounds the numbers that a [Memory] takes in. An infinite reading would never fade.
const Memorable = 1e20

// Traces returns how many numbers, and how many inputs of codes, are remembered at each rate.
func (o *Observation) Traces() (numbers, codes int) {
	if o.Memory == nil {
		return 0, 0
	}
	for _, c := range o.Categories {
		codes += c.Count
	}
	return len(o.Numbers) + len(o.Margins) + o.Memory.Actions, codes + o.Memory.Choices
}

// Remembered returns how many inputs of the view come from its memory: those that are normalised, and the rest.
func (o *Observation) Remembered() (numbers, codes int) {
	if o.Memory == nil {
		return 0, 0
	}
	numbers, codes = o.Traces()
	return numbers * len(o.Memory.Rates), codes * len(o.Memory.Rates)
}

func (p *Policy) validateMemory() error {
	m, actions := p.Observation.Memory, len(p.Action.Low)
	if p.Action.Choices > 0 {
		actions = 0
	}
	switch {
	case m == nil:
		return nil
	case p.Observation.View != ViewEncoded:
		return errors.New("only an encoded view can have a memory")
	case m.Actions != actions || m.Choices != p.Action.Choices:
		return errors.New("the memory does not fit the action")
	case len(m.Rates) == 0 || !m.Rates.finite() || slices.Min(m.Rates) <= 0 || slices.Max(m.Rates) > 1:
		return errors.New("the rates of the memory are not above 0 and at most 1")
	}
	return nil
}
