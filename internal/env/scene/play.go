package scene

import (
	"cmp"
	"io"

	"parmod/formats"
	"parmod/internal/env"
)

// Play writes the trace of one episode under the given actions, and returns how many of them it
// took. It stops where the environment ends the episode, but pays no heed to the horizon.
func Play(w io.Writer, source env.Source, seed uint64, actions [][]float64) (steps int, err error) {
	batch, err := source.Open(1)
	if err != nil {
		return 0, err
	}
	lanes, frame := []int{0}, batch.Frame()
	if err := batch.Reset(lanes, []uint64{seed}); err != nil {
		return 0, err
	}
	trace := formats.NewTraceWriter(w, source.Scene())
	trace.Name(source.Spec().State, nil)
	defer func() { err = cmp.Or(err, trace.Flush()) }()
	for row := (formats.TraceRow{Seed: &seed}); ; {
		row.State, row.Labels, row.Terminated = frame.State, source.Spec().Names(frame.Labels[0]), frame.Terminated[0]
		if frame.Reward[0] != 0 {
			row.Reward = &frame.Reward[0]
		}
		if err := trace.Write(row); err != nil || row.Terminated || row.T == len(actions) {
			return row.T, err
		}
		row = formats.TraceRow{T: row.T + 1, Action: actions[row.T]}
		if err := batch.Step(lanes, row.Action); err != nil {
			return row.T - 1, err
		}
	}
}
