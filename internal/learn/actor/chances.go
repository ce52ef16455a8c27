package actor

import (
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/compute/flat"
)

// Chances writes the probability of each choice for one observation, where the action is one choice: as
// [Runner.Sample] draws it, or else as [Runner.Greedy] takes it.
func (r *Runner) Chances(chances []float64, observation []float32, a *formats.Actor, sample bool) {
	r.groups.Start([]int32{0})
	r.next(make([]float32, 1), observation, 1)
	outputs, mask := r.outputs(a), observation[len(observation)-r.mask:]
	if sample && (a == nil || a.Head == formats.HeadCategorical) {
		top := slices.Max(outputs)
		share(chances, 1, func(i int) float64 { return math.Exp(float64(outputs[i] - top)) })
		return
	}
	explore := 0.0
	if sample {
		explore = float64(a.Explore)
	}
	share(chances, explore, func(i int) float64 {
		if r.mask == 0 {
			return 1
		}
		return float64(mask[i])
	})
	chances[flat.ArgMax(outputs)] += 1 - explore
}

// share divides a total in proportion to some weights.
func share(dst []float64, total float64, weight func(i int) float64) {
	sum := 0.0
	for i := range dst {
		dst[i] = weight(i)
		sum += dst[i]
	}
	for i := range dst {
		dst[i] *= total / sum
	}
}
