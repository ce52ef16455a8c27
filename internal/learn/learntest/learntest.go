// Package learntest has what the tests of the learners share: a small problem, finite differences,
// and the updates recorded from Stable-Baselines3.
package learntest

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"testing"

	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/env/space"
	"parmod/internal/learn"
	"parmod/internal/testutil/testfiles"
)

// Setup returns a small problem, with that many choices or else continuous actions. Its sizes and
// settings are those of scripts/record-sb3.py.
func Setup(choices int, seed uint64) learn.Setup {
	problem := learn.Problem{Inputs: 3, Space: space.Box([]float64{-1, -1}, []float64{1, 1}), Networks: 2}
	if choices > 0 {
		problem.Space = space.Discrete(choices)
	}
	return learn.Setup{Problem: problem, Random: rng.New(seed), Samplers: 2, Settings: &learn.Settings{
		Hidden: []int{6, 5}, Activation: "tanh", Gamma: 0.9, Rate: 0.02, Batch: 12,
		Epochs: 1, Lambda: 0.8, Clip: 0.2, ValueWeight: 0.5, Entropy: 0.01, GradNorm: 0.5, LogStd: -0.5,
		Buffer: 64, UpdatesPerStep: 1, Tau: 0.1, Alpha: 0.3, TargetEntropy: -1,
		Explore: 0.1, Critics: 1, PolicyDelay: 1, Lag: 1,
	}}
}

// Normal returns standard normal numbers.
func Normal(n int, random rng.Stream) []float32 {
	x := make([]float32, n)
	nn.Normal(x, random)
	return x
}

// Batch returns random transitions, each of which leads to network 0 and is followed by none.
func Batch(s learn.Setup, rows int) *learn.Batch {
	b, action := new(learn.Batch), make([]float32, s.Space.Size())
	for range rows {
		for i := range action {
			if action[i] = 2*s.Random.Float32() - 1; s.Space.Choices > 0 {
				action[i] = float32(s.Random.IntN(s.Space.Choices))
			}
		}
		b.Add(learn.None, Normal(s.Inputs, s.Random), action, -1, s.Random.Float32(), Normal(s.Inputs, s.Random), 0)
	}
	return b
}

// Close fails the test unless each number is within tolerance of the one wanted.
func Close(t *testing.T, name string, got, want []float32, tolerance float64) {
	t.Helper()
	if len(got) != len(want) || len(want) == 0 {
		t.Fatalf("%s has %d numbers, want %d", name, len(got), len(want))
	}
	for i := range want {
		if !(math.Abs(float64(got[i]-want[i])) <= tolerance) {
			t.Fatalf("%s[%d] is %v, want %v within %.2g", name, i, got[i], want[i], tolerance)
		}
	}
}

// CheckGradient holds a gradient to central differences. Loss returns the loss at the present x,
// and writes its gradient.
func CheckGradient(t *testing.T, name string, x, gradient []float32, loss func() float32) {
	t.Helper()
	const h = 1.0 / 256
	slopes, steepest := make([]float32, len(x)), 0.0
	for i, at := range x {
		x[i] = at + h
		above := loss()
		x[i] = at - h
		slopes[i], x[i] = (above-loss())/(2*h), at
		steepest = max(steepest, math.Abs(float64(slopes[i])))
	}
	if steepest < 0.01 {
		t.Fatalf("the loss is too flat in %s to show anything: its steepest slope is %v", name, steepest)
	}
	loss()
	Close(t, "the gradient in "+name, gradient, slopes, 0.002*steepest)
}

// A Record is what Stable-Baselines3 made of some weights in a few updates on one batch.
type Record struct {
	Algo             string
	Choices, Updates int
	Before, After    map[string][]float32 // the weights, by network
	Noise            [][]float32          // SAC's draws, in order

	Observations, Actions, Rewards, Next, Ends []float32
	LogProbs                                   []float32 `json:"log_probs"`
}

// Records returns the records of an algorithm.
func Records(t *testing.T, algo string) (records []Record) {
	t.Helper()
	data, err := os.ReadFile(testfiles.Project(t, "internal/learn/testdata/stable-baselines3.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(data) {
		var r Record
		if err := json.Unmarshal(line, &r); err != nil {
			t.Fatal(err)
		}
		if r.Algo == algo {
			records = append(records, r)
		}
	}
	if len(records) == 0 {
		t.Fatalf("there is no record of %s", algo)
	}
	return records
}

// Batch returns the record's transitions, as one network's rollout.
func (r *Record) Batch() *learn.Batch {
	b := &learn.Batch{Observations: r.Observations, Actions: r.Actions, Rewards: r.Rewards, Next: r.Next, LogProbs: r.LogProbs}
	for i, end := range r.Ends {
		owner, follows := int32(0), int32(i+1)
		if end == 1 {
			owner = learn.None
		}
		if end == 1 || i+1 == len(r.Ends) {
			follows = learn.None
		}
		b.Owners, b.Follows = append(b.Owners, owner), append(b.Follows, follows)
	}
	return b
}

// Replay puts the record's first weights in the networks, calls update, and compares them with its last.
func (r *Record) Replay(t *testing.T, networks map[string][]float32, update func()) {
	t.Helper()
	for name, weights := range r.Before {
		copy(networks[name], weights)
	}
	update()
	for name, want := range r.After {
		Close(t, name, networks[name], want, 1e-4)
	}
}
