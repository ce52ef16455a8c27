package main

import (
	"os"

	"github.com/urfave/cli/v2"

	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/env/remote"
)

func checkCommand() *cli.Command {
	return command.WithExample("envsim check --env-cmd 'python3 my_env.py' && parmod-train task.json --env-cmd 'python3 my_env.py'", &cli.Command{
		Name:      "check",
		Usage:     "test a program that speaks the environment protocol",
		UsageText: "envsim check --env-cmd COMMAND [--env-timeout TIME]",
		Flags:     remote.Flags(),
		Action: func(c *cli.Context) error {
			if !c.IsSet("env-cmd") || c.NArg() > 0 {
				return fault.BadInput("check takes the whole command, in quotes, from --env-cmd").
					WithHint("envsim check --env-cmd 'envsim serve --env racecar'")
			}
			return remote.Check(os.Stdout, c.String("env-cmd"), remote.Options(c)...)
		},
	})
}
