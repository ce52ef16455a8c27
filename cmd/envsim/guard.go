package main

import (
	"parmod/internal/base/fault"
	"parmod/internal/env"
)

// A guardedSource holds given actions to what an environment allows. It refuses one that a mask
// forbids, and shows a truncated episode as ended, so that it is not stepped again.
type guardedSource struct{ env.Source }

func (s guardedSource) Open(lanes int) (env.Batch, error) {
	b, err := s.Source.Open(lanes)
	return &guardedBatch{Batch: b, spec: s.Spec()}, err
}

type guardedBatch struct {
	env.Batch
	spec  *env.Spec
	steps int
}

func (b *guardedBatch) Reset(lanes []int, seeds []uint64) error {
	defer b.endTruncated()
	return b.Batch.Reset(lanes, seeds)
}

func (b *guardedBatch) Step(lanes []int, actions []float64) error {
	b.steps++
	for _, lane := range lanes {
		if err := b.checkMask(env.Row(actions, lane, b.spec.Size()), env.Row(b.Frame().Mask, lane, b.spec.MaskSize())); err != nil {
			return err
		}
	}
	defer b.endTruncated()
	return b.Batch.Step(lanes, actions)
}

func (b *guardedBatch) endTruncated() {
	f := b.Frame()
	for lane, truncated := range f.Truncated {
		f.Terminated[lane] = f.Terminated[lane] || truncated
	}
}

func (b *guardedBatch) checkMask(action []float64, mask []byte) error {
	for i := 0; len(mask) > 0; i++ {
		values, low, x := mask[:b.spec.Values(i)], b.spec.Low[i], b.spec.Clip(i, action[i])
		if mask = mask[len(values):]; len(values) == 0 || values[int(x-low)] != 0 {
			continue
		}
		var allowed []float64
		for index, entry := range values {
			if entry != 0 {
				allowed = append(allowed, low+float64(index))
			}
		}
		return fault.BadInput("at step %d the environment's mask forbids %v as number %d of the action", b.steps, x, i).
			WithHint("it allows %v", allowed)
	}
	return nil
}
