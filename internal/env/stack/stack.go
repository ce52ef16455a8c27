// Package stack keeps something of each episode's past: earlier pictures, so that a network sees motion, and
// whatever else a policy remembers.
package stack

import (
	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/flat"
	"parmod/internal/env"
)

// Size returns how many bytes the earlier frames of some pictures take.
func Size(pictures []formats.Picture) (size int) {
	for _, p := range pictures {
		size += (p.Frames - 1) * p.Size()
	}
	return size
}

// Push adds the pictures of a state to their earlier frames, which are oldest first.
func Push(past []byte, pictures []formats.Picture, state []float64) {
	for _, p := range pictures {
		if p.Frames == 1 {
			continue
		}
		frames := past[:(p.Frames-1)*p.Size()]
		newest := frames[copy(frames, frames[p.Size():]):]
		for i := range newest {
			newest[i] = env.Byte(state[p.Variable+i])
		}
		past = past[len(frames):]
	}
}

// A Keeper brings a lane's past up to date, from what the lane shows and the action that it is about to take.
type Keeper func(past []byte, state, margins, action []float64)

// Wrap returns a source whose lanes have that many bytes in [env.Frame.Past]. They are zeros after a
// reset, and are a part of each snapshot.
func Wrap(inner env.Source, size int, keep Keeper) env.Source {
	if size == 0 {
		return inner
	}
	return &source{inner, size, keep}
}

type source struct {
	env.Source
	size int
	keep Keeper
}

// Plain serves [env.Plain]. Its frames have a past too.
func (s *source) Plain() (env.Source, error) {
	plain, err := env.Plain(s.Source)
	if plain == nil {
		return nil, err
	}
	return Wrap(plain, s.size, s.keep), nil
}

func (s *source) Open(lanes int) (env.Batch, error) {
	inner, err := s.Source.Open(lanes)
	if err != nil {
		return nil, err
	}
	inner.Frame().Past = make([]byte, lanes*s.size)
	return &batch{Batch: inner, source: s}, nil
}

type batch struct {
	env.Batch
	source *source
	inner  [][]byte // the scratch of Restore
}

func (b *batch) past(lane int) []byte { return env.Row(b.Frame().Past, lane, b.source.size) }

func (b *batch) Reset(lanes []int, seeds []uint64) error {
	for _, lane := range lanes {
		clear(b.past(lane))
	}
	return b.Batch.Reset(lanes, seeds)
}

func (b *batch) Step(lanes []int, actions []float64) error {
	frame, spec := b.Frame(), b.source.Spec()
	for _, lane := range lanes {
		b.source.keep(b.past(lane), env.Row(frame.State, lane, len(spec.State)), env.Row(frame.Margins, lane, len(spec.Propositions)), env.Row(actions, lane, spec.Size()))
	}
	return b.Batch.Step(lanes, actions)
}

func (b *batch) Snapshot(dst [][]byte, lanes []int) error {
	if err := b.Batch.Snapshot(dst, lanes); err != nil {
		return err
	}
	for i, lane := range lanes {
		dst[i] = append(dst[i], b.past(lane)...)
	}
	return nil
}

func (b *batch) Restore(lanes []int, snapshots [][]byte, seeds []uint64) error {
	inner := flat.Resize(&b.inner, len(lanes))
	for i, lane := range lanes {
		own := len(snapshots[i]) - b.source.size
		if own < 0 {
			return fault.BadInput("cannot restore a snapshot of %s: it lacks the episode's past", b.source.Spec().Name)
		}
		inner[i] = snapshots[i][:own:own]
		copy(b.past(lane), snapshots[i][own:])
	}
	return b.Batch.Restore(lanes, inner, seeds)
}
