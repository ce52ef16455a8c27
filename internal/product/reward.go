package product

import "parmod/formats"

// RewardSettings say what an agent is paid. The tags are those of package config.
type RewardSettings struct {
	Shaping     string  `json:"shaping" choices:"progress,linear,paper,spectrl,none" help:"reward for getting on with the task"`
	Reward      float64 `json:"reward" range:"0,1e9" help:"reward for satisfying the formula"`
	Potential   float64 `json:"potential" range:"0,1e9" help:"C, the potential of an accepting state"`
	Guide       float64 `json:"guide" range:"0,1e9" help:"reward for coming one typical distance nearer to a wanted proposition"`
	Advance     float64 `json:"advance" before:"0" range:"0,1e9" help:"reward for each step that brings the DFA nearer to acceptance within a phase, as while a proposition is held; it is times 1 - gamma"`
	Favour      float64 `json:"favour" range:"0,1e9" help:"typical distances by which the guide takes the last of several wanted propositions to be nearer"`
	Penalty     float64 `json:"penalty" range:"0,1e9" help:"cost of violating the formula or crashing"`
	EnvReward   float64 `json:"env_reward" range:"-1e9,1e9" help:"weight of the environment's own reward"`
	RewardScale float64 `json:"reward_scale" range:"1e-9,1e9" help:"factor on the sum of all rewards"`
}

// A Transition is one step of the product, as far as rewards care.
type Transition struct {
	From, To      int
	Outcome       Outcome
	Before, After []float64 // the margins of the propositions
	EnvReward     float64
	Paid          float64    // by a reward machine
	Monitored     *Monitored // nil unless the task has requirements
	// Aim is the exit of From that the guide leads to. No loop pays, provided that an aim is kept
	// until its state is left. Unless the rewards are Aimed, a step with an aim must never follow one without.
	Aim Aim
}

// shapings holds the rules of --shaping: the reward, beyond the task's own, for a transition.
var shapings = map[string]func(r *Rewards, t *Transition) float64{
	"none": func(*Rewards, *Transition) float64 { return 0 },

	// Line 17 of Algorithm 2. It is negative while nothing happens, so failing early pays.
	"paper": func(r *Rewards, t *Transition) float64 {
		to := r.task.Rho(t.To)
		if t.Outcome.Failed() {
			to = 1 / float64(r.task.rewardRanks()+1)
		}
		return r.Potential * (r.gamma*to - r.task.Rho(t.From))
	},

	// The undiscounted difference of C·rank/N, as in the authors' released environments.
	"linear": func(r *Rewards, t *Transition) float64 {
		if t.Outcome.Failed() {
			return -r.Potential * r.task.height(t.From)
		}
		return r.Potential * (r.task.height(t.To) - r.task.height(t.From))
	},

	// The same, but failing takes nothing back, so a late phase is no more timid than an early one.
	"progress": func(r *Rewards, t *Transition) float64 {
		if t.Outcome.Failed() {
			return 0
		}
		return r.Potential * (r.task.height(t.To) - r.task.height(t.From))
	},

	// The rise in SPECTRL's score, so that an episode is paid what its last state scores.
	"spectrl": func(r *Rewards, t *Transition) float64 {
		if t.Outcome.Failed() {
			return 0
		}
		return r.Potential * (r.score(t.To, t.After) - r.score(t.From, t.Before))
	},
}

// Rewards pays for the transitions of a task.
type Rewards struct {
	RewardSettings
	// Floor is a low reward of the environment's, weighted, or 0. Where a task lasts, failing is charged
	// that for ever, so that it is no way to escape the environment's costs.
	Floor  float64
	Prices Prices
	// Aimed says that any stay in a state that offers a choice may have an aim.
	Aimed bool

	task    *Task
	gamma   float64
	reach   []float64
	shaping func(*Rewards, *Transition) float64
	scorer  *scorer // for SPECTRL's shaping alone
}

