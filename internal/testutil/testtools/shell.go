package testtools

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
)

// A Shell runs command lines with sh, in an empty folder and with the tools on the PATH.
type Shell struct {
	Dir string
	t   testing.TB
}

// NewShell returns a shell for a test, which is skipped where there is no sh.
func NewShell(t testing.TB) *Shell {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip(err)
	}
	return &Shell{t.TempDir(), t}
}

// Command returns a command that has yet to be started, and that cannot outlive the test.
// Its Stderr is a *bytes.Buffer.
func (s *Shell) Command(line string) *exec.Cmd {
	cmd := exec.CommandContext(s.t.Context(), "sh", "-c", line)
	cmd.Dir, cmd.Stderr = s.Dir, new(bytes.Buffer)
	cmd.Env = append(cmd.Environ(), "PATH="+Folder(s.t)+string(os.PathListSeparator)+os.Getenv("PATH"))
	return cmd
}

// Expect runs a command to its end, or waits for one that has been started. It must end with that
// exit status, and its stderr must match the pattern.
func (s *Shell) Expect(cmd *exec.Cmd, status int, pattern string) {
	s.t.Helper()
	finish := cmd.Run
	if cmd.Process != nil {
		finish = cmd.Wait
	}
	err := finish()
	if stderr := cmd.Stderr.(*bytes.Buffer).String(); cmd.ProcessState.ExitCode() != status || !regexp.MustCompile(pattern).MatchString(stderr) {
		s.t.Fatalf("%s: got %v and %q, want the status %d and %q", cmd.Args[2], err, stderr, status, pattern)
	}
}

// Run runs a command line that must succeed, and returns its stdout.
func (s *Shell) Run(line string) []byte {
	s.t.Helper()
	var stdout bytes.Buffer
	cmd := s.Command(line)
	cmd.Stdout = &stdout
	s.Expect(cmd, 0, "")
	return stdout.Bytes()
}

// Read returns a file of the shell's folder.
func (s *Shell) Read(name string) []byte {
	s.t.Helper()
	data, err := os.ReadFile(filepath.Join(s.Dir, name))
	if err != nil {
		s.t.Fatal(err)
	}
	return data
}

// Write makes a file in the shell's folder.
func (s *Shell) Write(name, content string) {
	s.t.Helper()
	if err := os.WriteFile(filepath.Join(s.Dir, name), []byte(content), 0o666); err != nil {
		s.t.Fatal(err)
	}
}
