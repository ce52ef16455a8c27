package main

import (
	"os"

	"github.com/urfave/cli/v2"

	"parmod/internal/cli/command"
	"parmod/internal/report"
)

func infoCommand() *cli.Command {
	return command.WithExample("ltlf2dfa task.ltlf | tpc | parmod-train | parmod-eval info", &cli.Command{
		Name:      "info",
		Usage:     "describe a policy: its task, its scene and its networks",
		UsageText: "parmod-eval info [POLICY | DIR]",
		Action: func(c *cli.Context) error {
			policy, err := readPolicy(c)
			if err != nil {
				return err
			}
			return report.Describe(os.Stdout, policy)
		},
	})
}
