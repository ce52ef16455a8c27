package config

import (
	"testing"

	"parmod/internal/env"
	"parmod/internal/env/space"
)

func TestTheLearnerFollowsFromTheSpaces(t *testing.T) {
	box, discrete := space.Actions{Low: []float64{-1}, High: []float64{1}}, space.Actions{Choices: 3}
	for _, c := range []struct {
		actions        space.Actions
		kind           space.Kind
		settings, want string
	}{
		{box, space.Real, "", "sac"},
		{discrete, space.Real, "", "ddqn"},
		{discrete, space.Category, "", "ppo"},
		{discrete, space.Whole, "", "ppo"},
		{discrete, space.Real, "rate=0.01", "ddqn"},
		{discrete, space.Real, "epochs=2", "ppo"},
		{box, space.Real, "entropy=0.5", "ppo"},
		{box, space.Real, "entropy=0.5 algo=sac", "sac"},
		{box, space.Real, "method=impala", "ppo"},
	} {
		spec := &env.Spec{Actions: c.actions, State: []string{"x"}, Variables: []space.Variable{{Kind: c.kind}}, Horizon: 100}
		if got, err := Resolve(Facts{Spec: spec}, Set(c.settings)); err != nil || got.Algo != c.want {
			t.Errorf("%+v: got %v and %v", c, got.Algo, err)
		}
	}
}

func TestTheDefaultBufferFitsALargeObservation(t *testing.T) {
	const numbers, phases = 10_000, 3
	spec := &env.Spec{Actions: space.Box([]float64{-1}, []float64{1}), State: make([]string, numbers), Horizon: 100}
	c, err := Resolve(Facts{Spec: spec, Phases: phases})
	if bytes := phases * c.Buffer * 2 * 4 * numbers; err != nil || bytes > 2<<30 || c.Buffer < c.Warmup {
		t.Errorf("a buffer of %d takes %d bytes (%v)", c.Buffer, bytes, err)
	}
}
