package env

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"

	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
)

// A Simulator is the [Source] of a [World].
type Simulator struct {
	world World
	spec  Spec
	noise float64
	scene []byte
	stamp uint32 // tells this environment's snapshots from those of another
}

// NewSimulator returns the source of a world, whose scene document is given. Noise disturbs each
// action: by a Gaussian whose deviation is that share of half the action's range or, where actions
// are choices, by putting a random one in its place with that chance.
func NewSimulator(world World, noise float64, scene []byte) *Simulator {
	spec := world.Spec()
	spec.Random = spec.Random || noise > 0
	spec.Snapshots = true
	return &Simulator{world, spec, noise, scene, crc32.ChecksumIEEE(scene)}
}

// Spec implements [Source].
func (s *Simulator) Spec() *Spec { return &s.spec }

// Scene implements [Source].
func (s *Simulator) Scene() []byte { return s.scene }

// Dynamics returns the world, with all of the simulator's propositions, and the noise on its actions.
func (s *Simulator) Dynamics() (world World, noise float64) { return s.world, s.noise }

// Close implements [Source]. There is nothing to release.
func (s *Simulator) Close() error { return nil }

// Open implements [Source].
func (s *Simulator) Open(lanes int) (Batch, error) {
	if lanes < 1 {
		return nil, fault.BadInput("a batch needs at least one lane, not %d", lanes)
	}
	// The batches of a run are stepped on different cores: keep the scratch off a shared cache line.
	const cacheLine = 8
	b := &batch{
		Simulator: s,
		frame:     NewFrame(&s.spec, lanes),
		random:    make([]rng.Stream, lanes),
		action:    make([]float64, len(s.spec.Low), len(s.spec.Low)+cacheLine),
		saved:     make([]float64, len(s.spec.State)),
	}
	for lane := range b.random {
		b.random[lane] = rng.New(0)
	}
	return b, nil
}

type batch struct {
	*Simulator
	frame  *Frame
	random []rng.Stream
	action []float64 // the action that the world gets
	saved  []float64 // the state of a snapshot, until it has passed its checks
}

func (b *batch) Frame() *Frame { return b.frame }

func (b *batch) state(lane int) []float64 { return Row(b.frame.State, lane, len(b.spec.State)) }

// show completes the frame of a lane whose state has changed.
func (b *batch) show(lane int, reward float64, terminated bool) {
	f := b.frame
	f.Labels[lane] = b.world.Label(Row(f.Margins, lane, len(b.spec.Propositions)), b.state(lane))
	f.Reward[lane], f.Terminated[lane] = reward, terminated
}

func (b *batch) Reset(lanes []int, seeds []uint64) error {
	for i, lane := range lanes {
		b.random[lane].Seed(seeds[i])
		b.world.Reset(b.state(lane), b.random[lane])
		b.show(lane, 0, false)
	}
	return nil
}

func (b *batch) Step(lanes []int, actions []float64) error {
	for _, lane := range lanes {
		if err := b.spec.Confine(b.action, Row(actions, lane, len(b.action))); err != nil {
			return err
		}
		if b.noise > 0 {
			b.disturb(b.random[lane])
		}
		reward, terminated := b.world.Step(b.state(lane), b.action)
		b.show(lane, reward, terminated)
	}
	return nil
}

func (b *batch) disturb(random rng.Stream) {
	if b.spec.IsDiscrete() {
		if random.Float64() < b.noise {
			b.action[0] = float64(random.IntN(b.spec.Choices))
		}
		return
	}
	for i, a := range b.action {
		deviation := b.noise * (b.spec.High[i] - b.spec.Low[i]) / 2
		b.action[i] = b.spec.Clip(i, a+float64(deviation*random.NormFloat64()))
	}
}

// A snapshot is the simulator's stamp, the state and the lane's random stream, little-endian.
const (
	stampSize  = 4
	streamSize = 20 // as rand.PCG marshals itself
)

func (b *batch) Snapshot(dst [][]byte, lanes []int) (err error) {
	for i, lane := range lanes {
		out := binary.LittleEndian.AppendUint32(dst[i][:0], b.stamp)
		for _, v := range b.state(lane) {
			out = binary.LittleEndian.AppendUint64(out, math.Float64bits(v))
		}
		if dst[i], err = b.random[lane].PCG.AppendBinary(out); err != nil {
			return err
		}
	}
	return nil
}

func (b *batch) Restore(lanes []int, snapshots [][]byte, seeds []uint64) error {
	for i, lane := range lanes {
		if err := b.restore(lane, snapshots[i]); err != nil {
			return fault.BadInput("cannot restore a snapshot of %s: %w", b.spec.Name, err)
		}
		if seeds != nil {
			b.random[lane].Seed(seeds[i])
		}
	}
	return nil
}

// restore changes the lane only if the whole snapshot is good.
func (b *batch) restore(lane int, snapshot []byte) error {
	size := stampSize + 8*len(b.saved) + streamSize
	if len(snapshot) != size {
		return fmt.Errorf("it has %d bytes, not %d", len(snapshot), size)
	}
	if binary.LittleEndian.Uint32(snapshot) != b.stamp {
		return errors.New("it was taken in another scene")
	}
	for i := range b.saved {
		b.saved[i] = math.Float64frombits(binary.LittleEndian.Uint64(snapshot[stampSize+8*i:]))
	}
	if err := b.CheckState(b.saved); err != nil {
		return err
	}
	if err := b.random[lane].PCG.UnmarshalBinary(snapshot[size-streamSize:]); err != nil {
		return errors.New("its random stream is damaged")
	}
	copy(b.state(lane), b.saved)
	b.show(lane, 0, false)
	return nil
}
