package train

import (
	"parmod/formats"
)

// averageShare is the part of a phase's steps that the average of its actor is over.
const averageShare = 0.1

// average moves the running mean of a network's actor, after a report of so many of its phase's steps. An actor
// jitters from one update to the next, and so fails now and then where its mean does not (Polyak and Juditsky, 1992).
func (c *Coordinator) average(net int, steps, total int64) {
	if c.averages == nil {
		return
	}
	now := &c.models[net].Actor
	if c.averages[net] == nil {
		c.averages[net] = new(formats.Actor)
		c.averages[net].CopyFrom(now)
	}
	share, mean := float32(min(float64(steps)/(averageShare*float64(max(total, 1))), 1)), c.averages[net].Weights
	for i, w := range now.Weights {
		mean[i] += float32(share * (w - mean[i]))
	}
}
