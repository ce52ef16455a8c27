// Command parmod-train trains a policy for a ranked task, with an agent for each of its phases.
package main

import (
	"os"
	"slices"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/cli/command"
	"parmod/internal/cli/source"
	"parmod/internal/train/config"
)

const example = `env='parmod-gym MountainCarContinuous-v0 --state x,v --label "left: x < -0.9" --label "right: x > -0.3"'
   ltlf2dfa -f 'F(right & F left)' | tpc | parmod-train --env-cmd "$env" | parmod-eval --env-cmd "$env"`

func main() {
	os.Exit(command.Main(command.WithShortHelp(shortHelp, &cli.App{
		Name:      "parmod-train",
		Usage:     "train a policy for a task, with an agent for each phase",
		UsageText: "parmod-train [RANKS] [--env-cmd COMMAND | --env SCENE] [-o DIR] [options]",
		Description: "Reads the output of tpc. Without -o the policy goes to stdout or, on a terminal, the run\n" +
			"goes to a new folder under runs/. A run's config.json lists the value of every setting.",
		Flags: slices.Concat(source.Flags("waterworld"), []cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "keep the run in `DIR`"},
			&cli.BoolFlag{Name: "resume", Usage: "go on from the last good checkpoint in DIR, or start afresh if there is none"},
			&cli.BoolFlag{Name: "force", Usage: "replace the run in DIR"},
			&cli.StringFlag{Name: "config", Usage: "take settings from a JSON `FILE`"},
			&cli.BoolFlag{Name: "no-task", Usage: "read no task, and learn from the environment's own reward"},
			&cli.BoolFlag{Name: "all-tasks", Usage: "read no task, and train one policy for every formula; parmod-eval --task gives it one"},
			&cli.StringFlag{Name: "from", Usage: "start from the weights of the run in `DIR`, or of a policy file"},
			&cli.StringFlag{Name: "counterexamples", Usage: "with --from, start most episodes on the way to the failures in `DIR`"},
			&cli.BoolFlag{Name: "tensorboard", Usage: "write the metrics to DIR as events for TensorBoard too"},
			&cli.BoolFlag{Name: "quiet", Aliases: []string{"q"}, Usage: "print errors only"},
		}, settingFlags(), clusterFlags()),
		Action:   trainAction,
		Commands: []*cli.Command{workerCommand(), rewardsCommand()},
	}), example))
}

// layers returns the settings that the command line gives, weakest first.
func layers(c *cli.Context) (layers []config.Layer, err error) {
	if c.Bool("no-task") {
		layers = append(layers, config.Set("env_reward=1 reward_scale=0.1"))
	}
	if c.Bool("all-tasks") {
		layers = append(layers, config.Set("method="+formats.MethodSkills))
	}
	if c.IsSet("config") {
		name, data, err := command.ReadFile(c.String("config"))
		if err == nil {
			data, err = formats.OpenJSON(name, data, formats.ConfigFormat)
		}
		if err != nil {
			return nil, err
		}
		layers = append(layers, config.File(name, data))
	}
	for _, s := range config.Settings {
		if c.IsSet(s.Flag()) {
			layers = append(layers, s.Layer(c.String(s.Flag())))
		}
	}
	return layers, nil
}
