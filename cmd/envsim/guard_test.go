package main

import (
	"io"
	"strings"
	"testing"

	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/env/scene"
)

// A strict is the office with a time limit of two steps, and with choice 1 forbidden after the first.
type strict struct{ env.Source }

func (s strict) Open(lanes int) (env.Batch, error) {
	b, err := s.Source.Open(lanes)
	return strictBatch{b}, err
}

type strictBatch struct{ env.Batch }

func (b strictBatch) Step(lanes []int, actions []float64) error {
	f := b.Frame()
	f.Truncated[0], f.Mask[1] = f.Mask[1] == 0, 0
	return b.Batch.Step(lanes, actions)
}

func TestRunKeepsToMasksAndTruncation(t *testing.T) {
	office, err := scene.Load("office", nil)
	if err != nil {
		t.Fatal(err)
	}
	office.Spec().Masked = true
	source := guardedSource{strict{office}}
	if steps, err := scene.Play(io.Discard, source, 0, [][]float64{{1}, {0}, {0}}); steps != 2 || err != nil {
		t.Errorf("got %d steps and %v", steps, err)
	}
	steps, err := scene.Play(io.Discard, source, 0, [][]float64{{1}, {0.8}})
	if steps != 1 || fault.Status(err) != fault.StatusBadInput || !strings.Contains(err.Error(), "at step 2 the environment's mask forbids 1") {
		t.Errorf("got %d steps and %v", steps, err)
	}
}
