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
		UsageText: "parmod-eval info [POLICY | DIR] [--arrays]",
		Flags:     []cli.Flag{&cli.BoolFlag{Name: "arrays", Usage: "list the actors' arrays instead, under the names that export --npz gives them"}},
		Action: func(c *cli.Context) error {
			policy, err := readPolicy(c)
			if err != nil {
				return err
			}
			if c.Bool("arrays") {
				return report.DescribeArrays(os.Stdout, policy)
			}
			return report.Describe(os.Stdout, policy)
		},
	})
}
