// Package whole writes a file whole or not at all: beside its place first, and then by a rename.
//
// It is for paths that the user names. A link is followed and stays a link, and a file keeps its
// permissions. What a rename cannot replace is written in place: a FIFO, a device, an open
// descriptor such as /dev/stdout, a mounted file, and a file in a folder that takes no new one.
package whole

import (
	"cmp"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/rogpeppe/go-internal/robustio"

	"parmod/internal/base/fault"
)

// A File is a path, and the function that writes what is to be there.
type File struct {
	Path    string
	Content func(io.Writer) error
}

// Write writes one file. After an error, what was at the path is as it was. An error of content
// that does not come from writing is returned as it is.
func Write(path string, content func(io.Writer) error) error { return WriteAll(File{path, content}) }

// Bytes returns the content that consists of data.
func Bytes(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}

// WriteAll writes files that belong together. None takes its place until all are written.
func WriteAll(files ...File) error {
	var drafts []*draft
	for _, f := range files {
		d, err := open(f.Path)
		if err != nil {
			return cannotWrite(f.Path, err)
		}
		defer d.discard()
		drafts = append(drafts, d)
		if err := cmp.Or(f.Content(d.file), d.close()); err != nil {
			if e, ok := errors.AsType[*fs.PathError](err); ok && e.Path == d.file.Name() && !fault.IsClosedStdout(err) {
				return cannotWrite(f.Path, e)
			}
			return err
		}
	}
	for i, d := range drafts {
		if err := d.commit(); err != nil {
			return cannotWrite(files[i].Path, err)
		}
	}
	return nil
}

// Rename is [os.Rename], but tries again for two seconds where Windows refuses because a reader
// has one of the files open.
func Rename(from, to string) error { return robustio.Rename(from, to) }

// cannotWrite leaves out the name in err, which may be that of a draft.
func cannotWrite(path string, err error) error {
	return fault.Failure("cannot write %s: %w", path, cmp.Or(errors.Unwrap(err), err))
}

// A draft is a file that is being written.
type draft struct {
	file   *os.File
	target string // what it will be renamed to; empty if it is written in place
}

func open(path string) (*draft, error) {
	old, err := os.Stat(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	target := follow(path)
	if target == "" || old != nil && !old.Mode().IsRegular() {
		return inPlace(path)
	}
	if old != nil { // a rename would not mind that the file is read-only
		probe, err := os.OpenFile(target, os.O_WRONLY, 0)
		if err != nil {
			return nil, err
		}
		defer probe.Close()
	}
	name := filepath.Join(filepath.Dir(target), ".parmod-"+rand.Text()+".tmp")
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	switch {
	case errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS):
		return inPlace(path)
	case err != nil:
		return nil, err
	case old != nil:
		_ = file.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	return &draft{file, target}, nil
}

func inPlace(path string) (*draft, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	return &draft{file: file}, err
}

// follow returns the name that a path's links lead to, where there need be no file yet. It returns
// "" if they lead nowhere, or through an open descriptor, whose owner would not see a new file.
func follow(path string) string {
	const mostLinks = 255
	for range mostLinks {
		folder, name := filepath.Split(path)
		folder, err := filepath.EvalSymlinks(cmp.Or(folder, "."))
		if err != nil || name == "" || folder == "/dev/fd" || strings.HasPrefix(folder, "/proc/") {
			return ""
		}
		path = filepath.Join(folder, name)
		link, err := os.Readlink(path)
		if err != nil {
			return path
		}
		if path = link; !filepath.IsAbs(link) {
			path = folder + string(filepath.Separator) + link // Join would drop a link before ".."
		}
	}
	return ""
}

func (d *draft) close() error {
	if d.target == "" {
		return d.file.Close()
	}
	return cmp.Or(d.file.Sync(), d.file.Close())
}

func (d *draft) commit() error {
	if d.target == "" {
		return nil
	}
	err := Rename(d.file.Name(), d.target)
	if !errors.Is(err, syscall.EBUSY) && !errors.Is(err, fs.ErrPermission) {
		return err
	}
	data, err := os.ReadFile(d.file.Name())
	if err != nil {
		return err
	}
	return os.WriteFile(d.target, data, 0o666)
}

// discard removes a draft that has not been renamed. Its errors say only that there is none left.
func (d *draft) discard() {
	if _ = d.file.Close(); d.target != "" {
		_ = os.Remove(d.file.Name())
	}
}
