package train_test

import (
	"bytes"
	"testing"

	"parmod/internal/compute/pool"
	"parmod/internal/env"
	"parmod/internal/train/setup"
	"parmod/internal/train/traintest"
)

// The guide leads to a, which is the nearer. By b the task takes 6 steps, and by a 10.
const fork = `{"format": "parmod.scene", "version": 1, "env": "grid", "horizon": 40, "map": ["a . @ . . . b . c"]}`

func TestTheShorterWayIsTakenThoughTheOtherStartsNearer(t *testing.T) {
	for settings, want := range map[string]int64{"try_ways=true": 6, "try_ways=true method=base": 6, "try_ways=false": 10} {
		score := trainAndTest(t, traintest.Ranks("F((a | b) & X F c)", 2), traintest.Scene(fork), "until=budget steps=6e4 hidden=16,16 guide=100 entropy=0.01 "+settings, 1)
		if score.Successes != 1 || score.SuccessSteps != want {
			t.Errorf("with %s it has %d successes, in %d steps and not %d", settings, score.Successes, score.SuccessSteps, want)
		}
	}
}

func TestAnEdgeThatCannotBeTakenStopsGuiding(t *testing.T) {
	// The margin of a rises towards the east wall, where it still does not hold.
	const scene = `{"format": "parmod.scene", "version": 1, "env": "waterworld", "size": 20, "colors": ["red"], "horizon": 40,
		"labels": {"a": "x > 25", "b": "x < 2", "c": "y > 18"}}`
	for settings, want := range map[string]int64{"try_ways=true": 1, "try_ways=false": 0} {
		ranks := traintest.Ranks("F a | F(b & X F c)", 2)
		if score := trainAndTest(t, ranks, traintest.Scene(scene), "algo=ppo observe=raw until=success steps=1e5 hidden=16,16 "+settings, 1); score.Successes != want {
			t.Errorf("with %s it has %d successes, not %d", settings, score.Successes, want)
		}
	}
}

func TestChoicesScoutsAndSplitsRepeat(t *testing.T) {
	const choice, rounds = "F((a | b) & X F(a & X F(a | b)))", 16
	workers := pool.New(3)
	defer workers.Close()
	for settings, source := range map[string]env.Source{
		"algo=ppo together=300":                             traintest.Scene(traintest.Plane),
		traintest.Exploring + "algo=sac":                    traintest.Scene(traintest.Plane),
		traintest.Exploring + "algo=ddqn method=mod":        traintest.Scene(traintest.Grid),
		traintest.Exploring + "algo=ppo together=200":       traintest.WithoutSnapshots(traintest.Grid),
		traintest.Exploring + "algo=ppo method=base seed=2": traintest.Scene(traintest.Grid),
	} {
		plan := func() *setup.Plan { return traintest.Plan(t, choice, source, settings+" try_ways=true") }
		if plan().Routes == nil {
			t.Fatal("the task offers no choice")
		}
		got := savedAfter(t, coordinatorOf(plan(), workers), 1)
		for range rounds - 1 {
			got = savedAfter(t, traintest.Must(loadInto(plan(), workers, readSaved(got))), 1)
		}
		if !bytes.Equal(got, savedAfter(t, coordinatorOf(plan(), nil), rounds)) {
			t.Errorf("with %s, a run that is resumed at each round on three cores differs from an unbroken one on one", settings)
		}
	}
}

func TestPhasesBeginOnceTheyHaveLearnedTogether(t *testing.T) {
	const together = 500
	c := coordinatorOf(traintest.Plan(t, traintest.Task, traintest.Scene(traintest.Plane), "together=500"), nil)
	for c.Steps < together {
		traintest.Must(traintest.Round(c))
	}
	for id, p := range c.Metrics().Phases {
		if (p.Steps > 0) != (id == c.Entry) || c.Policy().Actors[id] == nil {
			t.Errorf("before the split, phase %d has taken %d steps, or has no actor", id, p.Steps)
		}
	}
	if err := playRounds(c, 20); err != nil {
		t.Fatal(err)
	}
	for id, p := range c.Metrics().Phases {
		if p.Steps == 0 {
			t.Errorf("after the split, phase %d has taken no steps", id)
		}
	}
}
