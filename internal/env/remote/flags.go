package remote

import (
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
// Under --all-tasks, none means all.
func FromFlags(c *cli.Context, propositions []string) (*Program, error) {
	wanted := Propositions(propositions)
	if c.Bool("all-tasks") && len(propositions) == 0 {
		wanted = AllPropositions()
	}
	return Start(c.String("env-cmd"), append(Options(c), wanted)...)
}

// Options returns what the flags ask for.
func Options(c *cli.Context) []Option { return []Option{Timeout(c.Duration("env-timeout"))} }