// NewRewards returns the rewards of a task. Reach has a typical distance to each proposition.
func NewRewards(task *Task, s RewardSettings, gamma float64, reach []float64) *Rewards {
	r := &Rewards{RewardSettings: s, task: task, gamma: gamma, reach: reach, shaping: shapings[s.Shaping]}
	if s.Shaping == "spectrl" {
		r.scorer = newScorer(task)
	}
	return r
}

// For returns the reward for a transition.
func (r *Rewards) For(t *Transition) float32 {
	if r.task.resume != nil {
		return float32(r.RewardScale * r.forLasting(t))
	}
	return float32(r.RewardScale * r.sum(t))
}

// sum adds up the terms of a reward.
func (r *Rewards) sum(t *Transition) float64 {
	sum := r.shaping(r, t) + r.EnvReward*t.EnvReward
	if t.Outcome == Accepted {
		sum += r.acceptance()
	} else if t.Outcome.Failed() {
		sum -= r.Penalty
	}
	if r.Guide != 0 {
		sum += r.Guide * r.guide(t)
	}
	if r.Advance != 0 && t.To != t.From && !t.Outcome.Final() && r.task.Rank[t.To] == r.task.Rank[t.From] && r.task.Advances(t.From, t.To) {
		sum += float64(r.Advance * r.perStep())
	}
	if t.Monitored != nil {
		sum += r.forMonitors(t)
	}
	if r.task.IsMachine() {
		sum += r.forMachine(t)
	}
	return sum
}

// Prices are what --optimize return needs to know of the environment's own rewards.
type Prices struct {
	Unit  float64 `state:"unit"`  // how much they vary; 0 unless the run optimises
	Floor float64 `state:"floor"` // a low one, or 0
}

// Priced returns the environment's reward for a transition, at the price at which one unit on every step is worth an
// acceptance. Failing is charged the floor for ever, so that it is no way to escape costs.
func (r *Rewards) Priced(t *Transition) float32 {
	if r.Prices.Unit == 0 {
		return 0
	}
	reward := float64(t.EnvReward * r.perStep())
	if t.Outcome.Failed() {
		reward += r.Prices.Floor
	}
	return float32(r.RewardScale * r.Reward * reward / r.Prices.Unit)
}

// EnvWeight returns the --env-reward that equals a weight on [Rewards.Priced].
func (r *Rewards) EnvWeight(weight float32) float64 {
	if weight == 0 {
		return 0
	}
	return float64(weight) * r.Reward * r.perStep() / r.Prices.Unit
}

// Guided returns the part of a transition's reward that the guide pays.
func (r *Rewards) Guided(t *Transition) float32 {
	resumed := *t
	resumed.To = r.task.Resume(t.To)
	return float32(r.RewardScale * r.Guide * r.guide(&resumed))
}

// Loss returns what a transition is charged for failing.
func (r *Rewards) Loss(t *Transition) float32 {
	if !t.Outcome.Failed() {
		return 0
	}
	return float32(r.RewardScale * (r.Penalty - r.shaping(r, t)))
}

// Rho is the paper's potential ρ of a state, with C = 1.
func (t *Task) Rho(q int) float64 { return 1 / float64(max(1, t.rewardRanks()-t.rewardRank(q))) }

// height is a potential that is linear in the rank, and 1 on acceptance.
func (t *Task) height(q int) float64 { return float64(t.rewardRank(q)) / float64(t.rewardRanks()) }

// rewardRanks returns the N that rewards are made from, which need not be the number of phases.
func (t *Task) rewardRanks() int {
	if t.Ranks.RewardN > 0 {
		return t.Ranks.RewardN
	}
	return t.Ranks.N
}

// rewardRank returns N for an accepting state, and -1 for an error state.
func (t *Task) rewardRank(q int) int {
	switch s := &t.Ranks.States[q]; {
	case s.Kind == formats.KindAccepting:
		return t.rewardRanks()
	case s.Kind == formats.KindError:
		return -1
	case s.RewardRank != nil:
		return *s.RewardRank
	}
	return t.Rank[q]
}
