package ppo

import (
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/pool"
	"parmod/internal/learn"
)

// Distributed is PPO by several workers (Heess et al., 2017). Each differentiates the loss on
// experience of its own, and a chief steps along the mean of their gradients. The chief waits for
// all of them, so a run repeats.
type Distributed struct {
	*Learner
	workers []*Learner
	work    *pool.Loop

	rollout     *learn.Batch
	part, parts int // of each worker's rows
}

// NewDistributed returns a learner with fresh weights. Its rollouts must be those of s.Samplers
// samplers, of equal length, one after another.
func NewDistributed(s learn.Setup) learn.Learner {
	d := &Distributed{Learner: New(s).(*Learner)}
	for range s.Samplers {
		w := New(s).(*Learner)
		w.Actor.Weights, w.Critic.Weights = d.Actor.Weights, d.Critic.Weights
		d.workers = append(d.workers, w)
	}
	d.work = pool.NewLoop(func(i int) {
		w := d.workers[i]
		w.differentiate(d.rollout, w.order[d.part*len(w.order)/d.parts:(d.part+1)*len(w.order)/d.parts])
	})
	return d
}

// Learn implements [learn.Learner].
func (d *Distributed) Learn(rollout *learn.Batch, models []*learn.Model, rateScale float32) (learn.Stats, error) {
	each := rollout.Len() / len(d.workers)
	d.rollout, d.parts = rollout, min(each, (rollout.Len()+d.Batch-1)/d.Batch)
	d.Normalize(rollout)
	d.estimateAdvantages(rollout, models)
	for i, w := range d.workers {
		w.advantages, w.returns = d.advantages, d.returns
		for j := range flat.Resize(&w.order, each) {
			w.order[j] = int32(i*each + j)
		}
	}
	d.stats.Updates = 0
	for range d.Epochs {
		for _, w := range d.workers {
			d.Random.Shuffle(each, func(i, j int) { w.order[i], w.order[j] = w.order[j], w.order[i] })
		}
		for d.part = 0; d.part < d.parts; d.part++ {
			d.Pool.Run(d.work, len(d.workers))
			d.average()
			d.Step(rateScale)
			if err := d.stats.Check(); err != nil {
				return d.stats, err
			}
		}
	}
	return d.stats, nil
}

// average gives the chief the mean of the workers' gradients and stats.
func (d *Distributed) average() {
	share := 1 / float32(len(d.workers))
	clear(d.Actor.Gradient)
	clear(d.Critic.Gradient)
	d.stats = learn.Stats{Updates: d.stats.Updates + 1}
	for _, w := range d.workers {
		kernel.AddScaled(d.Actor.Gradient, w.Actor.Gradient, share)
		kernel.AddScaled(d.Critic.Gradient, w.Critic.Gradient, share)
		d.stats.ActorLoss += share * w.stats.ActorLoss
		d.stats.CriticLoss += share * w.stats.CriticLoss
		d.stats.Entropy += share * w.stats.Entropy
	}
}
