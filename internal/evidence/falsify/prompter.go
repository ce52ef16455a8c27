package falsify

import (
	"slices"

	"parmod/internal/env"
	"parmod/internal/product"
)

// A sight is what the task made of a step: its propositions or, where it has monitors, their atoms.
type sight struct {
	labels  env.Labels
	holds   []bool
	margins []float64
}

// A prompter is the side of a stage that faces the evaluator. It puts a script's actions in place of the policy's
// before any memory takes those in, and notes what the task sees.
type prompter struct {
	env.Batch
	*Stage
	playing []*Episode
}

func (s *Stage) above(inner env.Batch, lanes int) env.Batch {
	return &prompter{inner, s, make([]*Episode, lanes)}
}

func (p *prompter) Reset(lanes []int, keys []uint64) error {
	for i, lane := range lanes {
		p.playing[lane] = p.scripts[keys[i]]
		p.playing[lane].seen = nil
	}
	return p.note(lanes, p.Batch.Reset(lanes, keys))
}

func (p *prompter) Step(lanes []int, actions []float64) error {
	for _, lane := range lanes {
		e, action := p.playing[lane], env.Row(actions, lane, p.spec.Size())
		if t := len(e.seen); t < len(e.moments) {
			copy(action, e.moments[t].action)
		} else if e.actions != nil {
			copy(action, e.actions[t-1])
		}
	}
	return p.note(lanes, p.Batch.Step(lanes, actions))
}

func (p *prompter) note(lanes []int, err error) error {
	f := p.Frame()
	monitored, _ := f.Layer.([]product.Monitored)
	for _, lane := range lanes {
		s := sight{labels: f.Labels[lane]}
		if monitored != nil {
			s.holds, s.margins = slices.Clone(monitored[lane].Holds), slices.Clone(monitored[lane].Margins)
		} else {
			s.margins = rowOf(f.Margins, len(p.playing), lane)
		}
		p.playing[lane].seen = append(p.playing[lane].seen, s)
	}
	return err
}
