// Package impala is the importance-weighted actor-learner architecture (Espeholt et al., 2018): an
// actor-critic that learns from actors whose weights are behind its own, and corrects for that with
// V-trace. The actors are always the same number of updates behind, so a run repeats.
package impala

import (
	"slices"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/pool"
	"parmod/internal/learn"
)

// A Learner is a [learn.Learner].
type Learner struct {
	*learn.ActorCritic
	history   []float32 // the actor's weights from Lag updates ago until now
	behaviour formats.Actor

	forward, backward *pool.Loop // over the actor and the critic
	rollout           *learn.Batch
	models            []*learn.Model
	stats             learn.Stats

	logProbs, ratios, dLogProbs []float32
	values, nextValues          []float32
	targets, advantages         []float32
}

// New returns a learner with fresh weights.
func New(s learn.Setup) learn.Learner {
	l := &Learner{ActorCritic: learn.NewActorCritic(s)}
	l.history, l.behaviour = slices.Repeat(l.Actor.Weights, s.Lag+1), l.Model().Actor
	l.behaviour.Weights = l.history[:len(l.Actor.Weights)]
	l.forward = pool.NewLoop(func(i int) {
		if i == 0 {
			l.weigh()
		} else {
			l.values, l.nextValues = l.Values(l.rollout, l.models)
		}
	})
	l.backward = pool.NewLoop(func(i int) {
		if i == 0 {
			l.stats.ActorLoss = l.actorGradient()
		} else {
			l.stats.CriticLoss = l.CriticGradient(l.rollout.Observations, l.targets)
		}
	})
	return l
}

// Behaviour implements [learn.Learner].
func (l *Learner) Behaviour() *formats.Actor { return &l.behaviour }

// Learn implements [learn.Learner]. It makes one update, from the whole rollout.
func (l *Learner) Learn(rollout *learn.Batch, models []*learn.Model, rateScale float32) (learn.Stats, error) {
	l.rollout, l.models, l.stats.Updates = rollout, models, 1
	l.Normalize(rollout)
	l.Pool.Run(l.forward, 2)
	l.vTrace()
	l.Pool.Run(l.backward, 2)
	l.Step(rateScale)
	kept := copy(l.history, l.history[len(l.Actor.Weights):])
	copy(l.history[kept:], l.Actor.Weights)
	return l.stats, l.stats.Check()
}

// weigh finds π(a|s) / μ(a|s) for each action, where π is the learner's policy and μ the one that acted.
func (l *Learner) weigh() {
	n := l.rollout.Len()
	l.stats.Entropy = l.LogProbs(flat.Resize(&l.logProbs, n), l.rollout.Observations, l.rollout.Actions)
	for i := range flat.Resize(&l.ratios, n) {
		l.ratios[i] = l.logProbs[i] - l.rollout.LogProbs[i]
	}
	kernel.ExpTo(l.ratios, l.ratios)
}

// vTrace finds the critic's targets v and the actor's advantages A. With ρ = min(1, π/μ),
//
//	v = V(s) + ρ (r + γ V(s') - V(s)) + γ λ ρ (v' - V(s')),   A = ρ (r + γ v' - V(s)),
//
// where v' is V(s') if the rollout does not go on from s'.
func (l *Learner) vTrace() {
	b := l.rollout
	targets, advantages := flat.Resize(&l.targets, b.Len()), flat.Resize(&l.advantages, b.Len())
	for i, r := range slices.Backward(b.Rewards) {
		rho, ahead := min(1, l.ratios[i]), float32(0)
		if next := b.Follows[i]; next != learn.None {
			ahead = targets[next] - l.nextValues[i]
		}
		delta := r + l.Gamma*l.nextValues[i] - l.values[i]
		targets[i] = l.values[i] + rho*(delta+l.Gamma*l.Lambda*ahead)
		advantages[i] = rho * (delta + l.Gamma*ahead)
	}
}

// actorGradient follows weigh. It differentiates -mean(A log π(a|s)), less the entropy bonus.
func (l *Learner) actorGradient() (loss float32) {
	share := 1 / float32(len(l.advantages))
	for i := range flat.Resize(&l.dLogProbs, len(l.advantages)) {
		l.dLogProbs[i] = -share * l.advantages[i]
		loss += l.dLogProbs[i] * l.logProbs[i]
	}
	l.ActorGradient(l.dLogProbs)
	return loss - l.Entropy*l.stats.Entropy
}

// State implements [learn.Learner].
func (l *Learner) State(c *state.Codec) {
	l.ActorCritic.State(c)
	state.Array(c, "history", l.history)
}
