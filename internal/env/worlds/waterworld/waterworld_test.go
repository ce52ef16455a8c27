package waterworld

import (
	"math"
	"slices"
	"testing"

	"parmod/internal/compute/rng"
)

// The dynamics are compared with the authors' simulator in package scene.

func randomWorld() *World {
	return &World{
		Size: 20, Agent: [2]float64{10, 10}, Speed: 2, RandomMaps: true,
		Colors: []string{"red", "blue"}, Balls: []Ball{{Color: 0}, {Color: 1}, {Color: 0}},
	}
}

func TestMarginsFollowTheNearestBall(t *testing.T) {
	state := []float64{5, 5, 0, 0 /* red */, 9, 6, 0, 0 /* blue */, 6, 4, 0, 0 /* red */, 4.5, 7.5, 0, 0}
	margins := make([]float64, 2)
	if labels := randomWorld().Label(margins, state); labels != 0b10 || !slices.Equal(margins, []float64{-1.5, 0}) {
		t.Errorf("got labels %b and margins %v", labels, margins)
	}
}

func TestNoBallCanTouchAnAgentThatHasNotMoved(t *testing.T) {
	w, random := randomWorld(), rng.New(1)
	state, margins := make([]float64, 4*BodySize), make([]float64, 2)
	var sum, fastest float64
	const maps = 2000
	for range maps {
		w.Reset(state, random)
		sum, fastest = sum+state[BodySize], max(fastest, math.Abs(state[BodySize+2]))
		atReset := w.Label(margins, state)
		w.Step(state, []float64{MaxSpeed, MaxSpeed})
		if atReset|w.Label(margins, state) != 0 || w.Check(state) != nil {
			t.Fatalf("a bad start led to %v", state)
		}
	}
	if mean := sum / maps; math.Abs(mean-10) > 0.5 || fastest > 2 || fastest < 1.9 {
		t.Errorf("a ball's mean x is %v and its greatest speed %v", mean, fastest)
	}
}

func TestDiscreteActionsGoRoundTheCompass(t *testing.T) {
	w := randomWorld()
	w.DiscreteActions = true
	want := [][2]float64{{0, 0}, {2, 0}, {2, 2}, {0, 2}, {-2, 2}, {-2, 0}, {-2, -2}, {0, -2}, {2, -2}}
	if choices := w.Spec().Choices; choices != len(want) {
		t.Fatalf("%d choices", choices)
	}
	state := make([]float64, 4*BodySize)
	for action, velocity := range want {
		w.Reset(state, rng.New(1))
		if w.Step(state, []float64{float64(action)}); [2]float64(state[2:]) != velocity {
			t.Errorf("action %d gave the velocity %v, want %v", action, state[2:4], velocity)
		}
	}
}
