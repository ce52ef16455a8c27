// Package tabular is Q-learning (Watkins and Dayan, 1992), with a row of values for each observation
// that it has acted on.
//
// A choice that has not been tried is valued optimistically, and so is a state of which no table
// knows. Where that value is at least the best return, the world is deterministic and the rate is 1,
// no value falls below the true one. The greedy policy then keeps trying what might be better, in
// its own phase or a later one, until it is optimal.
package tabular

import (
	"slices"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/nn"
	"parmod/internal/learn"
	"parmod/internal/learn/actor"
)

// A Learner is a [learn.Learner]. Its model has no critic: the actor's table holds the values.
type Learner struct {
	learn.Setup
	model   learn.Model
	allowed []float32 // the values of a row, masked
}

// New returns a learner with an empty table.
func New(s learn.Setup) learn.Learner {
	table := formats.Actor{Head: formats.HeadTable, Sizes: []int{s.Features(), s.Space.Choices}, Explore: s.Explore}
	return &Learner{Setup: s, model: learn.Model{Actor: table}}
}

// Learn implements [learn.Learner]. It takes the latest transition first, so that a reward reaches
// back along a whole rollout at once.
func (l *Learner) Learn(fresh *learn.Batch, models []*learn.Model, rateScale float32) (learn.Stats, error) {
	stats := learn.Stats{Updates: int64(fresh.Len())}
	for i, target := range slices.Backward(fresh.Rewards) {
		if owner := fresh.Owners[i]; owner != learn.None {
			discount := l.Gamma
			if fresh.Discounts != nil {
				discount = fresh.Discounts[i]
			}
			target += discount * l.value(models[owner], fresh.Next[i*l.Inputs:(i+1)*l.Inputs])
		}
		row := actor.AddRow(&l.model.Actor, fresh.Observations[i*l.Inputs:][:l.Features()], l.Optimism)
		q, rate := &row[int(fresh.Actions[i])], l.Rate*rateScale
		stats.CriticLoss += (target - *q) * (target - *q) / float32(fresh.Len())
		*q = (1-rate)**q + rate*target
	}
	return stats, stats.Check()
}

// value returns the highest value that a model, which may be nil, has for an observation.
func (l *Learner) value(m *learn.Model, observation []float32) float32 {
	if m != nil {
		if row := actor.Row(&m.Actor, observation[:l.Features()]); row != nil {
			l.allowed = append(l.allowed[:0], row...)
			nn.Mask(l.allowed, observation, 1, l.Space.MaskSize())
			return slices.Max(l.allowed)
		}
	}
	return l.Optimism
}

// Behaviour implements [learn.Learner].
func (l *Learner) Behaviour() *formats.Actor { return &l.model.Actor }

// Model implements [learn.Learner].
func (l *Learner) Model() *learn.Model { return &l.model }

// Adopt implements [learn.Learner].
func (l *Learner) Adopt(m *learn.Model) { l.model.CopyFrom(m) }

// State implements [learn.Learner].
func (l *Learner) State(c *state.Codec) {
	if state.Slice(c, "table", &l.model.Actor.Weights); c.Loading() {
		c.Fail(l.model.Actor.Validate(l.Features(), l.Space.Document()))
	}
}
