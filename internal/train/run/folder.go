package run

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"time"

	"github.com/gofrs/flock"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/whole"
)

const (
	previousCheckpointFile = "resume.previous.msgpack"
	previousPolicyFile     = "policy.previous.msgpack"
	lockFile               = ".lock"
)

// runFiles is in an order in which removing the first few leaves a run that can be resumed.
var runFiles = []string{
	formats.SummaryFile, formats.EdgesFile, previousPolicyFile, formats.PolicyFile, previousCheckpointFile, formats.CheckpointFile,
	formats.MetricsFile, formats.ConfigFile,
}

// A Folder is where a run is kept. One process holds it at a time. Each file but metrics.jsonl is
// written beside its place, synced and then renamed, so it is either whole or as it was.
//
// The folder may come from someone else, with links or FIFOs under any name. So nothing that was
// there is ever opened for writing: a run writes only to files that it has just made.
type Folder struct {
	Path        string
	lock        *flock.Flock
	metrics     *os.File
	metricsSize int64
	damaged     bool // the newest checkpoint could not be read
	current     bool // the run goes on from the newest checkpoint
}

// OpenFolder makes a folder if need be, and holds it until Close.
func OpenFolder(path string) (*Folder, error) {
	if err := os.MkdirAll(path, 0o777); err != nil {
		return nil, cannot("make the folder", path, err)
	}
	f := &Folder{Path: path, lock: flock.New(filepath.Join(path, lockFile), flock.SetFlag(os.O_RDONLY))}
	if err := ensureRegular(f.file(lockFile)); err != nil {
		return nil, cannot("write to", path, err)
	}
	locked, err := f.lock.TryLock()
	if err != nil {
		return nil, cannot("write to", path, err)
	}
	if !locked {
		return nil, fault.Failure("%s is in use by another parmod-train", path).WithHint("give each run a folder of its own")
	}
	return f, nil
}

// NewFolder makes and holds a folder below parent, named after the time.
func NewFolder(parent string) (*Folder, error) {
	if err := os.MkdirAll(parent, 0o777); err != nil {
		return nil, cannot("make the folder", parent, err)
	}
	stem := filepath.Join(parent, time.Now().Format("20060102-150405"))
	for path, n := stem, 2; ; path, n = stem+"-"+strconv.Itoa(n), n+1 {
		if err := os.Mkdir(path, 0o777); !errors.Is(err, fs.ErrExist) {
			return OpenFolder(path)
		}
	}
}

func cannot(verb, path string, err error) *fault.Error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	return fault.Failure("cannot %s %s: %w", verb, path, err)
}

func (f *Folder) file(name string) string { return filepath.Join(f.Path, name) }

func (f *Folder) has(name string) bool {
	_, err := os.Lstat(f.file(name))
	return err == nil
}

// HasRun reports whether the folder holds any file of a run.
func (f *Folder) HasRun() bool {
	for _, name := range runFiles {
		if f.has(name) {
			return true
		}
	}
	return false
}

// Clear removes the files of a run, and no others.
func (f *Folder) Clear() error {
	for _, name := range runFiles {
		if err := f.remove(name); err != nil {
			return err
		}
	}
	return nil
}

func (f *Folder) remove(name string) error {
	if err := os.Remove(f.file(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return cannot("remove", f.file(name), err)
	}
	return nil
}

// Checkpoint returns the last good checkpoint, or nil if there has never been one. Where the newest
// is damaged it notes that, and falls back on the one before.
func (f *Folder) Checkpoint(note func(string, ...any)) (*formats.Checkpoint, error) {
	var failure error
	for _, name := range []string{formats.CheckpointFile, previousCheckpointFile} {
		data, err := readRegular(f.file(name), math.MaxInt64)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, cannot("read", f.file(name), err)
		}
		checkpoint, err := formats.ReadCheckpoint(f.file(name), data)
		switch {
		case err == nil && failure != nil:
			f.damaged = true
			note("%v; going on from %s", failure, name)
			return checkpoint, nil
		case err == nil:
			f.current = name == formats.CheckpointFile
			return checkpoint, nil
		case errors.Is(err, formats.ErrNewer):
			return nil, err
		case failure == nil:
			failure = err
		}
	}
	if failure != nil {
		return nil, fault.BadInput("%w", failure).WithHint("there is no good checkpoint to go on from; --force starts again")
	}
	return nil, nil
}

