package setup

import (
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/product"
	"parmod/internal/train/markov"
)

// mostRemembered bounds the inputs that a memory adds, unless it has only one rate.
const mostRemembered = 1024

// rates are those of a memory, the most needed first: a trace that lasts, the last step, and two between.
var rates = formats.Floats{1.0 / 64, 1, 1.0 / 4, 1.0 / 16}

// remember adds a memory to a view, if the settings ask for one.
func (p *Plan) remember(o *formats.Observation) error {
	switch actions := &p.Task.Spec.Actions; {
	case !p.Config.Memory || o.Memory != nil:
		return nil
	case o.View != formats.ViewEncoded:
		return fault.BadInput("--memory needs an encoded view, and this run's is %s", o.View).WithHint("train afresh with --observe encoded")
	case p.Algorithm.table:
		return fault.BadInput("a table cannot have a --memory").WithHint("use --algo ddqn or ppo")
	case actions.IsDiscrete():
		o.Memory = &formats.Memory{Choices: actions.Choices}
	default:
		o.Memory = &formats.Memory{Actions: actions.Size()}
	}
	numbers, codes := o.Traces()
	o.Memory.Rates = rates[:min(max(mostRemembered/(numbers+codes), 1), len(rates))]
	o.ViewSize += len(o.Memory.Rates) * (numbers + codes)
	return nil
}

// remind gives a network that saw one view the memory of another, at first without effect.
func remind(shape nn.Shape, weights []float32, was, now *formats.Observation) (nn.Shape, []float32) {
	if was.Memory != nil || now.Memory == nil {
		return shape, weights
	}
	numbers, codes := now.Remembered()
	return shape.AddInputs(weights, numbers, codes)
}

// NeedsMemory reports whether random steps show that a run without a memory lacks something that one would give it.
// An environment that fails in them, or shows very many numbers, gives no such evidence.
func (p *Plan) NeedsMemory() bool {
	const lanesPlayed, stepsEach, mostVariables = 4, 400, 256
	spec := p.Task.Spec
	if p.Config.Memory || p.HasSkills() || p.Algorithm.table || len(spec.State) > mostVariables {
		return false
	}
	lanes, err := product.Open(p.Task, p.Source, lanesPlayed)
	if err != nil {
		return false
	}
	random := rng.New(rng.Derive(uint64(p.Config.Seed), "markov", 0))
	all, err := resetAll(lanes, random)
	var steps []markov.Step
	last, actions := make([]markov.Step, lanesPlayed), make([]float32, len(lanes.Actions))
	for t := 0; t < stepsEach && err == nil; t++ {
		before := slices.Clone(lanes.Frame.State)
		p.randomActions(actions, lanes, random)
		err = lanes.Step(all, actions)
		for lane, was := range last {
			last[lane] = markov.Step{
				Earlier: was.State, EarlierAction: was.Action, State: env.Row(before, lane, len(spec.State)),
				Action: slices.Clone(env.Row(lanes.Actions, lane, spec.Size())), Next: slices.Clone(lanes.State(lane)),
			}
			if err == nil && p.Over(lanes, lane) {
				last[lane], err = markov.Step{}, lanes.Reset([]int{lane}, []uint64{random.Uint64()})
			} else if was.State != nil {
				steps = append(steps, last[lane])
			}
		}
	}
	return err == nil && markov.Hidden(steps, random)
}
