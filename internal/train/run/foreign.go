package run

import (
	"errors"
	"io"
	"io/fs"
	"os"
)

// These functions are safe in a folder from someone else, where a name may be a link or a FIFO.

var errIrregular = errors.New("it is not a regular file")

// isForeign reports whether something other than a regular file is at a path. A link is such a thing.
func isForeign(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && !info.Mode().IsRegular()
}

// createNew makes a file where there is nothing, not even a link that leads nowhere.
func createNew(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// ensureRegular leaves a regular file at a path as it is, and puts an empty one in place of anything else.
func ensureRegular(path string) error {
	if isForeign(path) {
		if err := os.Remove(path); err != nil {
			return err
		}
	}
	file, err := createNew(path)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return file.Close()
}

// readRegular reads up to limit bytes of a file, or of the file that a link leads to. It refuses a
// FIFO or a device, which might never answer or never end.
func readRegular(path string, limit int64) ([]byte, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, errIrregular
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data := make([]byte, max(min(limit, info.Size()), 0))
	_, err = io.ReadFull(file, data)
	return data, err
}