// keepPolicy copies the policy aside if the run is about to go on from a point before it was written,
// and so may replace it with a worse one. It returns the path of the copy, or "".
func (f *Folder) keepPolicy() (string, error) {
	if f.current || !f.has(formats.PolicyFile) {
		return "", nil
	}
	path, aside := f.file(formats.PolicyFile), f.file(previousPolicyFile)
	if isForeign(path) { // to copy it would draw another file into the folder
		if err := whole.Rename(path, aside); err != nil {
			return "", cannot("write", aside, err)
		}
		return aside, nil
	}
	policy, err := os.ReadFile(path)
	if err != nil {
		return "", cannot("read", path, err)
	}
	return aside, f.writeBytes(previousPolicyFile, policy)
}

func (f *Folder) writeBytes(name string, data []byte) error {
	return f.write(name, "", func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// write replaces a file whole. If keep is not empty, what was there moves to that name.
func (f *Folder) write(name, keep string, content func(io.Writer) error) error {
	temporary := f.file("." + name + ".tmp")
	err := writeSynced(temporary, content)
	if err == nil && keep != "" && f.has(name) {
		err = whole.Rename(f.file(name), f.file(keep))
	}
	if err == nil {
		err = whole.Rename(temporary, f.file(name))
	}
	if err == nil {
		err = syncFolder(f.Path)
	}
	if err != nil {
		_ = os.Remove(temporary) // it may never have been made
		return cannot("write", f.file(name), err)
	}
	return nil
}

func writeSynced(path string, content func(io.Writer) error) error {
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	file, err := createNew(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := content(file); err != nil {
		return err
	}
	return file.Sync()
}

func syncFolder(path string) error {
	if runtime.GOOS == "windows" {
		return nil // it cannot, and journals renames instead
	}
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	defer folder.Close()
	return folder.Sync()
}

func (f *Folder) writeJSON(name string, document any) error {
	return f.write(name, "", func(w io.Writer) error {
		enc := json.NewEncoder(w)
		enc.SetIndent("", "  ")
		enc.SetEscapeHTML(false)
		return enc.Encode(document)
	})
}

// writeCheckpoint saves a checkpoint with the metrics so far, and keeps the last good one. The summary
// and the edges of an earlier stop no longer describe the run, and go.
func (f *Folder) writeCheckpoint(c *formats.Checkpoint) error {
	if err := f.metrics.Sync(); err != nil {
		return cannot("write", f.metrics.Name(), err)
	}
	c.MetricsSize = f.metricsSize
	keep := previousCheckpointFile
	if f.damaged {
		keep = ""
	}
	if err := f.write(formats.CheckpointFile, keep, c.Write); err != nil {
		return err
	}
	f.damaged = false
	return cmp.Or(f.remove(formats.SummaryFile), f.remove(formats.EdgesFile))
}

// openMetrics replaces metrics.jsonl by its rows up to size, since the run is about to repeat the
// others, and opens it.
func (f *Folder) openMetrics(size int64) error {
	path := f.file(formats.MetricsFile)
	kept, err := readRegular(path, size)
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, errIrregular) {
		return cannot("read", path, err)
	}
	kept = kept[:bytes.LastIndexByte(kept, '\n')+1]
	if isForeign(path) {
		if _, err := formats.ReadMetrics(path, kept); err != nil {
			kept = nil // a link must not draw another file into the folder
		}
	}
	if err := f.writeBytes(formats.MetricsFile, kept); err != nil {
		return err
	}
	f.metricsSize = int64(len(kept))
	if f.metrics, err = os.OpenFile(path, os.O_WRONLY, 0); err != nil {
		return cannot("write", path, err)
	}
	return nil
}

// addMetrics appends a row, whole or not at all.
func (f *Folder) addMetrics(row *formats.Metrics) error {
	line, err := json.Marshal(row)
	if err != nil {
		return err
	}
	n, err := f.metrics.WriteAt(append(line, '\n'), f.metricsSize)
	if err != nil {
		_ = f.metrics.Truncate(f.metricsSize) // failing this, resuming does it
		return cannot("write", f.metrics.Name(), err)
	}
	f.metricsSize += int64(n)
	return nil
}

// Close lets go of the folder.
func (f *Folder) Close() error {
	if f.metrics != nil {
		defer f.metrics.Close()
	}
	return f.lock.Unlock()
}
