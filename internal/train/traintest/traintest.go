// Package traintest sets up small runs for tests.
package traintest

import (
	"context"
	"testing"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/scene"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/phase"
	"parmod/internal/logic/requirement"
	"parmod/internal/train"
	"parmod/internal/train/config"
	"parmod/internal/train/setup"
)

// Small are settings under which a round takes about a millisecond, and every buffer soon wraps.
const Small = "algo=ppo until=budget observe=raw hidden=8 actors=2 envs=3 rollout=8 cycles=2 starts=5 batch=16 epochs=1 " +
	"buffer=150 warmup=32 updates_per_step=0.1 eval_episodes=5 patience=300 inherit=true " +
	"eval_share=0 try_sampling=false cycle_steps=0 keep_time=false focus=0 archive=0 borrow=0 novelty=0 n_step=1 " +
	"daring=false chart=0 advance=0 hints=0 cutoff=0 advantage_floor=0 anneal=0 scout=0 together=0 try_ways=false "

// Exploring turns on, at the size of [Small], all that the defaults may add for an outside environment.
const Exploring = "observe=encoded margins=true inherit=false cycle_steps=3 keep_time=true focus=0.75 archive=6 borrow=0.3 novelty=1 " +
	"n_step=3 eval_share=0.15 try_sampling=true daring=true chart=2 advance=100 hints=1 cutoff=0.5 advantage_floor=0.02 anneal=500 " +
	"scout=2 try_ways=true "

// Two scenes with noise, in which random actions soon meet both a and b.
const (
	Plane = `{"format": "parmod.scene", "version": 1, "env": "waterworld", "size": 8, "colors": ["red"], "horizon": 12, "noise": 0.3,
		"labels": {"a": "x > 4.5", "b": "x < 4"}}`
	Grid = `{"format": "parmod.scene", "version": 1, "env": "grid", "map": ["b @ a", ". . c"], "horizon": 12, "noise": 0.2}`
)

// Task has three phases in either scene.
const Task = "F(a & X F(b & X F a))"

// Must returns a value that a test cannot go on without.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Ranks returns the DFA of a formula, or of a list of requirements, in n phases.
func Ranks(formula string, n int) *formats.Ranks {
	if _, list, _ := requirement.Read("the test's task", []byte(formula)); list != nil {
		return Must(phase.Options{N: n}.Classify(Must(list.Compile(1000))))
	}
	return Must(phase.Options{N: n}.Classify(Must(dfa.TranslateText(formula))))
}

// Scene opens a scene document.
func Scene(document string) env.Source {
	return Must(scene.Parse("the test's scene", []byte(document)))
}

// Plan returns the plan for a formula in three phases, with the [Small] settings and then some more.
func Plan(t testing.TB, formula string, source env.Source, settings string) *setup.Plan {
	t.Helper()
	ranks := Ranks(formula, 3)
	c, err := setup.Configure(source, ranks, config.Set(Small+settings))
	if err != nil {
		t.Fatal(err)
	}
	plan, err := setup.NewPlan(c, ranks, source)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// An Altered source is another program that behaves like a scene, but for its spec and for what
// After does to the frame after each step.
type Altered struct {
	env.Source
	Changed env.Spec
	After   func(*env.Frame)
}

// Alter returns an altered scene that does not differ yet.
func Alter(document string) *Altered {
	source := Scene(document)
	return &Altered{source, *source.Spec(), func(*env.Frame) {}}
}

// WithoutSnapshots returns a program that behaves like a scene, but cannot save its episodes.
func WithoutSnapshots(document string) *Altered {
	a := Alter(document)
	a.Changed.Snapshots, a.Changed.Preset = false, ""
	return a
}

// Spec implements [env.Source].
func (a *Altered) Spec() *env.Spec { return &a.Changed }

// Scene implements [env.Source].
func (a *Altered) Scene() []byte { return nil }

// Open implements [env.Source].
func (a *Altered) Open(lanes int) (env.Batch, error) {
	batch, err := a.Source.Open(lanes)
	return alteredBatch{batch, a}, err
}

type alteredBatch struct {
	env.Batch
	source *Altered
}

func (b alteredBatch) Step(lanes []int, actions []float64) error {
	err := b.Batch.Step(lanes, actions)
	b.source.After(b.Frame())
	return err
}

func (b alteredBatch) Snapshot(dst [][]byte, lanes []int) error {
	if !b.source.Changed.Snapshots {
		panic("a snapshot of an environment that has none")
	}
	return b.Batch.Snapshot(dst, lanes)
}

// Round plays a round, and then evaluates the policy if that is due.
func Round(c *train.Coordinator) (evaluated bool, err error) {
	if err := c.Round(context.Background()); err != nil || !c.Due() {
		return false, err
	}
	return c.Evaluate(context.Background(), false)
}
