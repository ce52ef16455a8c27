package product

import "parmod/formats"

// Options returns an option for each exit of each state in which episodes go on, in the order of the
// states. A state without exits has one option, with no target.
func (t *Task) Options() (options []formats.Option) {
	for q, rank := range t.Rank {
		targets := t.Exits(q)
		if rank >= 0 && len(targets) == 0 {
			targets = []int{-1}
		}
		for _, to := range targets {
			options = append(options, formats.Option{State: q, Target: to})
		}
	}
	return options
}

// ObserveOption is [Observer.Observe] for an option. A relative view shows the goal of its own exit.
func (o *Observer) ObserveOption(dst []float32, r Reading, task *Task, option formats.Option) {
	if o.Observe(dst, r, option.State); o.View == formats.ViewRelative {
		o.viewer.View(dst[:o.ViewSize], r.State, task.GoalToward(option.State, Toward(option.Target)))
	}
}

// ForOption returns what a transition pays the option that has its aim. It is rewarded for its own exit
// as a task is for acceptance, and gets nothing for another.
func (r *Rewards) ForOption(t *Transition) float32 {
	sum := float64(r.EnvReward * t.EnvReward)
	switch hit := t.To == t.Aim.Target() && !t.Outcome.Failed(); {
	case hit && r.task.Holds() && r.task.Resume(t.To) == t.From && !t.Outcome.Final():
		sum += float64(r.Reward * r.perStep())
	case hit:
		sum += r.Reward
	case t.Outcome.Failed():
		sum += r.Floor/r.perStep() - r.Penalty
	case t.To == t.From && r.task.IsMachine():
		sum += float64(r.Reward * t.Paid / r.task.Unit())
	}
	if r.Guide != 0 {
		sum += float64(r.Guide * r.guide(t))
	}
	return float32(r.RewardScale * sum)
}
