// Package tensorboard writes a run's metrics as a TensorBoard event file.
package tensorboard

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math/bits"
	"os"
	"path/filepath"
	"strings"
	"time"

	"parmod/formats"
	"parmod/internal/report/protobuf"
)

// An event file has the time of its making between these, since TensorBoard reads in order of name.
const filePrefix, fileSuffix = "events.out.tfevents.", ".parmod"

// The field numbers of event.proto and summary.proto, each under the name of its message.
const (
	eventTime, eventStep, eventFileVersion, eventSummary, eventSessionLog = 1, 2, 3, 5, 7

	sessionStatus, statusStart = 1, 1
	summaryValue               = 1
	valueTag, valueSimple      = 1, 2
)

// A Writer adds to an event file. It has no buffer, so TensorBoard sees each row at once.
type Writer struct {
	file  *os.File
	began time.Time
}

// Create replaces ParMod's event files in a folder with a new one. Began is the time from which the
// rows count their seconds.
func Create(folder string, began time.Time) (*Writer, error) {
	if err := Remove(folder); err != nil {
		return nil, err
	}
	path := filepath.Join(folder, fmt.Sprint(filePrefix, time.Now().UnixMicro(), fileSuffix))
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666) // never through a link
	if err != nil {
		return nil, err
	}
	w := &Writer{file, began}
	// The start of a session makes a TensorBoard that is already open forget the files removed.
	start := w.event(0, 0).Bytes(eventSessionLog, protobuf.Message{}.Int(sessionStatus, statusStart))
	if _, err := file.Write(append(record(w.event(0, 0).Text(eventFileVersion, "brain.Event:2")), record(start)...)); err != nil {
		file.Close()
		return nil, err
	}
	return w, nil
}

// Remove removes ParMod's event files from a folder, and no others.
func Remove(folder string) error {
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		if name := entry.Name(); err == nil && strings.HasPrefix(name, filePrefix) && strings.HasSuffix(name, fileSuffix) {
			err = os.Remove(filepath.Join(folder, name))
		}
	}
	return err
}

// Add writes the figures of an evaluation, under their names in metrics.jsonl.
func (w *Writer) Add(m *formats.Metrics) error {
	var summary protobuf.Message
	scalar := func(tag string, value float32) {
		summary = summary.Bytes(summaryValue, protobuf.Message{}.Text(valueTag, tag).Float(valueSimple, value))
	}
	scalar("eval/success_rate", float32(m.SuccessRate))
	scalar("eval/progress", float32(m.Progress))
	scalar("eval/mean_return", float32(m.MeanReturn))
	if m.MeanLength != nil {
		scalar("eval/mean_length", float32(*m.MeanLength))
	}
	scalar("train/updates", float32(m.Updates))
	for _, p := range m.Phases {
		if p.Status == formats.PhaseWaiting {
			continue
		}
		phase := fmt.Sprintf("phase_%d/", p.Rank)
		scalar(phase+"steps", float32(p.Steps))
		scalar(phase+"exit_rate", float32(p.ExitRate))
		scalar(phase+"actor_loss", p.ActorLoss)
		scalar(phase+"critic_loss", p.CriticLoss)
		scalar(phase+"entropy", p.Entropy)
	}
	_, err := w.file.Write(record(w.event(m.Seconds, m.Steps).Bytes(eventSummary, summary)))
	return err
}

// Close closes the file.
func (w *Writer) Close() error { return w.file.Close() }

func (w *Writer) event(seconds float64, steps int64) protobuf.Message {
	return protobuf.Message{}.Double(eventTime, float64(w.began.UnixMicro())/1e6+seconds).Int(eventStep, steps)
}

// record frames data as a TFRecord: its length and then itself, each followed by a checksum.
func record(data []byte) []byte {
	out := binary.LittleEndian.AppendUint64(nil, uint64(len(data)))
	out = binary.LittleEndian.AppendUint32(out, checksum(out))
	return binary.LittleEndian.AppendUint32(append(out, data...), checksum(data))
}

// checksum is TFRecord's masked CRC-32C.
func checksum(data []byte) uint32 {
	return bits.RotateLeft32(crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)), -15) + 0xa282ead8
}
