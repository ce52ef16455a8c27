package train

import (
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/learn"
)

// share moves the agent's actor towards the mean of all phases' actors. Under a relative view the
// phases face the same problem, and having inherited from one another they solve it with alike
// weights; so the mean pools their experience, while each critic stays its phase's own.
func (a *Agent) share(models []*learn.Model) {
	clear(flat.Resize(&a.mean, len(a.own[0].Actor.Weights)))
	pooled := func(net int) bool { return models[net] != nil && (!a.modular() || a.begun[net]) }
	count := 0
	for net := range models {
		if pooled(net) {
			count++
		}
	}
	if count < 2 {
		return
	}
	for net, m := range models {
		if pooled(net) {
			kernel.AddScaled(a.mean, m.Actor.Weights, 1/float32(count))
		}
	}
	for _, own := range a.own {
		kernel.Lerp(own.Actor.Weights, a.mean, a.Config.Share)
	}
}
