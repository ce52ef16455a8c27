package remote

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
)

// This file has what a program may add for parmod-eval: the actions of its own controller, and its model.

// takeActions copies the controller's actions from the reply to a step.
func (b *batch) takeActions(lanes []int, actions []float64) error {
	taken, width := b.reply.Actions, b.program.spec.Size()
	if len(lanes) > 0 && (len(taken) != len(lanes)*width || slices.ContainsFunc(taken, func(x float64) bool { return !finite(x) })) {
		return fault.Failure(`%s has a controller, so its reply to "step" needs "actions": %d finite numbers`, title(b.program.command), len(lanes)*width)
	}
	for i, lane := range lanes {
		copy(env.Row(actions, lane, width), env.Row(taken, i, width))
	}
	return nil
}

// Model serves [env.ModelOf]. It asks a process of its own, so that a model which is too large costs no lane.
func (p *Program) Model() (*env.Model, error) {
	c, err := p.startChild()
	if err != nil {
		return nil, err
	}
	defer c.stop()
	b := newBatch(p, c, 0, env.NewFrame(&p.spec, 0))
	if err := p.greet(c); err != nil {
		return nil, err
	}
	if err := c.exchange(&formats.EnvRequest{Op: formats.EnvModel}, &b.reply, p.timeout); err != nil {
		return nil, err
	}
	if b.reply.Error != "" {
		return nil, errors.New(b.reply.Error)
	}
	states := len(b.reply.Labels)
	b.frame, b.offered = env.NewFrame(&p.spec, states), make([][]byte, states)
	model := &env.Model{Frame: b.frame, Starts: b.reply.Starts}
	model.Transitions, err = transitionsOf(&b.reply, p.spec.Choices)
	if err = cmp.Or(checkReply(&b.reply, &c.said, states), err); err != nil {
		return nil, fault.Failure("%s sent a bad reply to %q: %v", title(p.command), formats.EnvModel, err)
	}
	for state := range states {
		b.show(state, state)
	}
	return model, nil
}

func transitionsOf(r *formats.EnvReply, choices int) (transitions []env.Transition, _ error) {
	const columns = 4
	states := len(r.Labels)
	below := func(x float64, n int) bool { return whole(x) && x >= 0 && x < float64(n) }
	if len(r.Starts) == 0 || slices.Min(r.Starts) < 0 || slices.Max(r.Starts) >= states {
		return nil, errors.New(`"starts" must list some of its states`)
	}
	sums := map[[2]int]float64{}
	for row := range slices.Chunk(r.Transitions, columns) {
		if len(row) < columns || !below(row[0], states) || !below(row[1], choices) || !below(row[2], states) || !(row[3] >= 0) {
			return nil, fmt.Errorf(`"transitions" has %v, which is not a state, a choice, a state and a probability`, row)
		}
		t := env.Transition{From: int(row[0]), Choice: int(row[1]), To: int(row[2]), Probability: row[3]}
		transitions = append(transitions, t)
		sums[[2]int{t.From, t.Choice}] += t.Probability
	}
	for _, t := range transitions {
		if sum := sums[[2]int{t.From, t.Choice}]; math.Abs(sum-1) > 1e-5 {
			return nil, fmt.Errorf("the probabilities of choice %d in state %d add up to %v", t.Choice, t.From, sum)
		}
	}
	return transitions, nil
}
