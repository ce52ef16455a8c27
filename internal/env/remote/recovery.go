package remote

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"parmod/internal/env"
)

// A recovering batch makes a fault of the environment cost one episode.
//
// It keeps a journal of each lane. When a process is lost, its lanes are played again in a new one, and
// the request is repeated lane by lane to find the one at fault. So what a lane shows does not depend on
// which others share its process, nor on their faults.
type recovering struct {
	inner    *batch
	turn     int // of its process
	frame    *env.Frame
	journals []journal
	charged  int // how many faults it has put in the ledger

	// Scratch.
	live, group []int
	seeds       []uint64
	snapshots   [][]byte
}

// A journal is how a lane came to its state.
type journal struct {
	origin   origin
	seed     uint64
	snapshot []byte
	actions  []float64
	home     *child // the process that has the lane in that state
}

type origin int

const (
	wasReset origin = iota
	wasRestored
	wasReseeded // restored with a seed
)

// lostSnapshot is the snapshot of a lane that has failed.
var lostSnapshot = []byte("parmod: a lost episode")

// elsewhere is the home of a lane that was last in another batch.
var elsewhere = new(child)

// newRecovering returns a batch whose lanes go on from their journals.
func newRecovering(inner *batch, turn int, journals []journal) *recovering {
	for i := range journals {
		if journals[i].home != nil {
			journals[i].home = elsewhere
		}
	}
	return &recovering{inner: inner, turn: turn, frame: inner.frame, journals: journals}
}

func (b *recovering) Frame() *env.Frame { return b.frame }

func (b *recovering) Reset(lanes []int, seeds []uint64) error {
	for i, lane := range lanes {
		b.begin(lane, wasReset, seeds[i], nil)
	}
	return b.attempt(lanes, b.start)
}

func (b *recovering) Restore(lanes []int, snapshots [][]byte, seeds []uint64) error {
	origin := wasReseeded
	if seeds == nil {
		origin = wasRestored
	}
	for i, lane := range lanes {
		if b.begin(lane, origin, entry(seeds, i, 0), snapshots[i]); bytes.Equal(snapshots[i], lostSnapshot) {
			b.abandon(lane)
		}
	}
	return b.attempt(lanes, b.start)
}

func (b *recovering) Step(lanes []int, actions []float64) error {
	return b.attempt(lanes, func(lanes []int) error {
		if err := b.revive(lanes); err != nil {
			return err
		}
		live := b.alive(lanes)
		if err := b.inner.Step(live, actions); err != nil {
			return err
		}
		if err := b.settle(live, 1); err != nil {
			return err
		}
		for _, lane := range live {
			j := &b.journals[lane]
			j.actions = append(j.actions, env.Row(actions, lane, b.inner.program.spec.Size())...)
		}
		return nil
	})
}

func (b *recovering) Snapshot(dst [][]byte, lanes []int) error {
	place := func(lane int) *[]byte { return &dst[slices.Index(lanes, lane)] }
	err := b.attempt(lanes, func(lanes []int) error {
		if err := b.revive(lanes); err != nil {
			return err
		}
		live := b.alive(lanes)
		b.snapshots = b.snapshots[:0]
		for _, lane := range live {
			b.snapshots = append(b.snapshots, *place(lane))
		}
		if err := b.inner.Snapshot(b.snapshots, live); err != nil {
			return err
		}
		for i, lane := range live {
			*place(lane) = b.snapshots[i]
		}
		return b.settle(live, 0)
	})
	for i, lane := range lanes {
		if b.frame.Faulted[lane] {
			dst[i] = append(dst[i][:0], lostSnapshot...)
		}
	}
	return err
}

// begin opens the journal of a new episode.
func (b *recovering) begin(lane int, from origin, seed uint64, snapshot []byte) {
	j := &b.journals[lane]
	*j = journal{origin: from, seed: seed, snapshot: append(j.snapshot[:0], snapshot...), actions: j.actions[:0]}
	b.frame.Faulted[lane] = false
}

// alive returns those of the lanes that have not failed. The others stay as they are until their next episode.
func (b *recovering) alive(lanes []int) []int {
	b.live = slices.DeleteFunc(append(b.live[:0], lanes...), func(lane int) bool { return b.frame.Faulted[lane] })
	return b.live
}

// attempt does something to some lanes, however many processes that takes.
func (b *recovering) attempt(lanes []int, do func(lanes []int) error) error {
	err := do(lanes)
	lost, ok := errors.AsType[*loss](err)
	if !ok {
		return err
	}
	if err := b.inner.move(b.turn); err != nil {
		return err
	}
	switch {
	case lost.blameless:
		return b.attempt(lanes, do)
	case len(lanes) == 1:
		return b.lose(lanes[0], lost)
	}
	charged := b.charged
	b.inner.suspects = len(lanes)
	defer func() { b.inner.suspects = 0 }()
	for i := range lanes {
		if err := b.attempt(lanes[i:i+1], do); err != nil {
			return err
		}
	}
	if b.charged > charged {
		return nil
	}
	var seeds []uint64
	for _, lane := range lanes {
		seeds = append(seeds, b.journals[lane].seed)
	}
	return b.inner.program.ledger.charge(fmt.Sprint("a fault that did not recur, among the episodes with the seeds ", seeds), lost)
}

