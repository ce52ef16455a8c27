//go:build interop

package interop

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"parmod/internal/testutil/testfiles"
)

// shell runs a script in a folder, with the checkout at $PROJECT, and returns what it prints.
func shell(t *testing.T, dir, script string) string {
	t.Helper()
	cmd := exec.Command("bash", "-euo", "pipefail", "-c", script)
	cmd.Env = append(os.Environ(), "PROJECT="+testfiles.Project(t, "."), "MAKEFLAGS=", "MAKELEVEL=")
	cmd.Dir = dir
	return string(stdoutOf(t, cmd))
}

// askPython runs a script of testdata with a question on its stdin, and reads its answer, both as JSON.
func askPython(t *testing.T, script, argument string, question, answer any) {
	t.Helper()
	input, err := json.Marshal(question)
	must(t, err)
	cmd := exec.Command(os.Getenv("PARMOD_PYTHON"), filepath.Join("testdata", script), argument)
	cmd.Stdin = bytes.NewReader(input)
	must(t, json.Unmarshal(stdoutOf(t, cmd), answer))
}

func stdoutOf(t *testing.T, cmd *exec.Cmd) []byte {
	t.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, stdout, &stderr)
	}
	return stdout
}

// readIn reads a file in a folder with one of the readers of formats.
func readIn[T any](t *testing.T, dir, name string, read func(string, []byte) (T, error)) T {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, name))
	must(t, err)
	document, err := read(name, data)
	must(t, err)
	return document
}
