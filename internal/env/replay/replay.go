// Package replay gives snapshots to an environment that has none. A lane depends only on its seed
// and its actions, so those are a snapshot of it, and restoring is a reset and the same steps again.
package replay

import (
	"slices"

	"parmod/internal/base/fault"
	"parmod/internal/env"
)

// Wrap returns a source with snapshots: the given one, if it has its own.
//
// Restore costs a step for each one that the saved lane had taken, and counts them in
// [env.Frame.Replayed]. It ignores new seeds, since the environment takes one only at a reset.
//
// An environment that does not repeat from its seed is restored to wherever the actions now lead.
// If they end the episode too early, the lane is left at a reset, so that it can still be stepped.
// One whose environment fails on the way is left as failed.
func Wrap(inner env.Source) env.Source {
	if inner.Spec().Snapshots {
		return inner
	}
	s := &source{Source: inner, spec: *inner.Spec()}
	s.spec.Snapshots, s.spec.Replay = true, true
	s.codec = newCodec(&s.spec)
	return s
}

type source struct {
	env.Source
	spec  env.Spec
	codec codec
}

func (s *source) Spec() *env.Spec { return &s.spec }

// Plain serves [env.Plain].
func (s *source) Plain() (env.Source, error) { return env.Plain(s.Source) }

// Processes implements [env.Spreader].
func (s *source) Processes() int { return env.Processes(s.Source) }

// At implements [env.Spreader].
func (s *source) At(place env.Place) env.Source {
	return &source{env.At(s.Source, place), s.spec, s.codec}
}

func (s *source) Open(lanes int) (env.Batch, error) {
	inner, err := s.Source.Open(lanes)
	if err != nil {
		return nil, err
	}
	return &batch{
		Batch: inner, source: s, histories: make([]history, lanes),
		unplayed: make([][]byte, lanes), actions: make([]float64, lanes*s.spec.Size()),
	}, nil
}

type batch struct {
	env.Batch
	source    *source
	histories []history // by lane

	// The scratch of Restore.
	saved            []history // by index in the request
	unplayed         [][]byte  // by lane
	actions          []float64 // by lane
	seeds            []uint64
	playing, strayed []int
}

func (b *batch) action(actions []float64, lane int) []float64 {
	return env.Row(actions, lane, b.source.spec.Size())
}

func (b *batch) ended(lane int) bool { return b.Frame().Terminated[lane] || b.Frame().Truncated[lane] }

func (b *batch) Reset(lanes []int, seeds []uint64) error {
	for i, lane := range lanes {
		b.histories[lane] = history{seed: seeds[i], actions: b.histories[lane].actions[:0]}
	}
	return b.Batch.Reset(lanes, seeds)
}

func (b *batch) Step(lanes []int, actions []float64) error {
	if err := b.Batch.Step(lanes, actions); err != nil {
		return err
	}
	for _, lane := range lanes {
		h := &b.histories[lane]
		h.actions, h.ended = b.source.codec.appendAction(h.actions, b.action(actions, lane)), b.ended(lane)
	}
	return nil
}

func (b *batch) Snapshot(dst [][]byte, lanes []int) error {
	for i, lane := range lanes {
		dst[i] = b.source.codec.appendSnapshot(dst[i][:0], b.histories[lane])
	}
	return nil
}

// Restore changes no lane unless every snapshot is good.
func (b *batch) Restore(lanes []int, snapshots [][]byte, _ []uint64) error {
	b.saved, b.seeds = b.saved[:0], b.seeds[:0]
	for i, lane := range lanes {
		h, err := b.source.codec.readSnapshot(snapshots[i], b.action(b.actions, lane))
		if err != nil {
			return fault.BadInput("cannot restore a snapshot of %s: %w", b.source.spec.Name, err)
		}
		b.saved, b.seeds, b.unplayed[lane] = append(b.saved, h), append(b.seeds, h.seed), h.actions
	}
	if err := b.Reset(lanes, b.seeds); err != nil {
		return err
	}
	if err := b.play(lanes); err != nil {
		return err
	}
	b.strayed, b.seeds = b.strayed[:0], b.seeds[:0]
	for i, lane := range lanes {
		if b.ended(lane) && !b.Frame().Faulted[lane] && (len(b.unplayed[lane]) > 0 || !b.saved[i].ended) {
			b.strayed, b.seeds = append(b.strayed, lane), append(b.seeds, b.saved[i].seed)
		}
		b.Frame().Reward[lane] = 0
	}
	return b.Reset(b.strayed, b.seeds)
}

// play steps the lanes together, each until it has no action left or its episode has ended.
func (b *batch) play(lanes []int) error {
	done := func(lane int) bool { return len(b.unplayed[lane]) == 0 || b.ended(lane) }
	for b.playing = append(b.playing[:0], lanes...); ; {
		if b.playing = slices.DeleteFunc(b.playing, done); len(b.playing) == 0 {
			return nil
		}
		for _, lane := range b.playing {
			b.unplayed[lane], _ = b.source.codec.readAction(b.action(b.actions, lane), b.unplayed[lane]) // it has been checked
		}
		if err := b.Step(b.playing, b.actions); err != nil {
			return err
		}
		b.Frame().Replayed += int64(len(b.playing))
	}
}
