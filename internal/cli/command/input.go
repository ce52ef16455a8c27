package command

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"parmod/internal/base/fault"
)

// MaxInput is the size, in bytes, of the largest file that a tool reads whole.
const MaxInput = 1 << 30

// Input reads the tool's one file argument, or stdin where that is missing or "-". It returns a
// name for messages. Rather than wait on a terminal, it prints the usage and fails.
func Input(c *cli.Context) (name string, data []byte, err error) {
	if c.NArg() > 1 {
		return "", nil, fault.BadInput("expected one input file, but got %d: %q", c.NArg(), c.Args().Slice())
	}
	if c.NArg() == 1 && c.Args().First() != "-" {
		return ReadFile(c.Args().First())
	}
	if IsTerminal(os.Stdin) {
		err := fault.BadInput("no input: name a file, or pipe one in").WithHint("see %s --help", c.Command.HelpName)
		err.Excerpt = c.Command.UsageText
		return "", nil, err
	}
	return ReadFile("-")
}

// ReadFile reads a file that the user named; "-" is stdin. It returns a name for messages.
func ReadFile(path string) (name string, data []byte, err error) {
	name, file := "stdin", os.Stdin
	if path != "-" {
		name = path
		if file, err = os.Open(path); err != nil {
			return name, nil, unreadable(name, err)
		}
		defer file.Close()
	}
	if data, err = io.ReadAll(io.LimitReader(file, MaxInput+1)); err != nil {
		return name, nil, unreadable(name, err)
	}
	if len(data) > MaxInput {
		return name, nil, fault.BadInput("%s is over the limit of %d MiB for an input", name, MaxInput>>20)
	}
	return name, data, nil
}

func unreadable(name string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	return fault.BadInput("cannot read %s: %w", name, err)
}

// IsTerminal reports whether f is a terminal.
func IsTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// SameFile reports whether two paths lead to one file that exists.
func SameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}
