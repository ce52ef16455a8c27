package setup

import (
	"github.com/dustin/go-humanize"

	"parmod/internal/base/fault"
	"parmod/internal/base/host"
	"parmod/internal/learn"
)

// checkFootprint refuses settings whose buffers, once full, would not fit in the machine.
func (p *Plan) checkFootprint() error {
	c, agents, networks := p.Config, float64(p.Agents()), float64(len(p.Owner))
	widths, weights := 0.0, 0.0
	for i, size := range c.Hidden {
		widths += float64(size)
		weights += float64(size * append([]int{p.Problem.Inputs}, c.Hidden...)[i])
	}
	for _, picture := range p.pictures {
		for l := range picture.Convolutions {
			height, width, filters := picture.Grid(l + 1)
			widths += float64(height*width*filters) / 2 // a convolution keeps no gradient for each row
		}
		weights += float64(picture.Features() * c.Hidden[0])
	}
	row := 4 * float64(2*p.Problem.Inputs+p.Problem.Space.Size()+8)
	needs := []struct {
		flags string
		bytes float64
	}{
		{"--buffer", 0},
		{"--actors, --envs or --rollout", agents * 2 * float64(c.Actors*c.Envs) * float64(c.Rollout) * row},
		{"--starts", agents * 2 * float64(c.Starts) * float64(8*len(p.Task.Spec.State)+64)},
		{"--hidden or --batch", networks * 4 * (16*weights + 8*widths*float64(c.Batch))},
	}
	if !p.Method.parallel {
		needs[1].bytes *= networks // each has room for a whole rollout
	}
	if p.Method.Counterfactual { // a step is saved for each DFA state, in slices that double as they grow
		needs[1].flags = "--actors, --envs or --rollout, or use a method that does not learn for each of the DFA's states"
		needs[1].bytes *= 2 * max(1, float64(len(p.Network))/networks)
	}
	if p.Algorithm.Replays() {
		needs[0].bytes = networks * float64(c.Buffer) * float64(learn.RowBytes(p.Problem))
	}
	total, largest := 0.0, needs[0]
	for _, need := range needs {
		if total += need.bytes; need.bytes > largest.bytes {
			largest = need
		}
	}
	if have := host.Memory(); total > float64(have) {
		return fault.BadInput("these settings need %s of memory, but the limit is %s", humanize.IBytes(uint64(min(total, 1<<63))), humanize.IBytes(have)).
			WithHint("lower %s", largest.flags)
	}
	return nil
}
