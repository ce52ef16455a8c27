package main

import (
	"os"
	"path/filepath"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/report/tensorboard"
)

// watchBoard makes the run's event file follow its metrics, if --tensorboard asks for that. The
// function returned ends the file once the run is over.
//
// The file starts as a copy of metrics.jsonl, made only once the run has dropped the rows that it
// is to repeat. So a resumed run has each evaluation once, even if it began without the flag.
func (j *job) watchBoard() (finish func() error) {
	if !j.cli.Bool("tensorboard") {
		return func() error { return nil }
	}
	var board *tensorboard.Writer
	show := j.Watch
	j.Watch = func(m *formats.Metrics) (err error) {
		if board == nil {
			board, err = j.copyMetrics()
		} else {
			err = board.Add(m)
		}
		if err != nil || show == nil {
			return boardError(err)
		}
		return show(m)
	}
	return func() (err error) {
		if board == nil { // a resumed run had nothing left to do
			board, err = j.copyMetrics()
		}
		if err == nil {
			err = board.Close()
		}
		return boardError(err)
	}
}

func (j *job) copyMetrics() (*tensorboard.Writer, error) {
	path := filepath.Join(j.Folder.Path, formats.MetricsFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	rows, err := formats.ReadMetrics(path, data)
	if err != nil {
		return nil, err
	}
	board, err := tensorboard.Create(j.Folder.Path, j.Began)
	for i := 0; i < len(rows) && err == nil; i++ {
		err = board.Add(&rows[i])
	}
	return board, err
}

// claimBoard sees that the events have a folder, and that a replaced run leaves none behind.
func (j *job) claimBoard() error {
	switch {
	case j.Folder == nil && j.cli.Bool("tensorboard"):
		return fault.BadInput("--tensorboard needs -o, to name the run's folder")
	case j.Folder != nil && j.From == nil:
		return boardError(tensorboard.Remove(j.Folder.Path))
	}
	return nil
}

func boardError(err error) error {
	if err != nil {
		return fault.Failure("cannot keep the events for TensorBoard: %w", err)
	}
	return nil
}