// start puts lanes at the beginning of their journals.
func (b *recovering) start(lanes []int) error {
	live := b.alive(lanes)
	if err := b.rewind(live); err != nil {
		return err
	}
	return b.settle(live, 0)
}

func (b *recovering) rewind(lanes []int) (err error) {
	for _, from := range []origin{wasReset, wasRestored, wasReseeded} {
		b.group, b.seeds, b.snapshots = b.group[:0], b.seeds[:0], b.snapshots[:0]
		for _, lane := range lanes {
			if j := &b.journals[lane]; j.origin == from {
				b.group, b.seeds, b.snapshots = append(b.group, lane), append(b.seeds, j.seed), append(b.snapshots, j.snapshot)
			}
		}
		switch {
		case len(b.group) == 0 || err != nil:
		case from == wasReset:
			err = b.inner.Reset(b.group, b.seeds)
		case from == wasRestored:
			err = b.inner.Restore(b.group, b.snapshots, nil)
		default:
			err = b.inner.Restore(b.group, b.snapshots, b.seeds)
		}
	}
	return err
}

// settle takes note of a reply, in which each of the lanes has taken so many steps or has failed.
func (b *recovering) settle(lanes []int, steps int) error {
	p, good := b.inner.program, 0
	for _, lane := range lanes {
		if b.inner.faults[lane] == "" {
			b.journals[lane].home, good = b.inner.child, good+1
			p.noteStray(env.Row(b.frame.State, lane, len(p.spec.State)))
		}
	}
	p.ledger.credit(good, steps)
	for _, lane := range lanes {
		if cause := b.inner.faults[lane]; cause != "" {
			if err := b.lose(lane, b.inner.laneLoss(cause)); err != nil {
				return err
			}
		}
	}
	return nil
}

// revive plays the journals of those lanes whose process has been lost. One that comes out otherwise is lost too.
func (b *recovering) revive(lanes []int) error {
	var stale []int
	for _, lane := range lanes {
		if b.journals[lane].home != b.inner.child && !b.frame.Faulted[lane] {
			stale = append(stale, lane)
		}
	}
	if len(stale) == 0 {
		return nil
	}
	p := b.inner.program
	again := env.NewFrame(&p.spec, len(b.journals))
	b.inner.frame = again
	defer func() { b.inner.frame = b.frame }()
	if err := b.replay(stale); err != nil {
		return err
	}
	for _, lane := range stale {
		state := func(f *env.Frame) []float64 { return env.Row(f.State, lane, len(p.spec.State)) }
		if b.inner.faults[lane] == "" && again.Labels[lane] == b.frame.Labels[lane] && slices.Equal(state(again), state(b.frame)) {
			b.journals[lane].home = b.inner.child
			continue
		}
		p.ledger.tell(b.locate(lane), "its process was lost, and the episode did not repeat in a new one")
		b.abandon(lane)
	}
	return nil
}

// replay steps the lanes together, each to the end of its journal or until it fails.
func (b *recovering) replay(lanes []int) error {
	size := b.inner.program.spec.Size()
	playing, actions := slices.Clone(lanes), make([]float64, len(b.journals)*size)
	err := b.rewind(lanes)
	for step := 0; err == nil && len(playing) > 0; step++ {
		playing = slices.DeleteFunc(playing, func(lane int) bool {
			return len(b.journals[lane].actions) == step*size || b.inner.faults[lane] != ""
		})
		for _, lane := range playing {
			copy(env.Row(actions, lane, size), env.Row(b.journals[lane].actions, step, size))
		}
		err = b.inner.Step(playing, actions)
	}
	return err
}

// lose ends the episode in a lane, and returns an error if faults have become too many.
func (b *recovering) lose(lane int, why *loss) error {
	where := b.locate(lane)
	b.abandon(lane)
	b.charged++
	return b.inner.program.ledger.charge(where, why)
}

// locate names a lane's episode, for the log.
func (b *recovering) locate(lane int) string {
	j := &b.journals[lane]
	episode := fmt.Sprint("the episode with seed ", j.seed)
	switch j.origin {
	case wasRestored:
		episode = "a resumed episode"
	case wasReseeded:
		episode = fmt.Sprint("an episode from a start state, with seed ", j.seed)
	}
	if j.home == nil {
		return "a fault at the start of " + episode
	}
	return fmt.Sprintf("a fault at step %d of %s", len(j.actions)/b.inner.program.spec.Size()+1, episode)
}

// abandon shows a lane as failed. It keeps its last state, or gets a blank one if its episode has had none.
func (b *recovering) abandon(lane int) {
	f, spec := b.frame, &b.inner.program.spec
	f.Faulted[lane], f.Truncated[lane], f.Terminated[lane], f.Reward[lane] = true, true, false, 0
	if b.journals[lane].home != nil {
		return
	}
	f.Labels[lane] = 0
	clear(env.Row(f.State, lane, len(spec.State)))
	clear(env.Row(f.Margins, lane, len(spec.Propositions)))
	copy(env.Row(f.Mask, lane, spec.MaskSize()), bytes.Repeat([]byte{1}, spec.MaskSize()))
}
