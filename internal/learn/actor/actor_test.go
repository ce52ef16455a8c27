package actor_test

import (
	"math"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/env/space"
	"parmod/internal/learn/actor"
	"parmod/internal/learn/learntest"
)

// constant returns an actor of one input whose outputs are always the same.
func constant(head string, explore float32, outputs []float32, free ...float32) *formats.Actor {
	weights := append(append(make([]float32, len(outputs)), outputs...), free...)
	a := actor.New(head, nn.NewShape(1, nil, len(outputs), "relu"), weights)
	a.Explore = explore
	return &a
}

func table(explore float32, rows ...float32) *formats.Actor {
	return &formats.Actor{Head: formats.HeadTable, Sizes: []int{1, 3}, Weights: rows, Explore: explore}
}

func TestHeads(t *testing.T) {
	tanh, half := float32(math.Tanh(0.5)), float32(math.Log(0.5))
	for name, c := range map[string]struct {
		actor                  *formats.Actor
		choices                int
		greedy, mean, variance float32
	}{
		"gaussian":        {constant(formats.HeadGaussian, 0, []float32{0.5}, half), 0, 0.5, 0.5, 0.25},
		"squashed":        {constant(formats.HeadSquashed, 0, []float32{0.5, -9}), 0, tanh, tanh, 0},
		"deterministic":   {constant(formats.HeadDeterministic, 0.2, []float32{0.5}), 0, tanh, tanh, 0.04},
		"clipped noise":   {constant(formats.HeadDeterministic, 0.5, []float32{20}), 0, 1, 0.8005, 0.0852},
		"categorical":     {constant(formats.HeadCategorical, 0, []float32{half, half, 0}), 3, 2, 1.25, 0.6875},
		"values":          {constant(formats.HeadValues, 0.3, []float32{1, 0, 2}), 3, 2, 1.7, 0.41},
		"table":           {table(0.3, -1, 9, 0, 0, 0, 1, 0, 2, 1, 0, 9, 0), 3, 2, 1.7, 0.41},
		"tie":             {table(0, 0, 1, 2, 2), 3, 1, 1, 0},
		"no row":          {table(0, 1, 0, 9, 0), 3, 0, 0, 0},
		"none":            {nil, 0, 0, 0, 1.0 / 3},
		"none, of choice": {nil, 3, 0, 1, 2.0 / 3},
	} {
		t.Run(name, func(t *testing.T) {
			if c.actor != nil {
				if err := c.actor.Validate(1, &formats.ActionSpace{Low: []float64{0}, Choices: c.choices}); err != nil {
					t.Fatal(err)
				}
			}
			const n = 40_000
			r, actors := actor.NewRunner(space.Actions{Low: []float64{0}, Choices: c.choices}), []*formats.Actor{c.actor}
			actions, observations, keys := make([]float32, n), make([]float32, n), make([]int32, n)
			r.Greedy(actions, observations, keys, actors)
			learntest.Close(t, "the greedy action", actions[:1], []float32{c.greedy}, 1e-6)
			r.Sample(actions, make([]float32, n), observations, keys, actors, rng.New(1))
			var mean, square float64
			for _, a := range actions {
				mean, square = mean+float64(a)/n, square+float64(a*a)/n
			}
			learntest.Close(t, "the mean and the variance", []float32{float32(mean), float32(square - mean*mean)}, []float32{c.mean, c.variance}, 0.012)
		})
	}
}

func TestEachRowActsByItsOwnActor(t *testing.T) {
	actors := []*formats.Actor{table(0, 1, 0, 1, 0, 2, 0, 0, 1), constant(formats.HeadValues, 0, []float32{1, 0, 0})}
	actions := []float32{9, 9, 9, 9}
	actor.NewRunner(space.Discrete(3)).Greedy(actions, []float32{2, 2, 2, 1}, []int32{0, 1, -1, 0}, actors)
	learntest.Close(t, "the actions", actions, []float32{2, 0, 9, 1}, 0)
}

func TestAddRowKeepsTheOrder(t *testing.T) {
	a := &formats.Actor{Head: formats.HeadTable, Sizes: []int{2, 1}}
	for _, observation := range [][]float32{{1, 1}, {0, 2}, {1, -1}, {0, 2}} {
		actor.AddRow(a, observation, 5)[0]++
	}
	learntest.Close(t, "the table", a.Weights, []float32{0, 2, 7, 1, -1, 6, 1, 1, 6}, 0)
}

func TestBadActorsAreRefused(t *testing.T) {
	for want, a := range map[string]*formats.Actor{
		"row 1 of the table is out of order": table(0, 1, 0, 0, 0, 1, 0, 0, 0),
		"5 weights are no table":             table(0, 1, 0, 0, 0, 2),
		"sizes of [] ":                       {Head: formats.HeadTable},
		"not finite":                         table(0, float32(math.NaN()), 0, 0, 0),
		"explores by 2":                      table(2),
		"does not suit":                      constant(formats.HeadDeterministic, 0, []float32{0}),
	} {
		if err := a.Validate(1, &formats.ActionSpace{Low: []float64{0}, Choices: 3}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %q", err, want)
		}
	}
}
