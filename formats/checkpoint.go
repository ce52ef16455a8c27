package formats

import (
	"cmp"
	"io"
	"slices"

	"parmod/internal/base/fault"
)

// A Checkpoint is a training run between two rounds: a parmod.checkpoint document.
type Checkpoint struct {
	Header
	Ranks Ranks `json:"ranks"`
	// Config is the run's parmod.config document, scene included.
	Config string `json:"config"`
	// Environment describes an environment that has no scene, so that another can be told from it.
	Environment string `json:"environment"`
	// Observation is what the networks are given. Its scaling holds for the rest of the run.
	Observation Observation `json:"observation"`
	Kernels     string      `json:"kernels"`
	// MetricsSize is the length in bytes that metrics.jsonl had.
	MetricsSize int64 `json:"metrics_size"`
	// Run is the state of the coordinator, and Agents that of each agent; empty if not yet started.
	Run    []Field   `json:"run"`
	Agents [][]Field `json:"agents"`
}

// A Field is one named part of a saved state. Numbers are little-endian.
type Field struct {
	Name string `json:"name"`
	Data []byte `json:"data"`
}

// OldestVersion returns the first version of the format that can hold the checkpoint.
func (c *Checkpoint) OldestVersion() int {
	has := func(name string) bool {
		return slices.ContainsFunc(c.Run, func(f Field) bool { return f.Name == name })
	}
	switch {
	case has("tests.made"):
		return 5
	case has("survey.origin.policy"):
		return 4
	}
	return 1 + c.Ranks.OldestVersion()
}

type sealedCheckpoint struct {
	Checkpoint
	Checksum seal `json:"checksum"`
}

// Write writes the checkpoint.
func (c *Checkpoint) Write(w io.Writer) error {
	return writeBinary(w, &sealedCheckpoint{Checkpoint: *c})
}

// ReadCheckpoint reads a checkpoint. Its fields are checked as they are restored, against the
// sizes that its config implies. The name is for messages.
func ReadCheckpoint(name string, data []byte) (*Checkpoint, error) {
	var sealed sealedCheckpoint
	if err := readBinary(name, data, CheckpointFormat, &sealed); err != nil {
		return nil, err
	}
	if err := cmp.Or(sealed.Ranks.Validate(), sealed.Observation.validate()); err != nil {
		return nil, fault.BadInput("%s is malformed: %w", name, err)
	}
	return &sealed.Checkpoint, nil
}
