// Command parmod-eval tests a policy, and prints how it did as one line of JSON.
package main

import (
	"os"
	"slices"

	"github.com/urfave/cli/v2"

	"parmod/internal/cli/command"
	"parmod/internal/cli/source"
)

func main() {
	os.Exit(command.Main(&cli.App{
		Name:      "parmod-eval",
		Usage:     "test a policy or a controller on whole episodes",
		UsageText: "parmod-eval [POLICY | DIR] [--task RANKS] [--episodes N] [--env SCENE] [--min-success R] [--trace FILE] [options]",
		Flags: append(slices.Concat(source.Flags("the policy's own"), taskFlags(), keepFlags("the worst episodes")),
			command.CountFlag("episodes", 200, 1, "run `N` episodes"),
			command.CountFlag("seed", 1, 0, "draw the episodes from seed `N`"),
			&cli.BoolFlag{Name: "sample", Usage: "draw actions as in training; --sample=false takes the most likely", DefaultText: "as the policy says"},
			&cli.Float64Flag{Name: "min-success", Usage: "exit with status 3 if the success rate is below `R`, from 0 to 1"},
			&cli.StringFlag{Name: "trace", Usage: "write every step to `FILE` as JSON Lines; - for stdout, which sends the result to stderr"},
			&cli.BoolFlag{Name: "observations", Usage: "add to the trace the input of the exported model at each step"},
		),
		Commands: []*cli.Command{verifyCommand(), falsifyCommand(), replayCommand(), reportCommand(), edgesCommand(), exportCommand(), infoCommand()},
		Before:   noteMisplaced,
		Action:   evalAction,
	}, "ltlf2dfa task.ltlf | tpc -n 6 | parmod-train | parmod-eval --min-success 0.95"))
}

// noteIdle says that a flag has no effect, if it is set without something that it needs.
func noteIdle(c *cli.Context, flag, needs string, has bool) {
	if c.IsSet(flag) && !has {
		command.Note(c, "--%s has no effect without %s", flag, needs)
	}
}

// noteMisplaced names the flags that stand before a subcommand, which does not read them.
func noteMisplaced(c *cli.Context) error {
	if sub := c.App.Command(c.Args().First()); sub != nil {
		for _, flag := range slices.Sorted(slices.Values(c.LocalFlagNames())) {
			command.Note(c, "--%s has no effect before %s, whose own flags come after it", flag, sub.Name)
		}
	}
	return nil
}
