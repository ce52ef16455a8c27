// Envsim lists, writes, steps, serves and draws environments.
package main

import (
	"os"

	"github.com/urfave/cli/v2"

	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
)

func main() {
	app := &cli.App{
		Name:      "envsim",
		Usage:     "list, write, step, serve and draw environments",
		UsageText: "envsim COMMAND [options]",
		Commands: []*cli.Command{
			listCommand(),
			newCommand(),
			runCommand(),
			serveCommand(),
			checkCommand(),
			renderCommand(),
		},
		Action: unknownCommand,
	}
	os.Exit(command.Main(app, "ltlf2dfa task.ltlf | tpc -n 6 | parmod-train | parmod-eval --trace t.jsonl && envsim render t.jsonl -o t.gif"))
}

func unknownCommand(c *cli.Context) error {
	var names []string
	for _, sub := range c.App.Commands {
		names = append(names, sub.Name)
	}
	if c.NArg() == 0 {
		return fault.BadInput("no command given").WithChoices("", "The commands are", names)
	}
	return fault.BadInput("unknown command %q", c.Args().First()).WithChoices(c.Args().First(), "The commands are", names)
}

func envFlag(defaultText string) cli.Flag {
	return &cli.StringFlag{Name: "env", Usage: "the `SCENE`: a scene file, or NAME[:key=value,...]", DefaultText: defaultText}
}
