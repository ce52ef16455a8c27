// Package fault gives an error the two things that a tool needs to report it:
// an exit status and, where one helps, a hint.
package fault

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/agnivade/levenshtein"
)

// The exit statuses of every tool.
const (
	StatusFailure     = 1
	StatusBadInput    = 2
	StatusMissed      = 3
	StatusInterrupted = 130
	StatusTerminated  = 143
)

// An Error is an error with an exit status. It may be wrapped.
type Error struct {
	Status  int
	Err     error
	Excerpt string // lines shown as they are, below the message
	Hint    string
}

func (e *Error) Error() string { return e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// Failure reports something that went wrong through no fault of the input.
func Failure(format string, args ...any) *Error {
	return &Error{Status: StatusFailure, Err: fmt.Errorf(format, args...)}
}

// BadInput reports bad usage or bad input.
func BadInput(format string, args ...any) *Error {
	return &Error{Status: StatusBadInput, Err: fmt.Errorf(format, args...)}
}

// Missed reports that a tool did its work and wrote its results, but did not reach the goal.
func Missed(format string, args ...any) *Error {
	return &Error{Status: StatusMissed, Err: fmt.Errorf(format, args...)}
}

// WithHint says what to try next, and returns e.
func (e *Error) WithHint(format string, args ...any) *Error {
	e.Hint = fmt.Sprintf(format, args...)
	return e
}

// WithChoices hints at the choice nearest to a mistyped word, lists all choices after the
// lead-in ("It has", say), and returns e.
func (e *Error) WithChoices(word, leadIn string, choices []string) *Error {
	e.Hint = leadIn + ": " + strings.Join(choices, ", ")
	if near := Nearest(word, choices); near != "" {
		e.Hint = fmt.Sprintf("did you mean %q? %s", near, e.Hint)
	}
	return e
}

// Nearest returns the choice that word is most likely a slip for, or "" if none is close.
func Nearest(word string, choices []string) string {
	const longestWord = 200
	if len(word) > longestWord {
		return ""
	}
	best, bound := "", 2+len(word)/4
	for _, c := range choices {
		if d := levenshtein.ComputeDistance(strings.ToLower(word), strings.ToLower(c)); d < bound {
			best, bound = c, d
		}
	}
	return best
}

// IsClosedStdout reports whether err says that the reader of stdout has gone, which is no failure.
// Any other broken pipe, such as that to an environment, is one.
func IsClosedStdout(err error) bool {
	e, ok := errors.AsType[*fs.PathError](err)
	return ok && e.Path == os.Stdout.Name() && isClosedPipe(e)
}

// Status returns the exit status that err calls for.
func Status(err error) int {
	if err == nil {
		return 0
	}
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Status
	}
	return StatusFailure
}
