package actor_test

import (
	"math"
	"testing"

	"parmod/formats"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/env/space"
	"parmod/internal/learn/actor"
)

func TestChancesAreTheFrequenciesOfDraws(t *testing.T) {
	const draws = 20_000
	choices, shape, random := space.Discrete(3), nn.Shape{Sizes: []int{1, 3}, Activation: "tanh"}, rng.New(1)
	choices.Masked = true
	weights := make([]float32, shape.Count())
	nn.Normal(weights, random)
	for _, head := range []string{formats.HeadCategorical, formats.HeadValues} {
		a, runner, observation := actor.New(head, shape, weights), actor.NewRunner(choices), []float32{0.5, 1, 0, 1}
		a.Explore = 0.3
		chances, counts, action := make([]float64, 3), make([]float64, 3), make([]float32, 1)
		for range draws {
			runner.Sample(action, make([]float32, 1), observation, []int32{0}, []*formats.Actor{&a}, random)
			counts[int(action[0])]++
		}
		runner.Chances(chances, observation, &a, true)
		for i, chance := range chances {
			if math.Abs(chance-counts[i]/draws) > 0.015 {
				t.Errorf("%s: the chances are %v, but the counts %v", head, chances, counts)
			}
		}
		runner.Greedy(action, observation, []int32{0}, []*formats.Actor{&a})
		if runner.Chances(chances, observation, &a, false); chances[int(action[0])] != 1 {
			t.Errorf("%s: it takes %v, but the chances are %v", head, action, chances)
		}
	}
}
