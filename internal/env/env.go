// Package env says what an environment is. It knows nothing of formulas or learning.
//
// The tools step a [Batch] of lanes, each an episode of its own, opened from a [Source]: a built-in
// scene or another program. A built-in environment only has to be a [World].
//
// Physics is float64. Given the same seeds and actions a lane gives the same bits, whatever the
// other lanes do. Counting steps against the horizon is left to the caller.
package env

import (
	"bytes"
	"math"

	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/env/space"
)

// A Spec describes an environment.
type Spec struct {
	Name  string
	State []string // the names of the state variables

	// (state - Center) / Scale is of order one. Both are nil where the environment cannot say.
	Center, Scale []float64

	// Variables describes each state variable. It is nil where the environment does not.
	Variables []space.Variable

	space.Actions // an action out of range is clipped

	Propositions []string
	// Reach is a typical distance to where a proposition holds, in the units of the margins;
	// 0 where the environment cannot say.
	Reach float64

	Horizon   int
	Random    bool // seeds matter: episodes with the same actions can differ
	Discrete  bool // the states are few enough for a table
	Snapshots bool // Snapshot and Restore work
	// Replay says that a snapshot is only a seed and the actions since, which Restore may have to replay.
	Replay bool
	// FirstSeed says that a lane takes only the seed of its first reset. Its later episodes follow from that.
	FirstSeed bool

	// Controller, unless it is empty, names what closes the loop. Step then ignores the actions that it is
	// given, and writes over them those that were taken.
	Controller string
	Modelled   bool // [ModelOf] works

	// Preset names the training defaults that were tuned for a built-in world. Most have none.
	Preset string
	Notes  []string // for the user, from the environment
}

// Confine writes an action as an environment takes it: within its range, and whole if it is a choice.
func (s *Spec) Confine(dst, action []float64) error {
	for i, a := range action {
		if math.IsNaN(a) {
			return fault.Failure("%s was given an action that is not a number", s.Name)
		}
		dst[i] = s.Clip(i, a)
	}
	return nil
}

// Row returns row i of a table whose rows lie one after another, as the lanes of a [Frame] do.
func Row[T any](table []T, i, width int) []T { return table[i*width : (i+1)*width] }

// A Frame holds what the lanes of a batch show now, lane after lane.
type Frame struct {
	State      []float64 // lanes × state variables
	Labels     []Labels
	Margins    []float64 // lanes × propositions; at least 0 where one holds, at most 0 where it does not
	Reward     []float64 // the environment's own reward for the last step
	Terminated []bool    // the environment ended the episode at the last step
	// Truncated says that the environment's own time limit did. It takes precedence over Terminated.
	Truncated []bool
	Mask      []byte // lanes × [space.Actions.MaskSize]; 1 where a value is allowed, and 0 where not
	Past      []byte // lanes × what package stack keeps of the episode so far
	Layer     any    // what a layer over the environment tells of its lanes
	Replayed  int64  // the steps that restoring has replayed in this batch so far
	// Faulted says that the environment failed in the lane's last reset, step or restore. The episode is lost:
	// Truncated is set too, the rest of the lane's frame is finite but means nothing, and the lane stays so
	// until it is reset or restored.
	Faulted []bool
}

// NewFrame returns an empty frame.
func NewFrame(spec *Spec, lanes int) *Frame {
	return &Frame{
		State:      make([]float64, lanes*len(spec.State)),
		Labels:     make([]Labels, lanes),
		Margins:    make([]float64, lanes*len(spec.Propositions)),
		Reward:     make([]float64, lanes),
		Terminated: make([]bool, lanes),
		Truncated:  make([]bool, lanes),
		Faulted:    make([]bool, lanes),
		Mask:       bytes.Repeat([]byte{1}, lanes*spec.MaskSize()),
	}
}

// A Batch is several episodes of one environment. One goroutine uses it at a time, though
// different batches of a source may be used at once. A built-in batch allocates nothing.
type Batch interface {
	// Frame returns the frame that the other methods update. It is always the same one.
	Frame() *Frame
	// Reset starts an episode in each of the lanes, from the seed at the same index.
	Reset(lanes []int, seeds []uint64) error
	// Step advances each of the lanes. Actions has a row for every lane of the batch, listed or not.
	Step(lanes []int, actions []float64) error
	// Snapshot saves each of the lanes in dst at the same index, and reuses the space there.
	Snapshot(dst [][]byte, lanes []int) error
	// Restore puts snapshots, from any batch of the same environment, into the lanes. With seeds
	// they go on with fresh randomness; with nil, exactly as the saved lanes would have.
	Restore(lanes []int, snapshots [][]byte, seeds []uint64) error
}

// A Source opens batches of one environment.
type Source interface {
	Spec() *Spec
	// Scene returns the environment as a parmod.scene document, or nil if it is not built in.
	Scene() []byte
	Open(lanes int) (Batch, error)
	// Close ends every batch.
	Close() error
}

// Plain returns the environment as a user's own loop runs it: a batch has one lane, which is a fresh instance
// in a process of its own, and only resets and steps. The caller closes it. It is nil for a built-in world.
func Plain(source Source) (Source, error) {
	if program, ok := source.(interface{ Plain() (Source, error) }); ok {
		return program.Plain()
	}
	return nil, nil
}

// A World is the dynamics of a built-in environment. An episode is wholly in its state vector, so
// a world does not change and may be used from many goroutines.
type World interface {
	Spec() Spec
	// Reset writes a start state.
	Reset(state []float64, random rng.Stream)
	// Step advances the state under an action that is in range.
	Step(state, action []float64) (reward float64, terminated bool)
	// Label returns the propositions that hold in a state, and writes the margin of each.
	Label(margins, state []float64) Labels
}

// Uniform draws a number between low and high, with the same bits on every processor.
func Uniform(random rng.Stream, low, high float64) float64 {
	return low + float64((high-low)*random.Float64()) // the conversion forbids a fused multiply-add
}
