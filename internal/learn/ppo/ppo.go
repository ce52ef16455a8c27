// Package ppo is proximal policy optimisation (Schulman et al., 2017), with separate networks for
// the actor and the critic. An update is the same as Stable-Baselines3's.
package ppo

import (
	"math"

	"parmod/formats"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/pool"
	"parmod/internal/learn"
)

// A Learner is a [learn.Learner].
type Learner struct {
	*learn.ActorCritic
	gradients *pool.Loop
	stats     learn.Stats

	advantages, returns []float32 // of the rollout
	order               []int32
	mini                minibatch

	logProbs, ratios, dLogProbs []float32
}

type minibatch struct {
	observations, actions, logProbs, advantages, returns []float32
}

// New returns a learner with fresh weights.
func New(s learn.Setup) learn.Learner {
	l := &Learner{ActorCritic: learn.NewActorCritic(s)}
	l.gradients = pool.NewLoop(func(i int) {
		if i == 0 {
			l.stats.ActorLoss, l.stats.Entropy = l.actorGradient(&l.mini)
		} else {
			l.stats.CriticLoss = l.CriticGradient(l.mini.observations, l.mini.returns)
		}
	})
	return l
}

// Behaviour implements [learn.Learner].
func (l *Learner) Behaviour() *formats.Actor { return &l.Model().Actor }

// Learn implements [learn.Learner].
func (l *Learner) Learn(rollout *learn.Batch, models []*learn.Model, rateScale float32) (learn.Stats, error) {
	n := rollout.Len()
	l.Normalize(rollout)
	l.estimateAdvantages(rollout, models)
	for i := range flat.Resize(&l.order, n) {
		l.order[i] = int32(i)
	}
	l.stats.Updates = 0
	parts := (n + l.Batch - 1) / l.Batch
	for range l.Epochs {
		l.Random.Shuffle(n, func(i, j int) { l.order[i], l.order[j] = l.order[j], l.order[i] })
		for part := range parts {
			l.update(rollout, l.order[part*n/parts:(part+1)*n/parts], rateScale)
			if err := l.stats.Check(); err != nil {
				return l.stats, err
			}
		}
	}
	return l.stats, nil
}

// estimateAdvantages is generalised advantage estimation (Schulman et al., 2016).
func (l *Learner) estimateAdvantages(rollout *learn.Batch, models []*learn.Model) {
	values, nextValues := l.Values(rollout, models)
	advantages, returns := flat.Resize(&l.advantages, rollout.Len()), flat.Resize(&l.returns, rollout.Len())
	for i := rollout.Len() - 1; i >= 0; i-- {
		gamma := l.Gamma
		if len(rollout.Patience) > 0 {
			gamma = learn.Lengthen(gamma, rollout.Patience[i])
		}
		advantages[i] = rollout.Rewards[i] + gamma*nextValues[i] - values[i]
		if next := rollout.Follows[i]; next != learn.None {
			advantages[i] += gamma * l.Lambda * advantages[next]
		}
		returns[i] = values[i] + advantages[i]
	}
}

// update takes one step of gradient descent on some rows of the rollout.
func (l *Learner) update(rollout *learn.Batch, rows []int32, rateScale float32) {
	l.differentiate(rollout, rows)
	l.Step(rateScale)
	l.stats.Updates++
}

// differentiate sets the gradients of both networks, for some rows of the rollout.
func (l *Learner) differentiate(rollout *learn.Batch, rows []int32) {
	flat.Gather(&l.mini.observations, rollout.Observations, l.Inputs, rows)
	flat.Gather(&l.mini.actions, rollout.Actions, l.Space.Size(), rows)
	flat.Gather(&l.mini.logProbs, rollout.LogProbs, 1, rows)
	flat.Gather(&l.mini.returns, l.returns, 1, rows)
	standardise(flat.Gather(&l.mini.advantages, l.advantages, 1, rows), l.AdvantageFloor)
	l.Pool.Run(l.gradients, 2)
}

// actorGradient differentiates the clipped surrogate, less the entropy bonus:
//
//	-mean(min(r A, clip(r, 1-ε, 1+ε) A)) - weight × entropy,   r = π(a|s) / π_old(a|s).
func (l *Learner) actorGradient(b *minibatch) (loss, entropy float32) {
	n := len(b.advantages)
	logProbs, ratios, dLogProbs := flat.Resize(&l.logProbs, n), flat.Resize(&l.ratios, n), flat.Resize(&l.dLogProbs, n)
	entropy = l.LogProbs(logProbs, b.observations, b.actions)
	for i := range ratios {
		ratios[i] = logProbs[i] - b.logProbs[i]
	}
	kernel.ExpTo(ratios, ratios)
	share := 1 / float32(n)
	for i, r := range ratios {
		a := b.advantages[i] * share
		switch dLogProbs[i] = 0; { // the clipped branch of the min is flat
		case r > 1+l.Clip && a > 0: // r first, since the sign of a cannot be predicted
			loss -= (1 + l.Clip) * a
		case r < 1-l.Clip && a < 0:
			loss -= (1 - l.Clip) * a
		default:
			loss -= r * a
			dLogProbs[i] = -r * a
		}
	}
	l.ActorGradient(dLogProbs)
	return loss - l.Entropy*entropy, entropy
}

// standardise gives x a mean of 0 and a sample standard deviation of 1, or less if it was near the floor.
func standardise(x []float32, floor float64) {
	if len(x) < 2 {
		return
	}
	var sum float32
	for _, v := range x {
		sum += v
	}
	mean := sum / float32(len(x))
	for i := range x {
		x[i] -= mean
	}
	scale := float32(1 / (math.Sqrt(float64(kernel.SumSquares(x))/float64(len(x)-1)) + max(floor, 1e-8)))
	for i := range x {
		x[i] *= scale
	}
}
