// Package command holds what all five tools do alike: where flags may stand, how errors are
// printed, which exit status they give, and how input is found.
package command

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/urfave/cli/v2"

	"parmod/internal/base/fault"
)

// Version is the release that the tools report. The linker sets it for a release.
var Version = "0.1.0"

// Main runs a tool and returns its exit status. The example is the pipeline that ends its help.
func Main(app *cli.App, example string) int {
	app.Version = Version
	app.HideHelpCommand = true
	app.DisableSliceFlagSeparator = true
	app.CustomAppHelpTemplate = cmp.Or(app.CustomAppHelpTemplate, cli.AppHelpTemplate) + exampleHeading + example + "\n"
	addGenerate(app)
	app.ExitErrHandler = func(*cli.Context, error) {}
	app.OnUsageError = usageError
	for _, sub := range app.Commands {
		sub.OnUsageError = usageError
		sub.HideHelpCommand = true
	}
	args, err := flagsFirst(app, os.Args)
	if err == nil {
		err = app.Run(args)
	}
	if fault.IsClosedStdout(err) {
		return 0
	}
	Report(os.Stderr, app.Name, err)
	return fault.Status(err)
}

// Report prints an error as a user should meet it. A nil error prints nothing.
func Report(w io.Writer, tool string, err error) {
	if err == nil {
		return
	}
	message := fmt.Sprintf("%s: %v\n", tool, err)
	if e, ok := errors.AsType[*fault.Error](err); ok {
		for line := range strings.Lines(e.Excerpt) {
			message += "    " + strings.TrimSuffix(line, "\n") + "\n"
		}
		if e.Hint != "" {
			message += fmt.Sprintf("%s: hint: %s\n", tool, e.Hint)
		}
	}
	_, _ = io.WriteString(w, message) // there is nowhere left to report a failure to
}

// Note tells the user something on stderr.
func Note(c *cli.Context, format string, args ...any) {
	notes.Lock()
	defer notes.Unlock()
	notes.count++
	fmt.Fprintf(os.Stderr, "%s: %s\n", c.App.Name, fmt.Sprintf(format, args...))
}

var notes struct {
	sync.Mutex
	count int
}

// BetweenNotes calls a function while no note can be written, with the number that have been.
func BetweenNotes(write func(notes int)) {
	notes.Lock()
	defer notes.Unlock()
	write(notes.count)
}

func usageError(c *cli.Context, err error, _ bool) error {
	return fault.BadInput("%w", err).WithHint("see %s --help", c.Command.HelpName)
}

// flagsFirst moves flags ahead of the other arguments, since cli stops reading flags at the first
// of those. It also refuses an unknown flag, with a suggestion.
func flagsFirst(app *cli.App, args []string) ([]string, error) {
	head, rest := []string{args[0]}, args[1:]
	known := slices.Concat(app.Flags, []cli.Flag{cli.HelpFlag, cli.VersionFlag})
	if len(rest) > 0 {
		if sub := app.Command(rest[0]); sub != nil {
			head, rest = append(head, rest[0]), rest[1:]
			known = slices.Concat(sub.Flags, []cli.Flag{cli.HelpFlag})
		}
	}
	var operands []string
	for i := 0; i < len(rest); i++ {
		arg := rest[i]
		if arg == "--" {
			operands = append(operands, rest[i+1:]...)
			break
		}
		if len(arg) < 2 || arg[0] != '-' {
			operands = append(operands, arg)
			continue
		}
		name, _, hasValue := strings.Cut(strings.TrimLeft(arg, "-"), "=")
		at := slices.IndexFunc(known, func(f cli.Flag) bool { return slices.Contains(f.Names(), name) })
		if at < 0 {
			return nil, unknownFlag(app, known, arg, name)
		}
		if known[at] == cli.HelpFlag {
			return append(head, arg), nil // cli would take an operand for a help topic
		}
		head = append(head, arg)
		if f, ok := known[at].(cli.DocGenerationFlag); ok && f.TakesValue() && !hasValue {
			if i++; i == len(rest) {
				return nil, fault.BadInput("%s needs a value", arg)
			}
			head = append(head, rest[i])
		}
	}
	if len(operands) == 0 {
		return head, nil
	}
	return slices.Concat(head, []string{"--"}, operands), nil
}

func unknownFlag(app *cli.App, known []cli.Flag, arg, name string) error {
	var names []string
	for _, f := range known {
		names = append(names, f.Names()...)
	}
	err := fault.BadInput("unknown flag %s", arg)
	if near := fault.Nearest(name, names); len(near) > 1 {
		return err.WithHint("did you mean --%s?", near)
	}
	return err.WithHint("see %s --help", app.Name)
}
