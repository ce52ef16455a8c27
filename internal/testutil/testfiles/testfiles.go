// Package testfiles finds the files that tests read from outside their own folder.
package testfiles

import (
	"os"
	"path/filepath"
	"testing"
)

// Project returns the path of a file in this checkout.
func Project(t testing.TB, name string) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return filepath.Join(dir, name)
		}
	}
	t.Fatal("no go.mod above the working directory")
	return ""
}

// Shared returns the path of reference data that may not be copied into the project, and lives in
// the folder "shared" beside it. Without the data the test is skipped or, where CI is set, fails.
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := Project(t, filepath.Join("..", "shared", name))
	if _, err := os.Stat(path); err != nil {
		if os.Getenv("CI") != "" {
			t.Fatalf("CI needs the reference data: %v", err)
		}
		t.Skipf("no reference data at ../shared/%s", name)
	}
	return path
}
