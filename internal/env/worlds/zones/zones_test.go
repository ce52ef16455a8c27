package zones_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/worlds/zones"
)

var world = &zones.World{Colors: []string{"a", "b", "c", "d"}, Horizon: 1000}

func start(seed uint64) []float64 {
	state := make([]float64, len(world.Spec().State))
	world.Reset(state, rng.New(seed))
	return state
}

// The speeds are those of PointLtl2-v0 in MuJoCo under full thrust, by step. It turns by 0.06 radians in a step.
func TestItMovesAsThePointRobotDoes(t *testing.T) {
	state, speeds := start(1), map[int]float64{1: 0.06, 5: 0.26, 11: 0.52, 26: 0.95, 51: 1.29, 101: 1.47}
	for step := 1; step <= 101; step++ {
		world.Step(state, []float64{1, 0})
		if want, ok := speeds[step]; ok && math.Abs(state[4]-want) > 0.04 {
			t.Errorf("after %d steps the speed is %.2f, not %v", step, state[4], want)
		}
	}
	before := complex(state[2], state[3])
	if world.Step(state, []float64{0, 1}); math.Abs(cmplx.Phase(complex(state[2], state[3])/before)-0.06) > 1e-9 || state[5] >= 0 {
		t.Errorf("a turn to the left leaves the heading and the velocity at %v", state[2:6])
	}
}

func TestSensorsAndLabelsFollowFromTheDiscs(t *testing.T) {
	random, margins, held := rng.New(1), make([]float64, 4), env.Labels(0)
	for seed := range uint64(40) {
		state, action, ended := start(seed), []float64{1, env.Uniform(random, -0.3, 0.3)}, false
		for step := 0; step < 1000 && !ended; step++ {
			labels, centers := world.Label(margins, state), world.Places(nil, state)[1:]
			for color := range world.Colors {
				ways := slices.Clone(centers[2*color:][:2])
				for i := range ways {
					ways[i] -= complex(state[0], state[1])
				}
				way := slices.MinFunc(ways, func(a, b complex128) int { return int(math.Copysign(1, cmplx.Abs(a)-cmplx.Abs(b))) })
				bearing := math.Mod(cmplx.Phase(way)-math.Atan2(state[3], state[2])+4*math.Pi, 2*math.Pi)
				reading := state[7+16*color+int(bearing/(math.Pi/8))%16]
				if d := cmplx.Abs(way); math.Abs(reading-math.Exp(-d/2)) > 1e-9 || math.Abs(margins[color]-(0.4-d)) > 1e-9 || labels.Has(color) != (d < 0.4) {
					t.Fatalf("seed %d, step %d: a disc at %v reads %v, with the margin %v", seed, step, way, reading, margins[color])
				}
			}
			if held |= labels; step == 0 && labels != 0 {
				t.Fatalf("seed %d starts in a disc", seed)
			}
			if _, ended = world.Step(state, action); ended != (max(math.Abs(state[0]), math.Abs(state[1])) >= 3.3) {
				t.Fatalf("at %v the episode has ended: %t", state[:2], ended)
			}
		}
	}
	if held != 0b1111 {
		t.Errorf("only the colours %b have held", held)
	}
}
