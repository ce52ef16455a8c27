package fault

import (
	"errors"

	"golang.org/x/sys/windows"
)

// isClosedPipe knows the two errors that os/exec also takes for a pipe without a reader.
func isClosedPipe(err error) bool {
	return errors.Is(err, windows.ERROR_BROKEN_PIPE) || errors.Is(err, windows.ERROR_NO_DATA)
}
