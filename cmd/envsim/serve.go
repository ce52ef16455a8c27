package main

import (
	"os"

	"github.com/urfave/cli/v2"

	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/env/remote"
	"parmod/internal/env/scene"
)

func serveCommand() *cli.Command {
	const example = "ltlf2dfa task.ltlf | tpc | parmod-train --env-cmd 'envsim serve --env racecar'"
	return command.WithExample(example, &cli.Command{
		Name:      "serve",
		Usage:     "speak the environment protocol on stdin and stdout",
		UsageText: "envsim serve [--env SCENE] [--no-snapshots]",
		Flags: []cli.Flag{
			envFlag("waterworld"),
			&cli.BoolFlag{Name: "no-snapshots", Usage: "declare no snapshots, to see how training does without them"},
		},
		Action: func(c *cli.Context) error {
			if c.NArg() > 0 {
				return fault.BadInput("unexpected argument %q", c.Args().First()).WithHint("name the scene with --env")
			}
			source, err := scene.Load(c.String("env"), nil)
			if err != nil {
				return err
			}
			if command.IsTerminal(os.Stdin) || command.IsTerminal(os.Stdout) {
				return fault.BadInput("serve speaks a binary protocol to another tool, not to a terminal").WithHint("%s", example)
			}
			source.Spec().Snapshots = !c.Bool("no-snapshots")
			return remote.ServeStdio(source)
		},
	})
}
