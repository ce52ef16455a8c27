package markov_test

import (
	"math"
	"testing"

	"parmod/internal/compute/rng"
	"parmod/internal/train/markov"
)

// swing plays a pendulum under random torques, and shows it through a sensor.
func swing(seed uint64, sense func(angle, speed float64, random rng.Stream) []float64) (steps []markov.Step) {
	random := rng.New(seed)
	for range 40 {
		angle, speed := 6*random.Float64(), 2*random.Float64()-1
		step := markov.Step{Next: sense(angle, speed, random)}
		for t := range 50 {
			torque := 4*random.Float64() - 2
			speed += 0.05 * (15*math.Sin(angle) + 3*torque)
			angle += 0.05 * speed
			step = markov.Step{Earlier: step.State, EarlierAction: step.Action, State: step.Next, Action: []float64{torque}, Next: sense(angle, speed, random)}
			if t > 0 {
				steps = append(steps, step)
			}
		}
	}
	return steps
}

func TestOnlyAMissingVelocityIsHidden(t *testing.T) {
	for name, c := range map[string]struct {
		sense  func(angle, speed float64, random rng.Stream) []float64
		hidden bool
	}{
		"all":       {func(a, v float64, _ rng.Stream) []float64 { return []float64{math.Cos(a), math.Sin(a), v} }, false},
		"noise":     {func(_, _ float64, r rng.Stream) []float64 { return []float64{r.NormFloat64(), r.NormFloat64()} }, false},
		"constants": {func(float64, float64, rng.Stream) []float64 { return []float64{1, 2} }, false},
		"positions": {func(a, _ float64, _ rng.Stream) []float64 { return []float64{math.Cos(a), math.Sin(a), 7, 8, 9} }, true},
	} {
		for seed := range uint64(3) {
			if got := markov.Hidden(swing(seed, c.sense), rng.New(seed)); got != c.hidden {
				t.Errorf("%s, seed %d: hidden is %t", name, seed, got)
			}
		}
	}
}
