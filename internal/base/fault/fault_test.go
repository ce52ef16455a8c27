package fault

import (
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"testing"
)

func TestStatusSurvivesWrapping(t *testing.T) {
	for want, err := range []error{nil, fs.ErrClosed, fmt.Errorf("f: %w", BadInput("bad")), Missed("near")} {
		if got := Status(err); got != want {
			t.Errorf("%v has the status %d, not %d", err, got, want)
		}
	}
}

func TestOnlyStdoutMayCloseWithoutFailure(t *testing.T) {
	broken := func(path string, cause error) error {
		return Failure("cannot write: %w", &fs.PathError{Op: "write", Path: path, Err: cause})
	}
	if !IsClosedStdout(broken(os.Stdout.Name(), syscall.EPIPE)) {
		t.Error("a closed stdout is a failure")
	}
	for _, err := range []error{nil, syscall.EPIPE, broken("|1", syscall.EPIPE), broken(os.Stdout.Name(), syscall.ENOSPC)} {
		if IsClosedStdout(err) {
			t.Errorf("%v would end a tool with the status 0", err)
		}
	}
}

func TestNearest(t *testing.T) {
	for word, want := range map[string]string{"gren": "green", "RED": "red", "bleu": "blue", "yellow": ""} {
		if got := Nearest(word, []string{"red", "green", "blue"}); got != want {
			t.Errorf("%s: got %q, want %q", word, got, want)
		}
	}
}
