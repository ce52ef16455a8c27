// Package testtools runs the five tools in tests, as a user would: built, and found on the PATH.
package testtools

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"parmod/internal/testutil/testfiles"
)

var (
	build    sync.Once
	folder   string
	buildErr error
)

// Main is the TestMain of a package that uses the tools. It removes them at the end.
func Main(m *testing.M) {
	defer func() { _ = os.RemoveAll(folder) }() // at worst a temporary folder is left
	m.Run()
}

// Folder returns a folder with all the tools in it. They are built on the first call.
func Folder(t testing.TB) string {
	t.Helper()
	root := testfiles.Project(t, ".")
	build.Do(func() {
		if folder, buildErr = os.MkdirTemp("", "parmod-tools"); buildErr != nil {
			return
		}
		buildErr = os.Chmod(folder, 0o755) // for tests that run as another user
		cmd := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", folder, "./cmd/...")
		// Static, as released. The C library reserves memory for each thread, which tests under ulimit -v would feel.
		cmd.Dir, cmd.Env = root, append(cmd.Environ(), "CGO_ENABLED=0")
		if output, err := cmd.CombinedOutput(); err != nil {
			buildErr = fmt.Errorf("%w\n%s", err, output)
		}
		// Listing the sources tells go test that a cached result depends on them.
		for _, sources := range []string{"cmd", "formats", "internal"} {
			buildErr = errors.Join(buildErr, filepath.WalkDir(filepath.Join(root, sources), func(_ string, _ fs.DirEntry, err error) error { return err }))
		}
	})
	if buildErr != nil {
		t.Fatalf("cannot build the tools: %v", buildErr)
	}
	return folder
}

// Scripts returns the parameters that run the scripts in a folder. They find the tools on the PATH
// and the checkout at $PROJECT, and have one more command:
//
//	status N PROGRAM [ARGUMENT...]
//
// It is exec for a program that must end with exit status N.
func Scripts(t testing.TB, dir string) testscript.Params {
	return ScriptsWithPath(t, dir, Folder(t)+string(os.PathListSeparator)+os.Getenv("PATH"))
}

// ScriptsWithPath is [Scripts] for tools that have been built already, and are on that PATH.
func ScriptsWithPath(t testing.TB, dir, path string) testscript.Params {
	project := testfiles.Project(t, ".")
	return testscript.Params{
		Dir:  dir,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": status},
		Setup: func(e *testscript.Env) error {
			e.Setenv("PATH", path)
			e.Setenv("PARMOD_PYTHON", os.Getenv("PARMOD_PYTHON"))
			e.Setenv("PROJECT", project)
			return nil
		},
	}
}

func status(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: status N PROGRAM [ARGUMENT...]")
	}
	got, err := 0, ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got, err = exit.ExitCode(), nil
	}
	if ts.Check(err); strconv.Itoa(got) != args[0] {
		ts.Fatalf("the exit status is %d, not %s", got, args[0])
	}
}
