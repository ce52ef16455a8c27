//go:build unix

package whole

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func check(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func holds(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != want {
		t.Errorf("%s holds %q, not %q (%v)", path, got, want, err)
	}
}

var fresh = Bytes([]byte("new"))

func TestAFailureLeavesEveryFileAsItWas(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, os.WriteFile("a", []byte("old"), 0o666))
	broken := errors.New("broken")
	err := WriteAll(File{"a", fresh}, File{"b", func(w io.Writer) error { return errors.Join(fresh(w), broken) }})
	if !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
	holds(t, "a", "old")
	if left, _ := filepath.Glob("*"); len(left) != 1 {
		t.Errorf("the folder has %q", left)
	}
	if err := Write("no/folder", fresh); fmt.Sprint(err) != "cannot write no/folder: no such file or directory" {
		t.Errorf("got %v", err)
	}
}

func TestLinksAndPermissionsStay(t *testing.T) {
	t.Chdir(t.TempDir())
	long := strings.Repeat("n", 255)
	check(t, os.MkdirAll("deep/down", 0o777), os.WriteFile("deep/private", []byte("old"), 0o600),
		os.Symlink("deep/down", "short"), os.Symlink("../private", "deep/down/link"), os.Symlink("short/../later", "dangling"))
	check(t, Write("short/link", fresh), Write("dangling", fresh), Write(long, fresh))
	for _, path := range []string{"deep/private", "deep/later", long} {
		holds(t, path, "new")
	}
	for path, want := range map[string]fs.FileMode{"short/link": fs.ModeSymlink, "dangling": fs.ModeSymlink, "deep/private": 0o600} {
		if info, err := os.Lstat(path); err != nil || info.Mode().Type() != want && info.Mode() != want {
			t.Errorf("%s is %v (%v)", path, info, err)
		}
	}
}

func TestFIFOsAndDescriptorsAreWrittenInPlace(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, syscall.Mkfifo("fifo", 0o666))
	fifo, errFIFO := os.OpenFile("fifo", os.O_RDONLY|syscall.O_NONBLOCK, 0)
	redirected, err := os.Create("redirected")
	check(t, errFIFO, err, os.Symlink(fmt.Sprint("/dev/fd/", redirected.Fd()), "stdout"))
	for path, reader := range map[string]*os.File{"fifo": fifo, "stdout": redirected} {
		check(t, Write(path, fresh))
		_, _ = reader.Seek(0, io.SeekStart) // a FIFO has no need
		if got, err := io.ReadAll(reader); string(got) != "new" {
			t.Errorf("the reader of %s got %q (%v)", path, got, err)
		}
		check(t, reader.Close())
	}
}
