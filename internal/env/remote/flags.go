package remote

import (
	"cmp"
	"slices"

	"github.com/urfave/cli/v2"

	"parmod/internal/cli/command"
)

// Flags returns --env-cmd and --env-timeout, for a tool that can start a program.
func Flags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "env-cmd", Usage: "a shell `COMMAND` that serves an environment, such as 'parmod-gym ID'"},
		command.TimeFlag("env-timeout", DefaultTimeout, 0, "give that command this `TIME` for each request; 0 for no limit"),
	}
}

// FromFlags starts the program of --env-cmd, for a task with the given propositions or for none.
// Under --all-tasks, none means all. The program is [Sturdy], with its log on stderr.
func FromFlags(c *cli.Context, propositions []string, options ...Option) (*Program, error) {
	wanted := Propositions(propositions)
	if c.Bool("all-tasks") && len(propositions) == 0 {
		wanted = AllPropositions()
	}
	cores := func(p *Program) { p.cores = min(p.cores, cmp.Or(max(c.Int("workers"), 0), p.cores)) }
	log := func(format string, args ...any) { command.Note(c, format, args...) }
	return Start(c.String("env-cmd"), slices.Concat(Options(c), []Option{wanted, cores, Sturdy(log), Ending(command.Signalled())}, options)...)
}

// Options returns what the flags ask for.
func Options(c *cli.Context) []Option { return []Option{Timeout(c.Duration("env-timeout"))} }
