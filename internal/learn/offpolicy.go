package learn

import (
	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/nn"
)

// OffPolicy is what the learners with a replay share: when they update, what
// they aim at, and when they stop acting at random.
type OffPolicy struct {
	Setup
	// Own is the learner's model, which it fills in.
	Own    Model
	Replay *Replay
	// Weights lists those of every network, targets included. The learner fills it in.
	Weights [][]float32
	// Targeted lists the shapes of the target networks, as Own.Critic holds them. The learner fills it in.
	Targeted []nn.Shape

	adopted    bool
	normalizer *nn.Normalizer
	bootstrap  Bootstrap
	targets    []float32
}

// NewOffPolicy returns the shared part of a learner that has seen nothing.
func NewOffPolicy(s Setup) *OffPolicy {
	return &OffPolicy{Setup: s, Replay: NewReplay(s), normalizer: nn.NewNormalizer(s.Normalized)}
}

// Behaviour implements [Learner].
func (o *OffPolicy) Behaviour() *formats.Actor {
	if !o.Replay.Warm() && !o.adopted {
		return nil
	}
	return &o.Own.Actor
}

// Model implements [Learner].
func (o *OffPolicy) Model() *Model { return &o.Own }

// Adopt copies another learner's model.
func (o *OffPolicy) Adopt(m *Model) {
	copy(o.Own.Actor.Weights, m.Actor.Weights)
	copy(o.Own.Critic, m.Critic)
	o.adopted = true
}

// Train remembers fresh transitions, and calls update on a sample as often as is then due.
func (o *OffPolicy) Train(fresh *Batch, update func(*Batch) Stats) (Stats, error) {
	o.normalizer.Add(o.numbers(fresh.Observations), o.Inputs)
	o.normalizer.Apply(o.Weights...)
	var stats Stats
	for i := range o.Replay.Add(fresh) {
		stats = update(o.Replay.Sample())
		stats.Updates = int64(i + 1)
		if err := stats.Check(); err != nil {
			return stats, err
		}
	}
	return stats, nil
}

// Targets returns r + γ V(s') for each transition, where V is that of the network that owns s'.
func (o *OffPolicy) Targets(b *Batch, models []*Model, valuer Valuer) []float32 {
	o.bootstrap.Values(flat.Resize(&o.targets, b.Len()), b.Next, b.Owners, models, valuer)
	for i, r := range b.Rewards {
		discount := o.Gamma
		if b.Discounts != nil {
			discount = b.Discounts[i]
		}
		o.targets[i] = r + discount*o.targets[i]
	}
	return o.targets
}

// State lists all but the learner's weights.
func (o *OffPolicy) State(c *state.Codec) {
	c.Part("replay", o.Replay.State)
	c.Bool("adopted", &o.adopted)
	c.Random("random", o.Random)
	c.Part("normalizer", o.normalizer.State)
}
