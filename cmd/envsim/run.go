package main

import (
	"os"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/env"
	"parmod/internal/env/remote"
	"parmod/internal/env/scene"
)

func runCommand() *cli.Command {
	return command.WithExample("yes '[0.2, 0.5]' | head -n 40 | envsim run --env racecar | envsim render -o car.gif", &cli.Command{
		Name:      "run",
		Usage:     "step an environment under given actions, and print the trace",
		UsageText: "envsim run [--env SCENE | --env-cmd COMMAND] [--start STATE] [--seed N] [--actions FILE]",
		Flags: append([]cli.Flag{
			envFlag("waterworld"),
			&cli.StringFlag{Name: "actions", Usage: "a `FILE` with a JSON array on each line", DefaultText: "stdin"},
			&cli.StringFlag{Name: "start", Usage: "start in this `STATE`, a JSON array as in a trace"},
			&cli.Uint64Flag{Name: "seed", Usage: "the seed `N` of the episode, as in row 0 of a trace"},
		}, remote.Flags()...),
		Action: run,
	})
}

func run(c *cli.Context) error {
	source, err := runSource(c)
	if err != nil {
		return err
	}
	defer source.Close()
	for _, note := range source.Spec().Notes {
		command.Note(c, "%s", note)
	}
	actions, err := readActions(c, len(source.Spec().Low))
	if err != nil {
		return err
	}
	steps, err := scene.Play(os.Stdout, guardedSource{source}, c.Uint64("seed"), actions)
	if err == nil && steps < len(actions) {
		command.Note(c, "the episode ended at step %d of %d", steps, len(actions))
	}
	return err
}

// runSource returns the environment of --env-cmd, or else that of --env.
func runSource(c *cli.Context) (env.Source, error) {
	if !c.IsSet("env-cmd") {
		return startingScene(c)
	}
	if c.IsSet("env") || c.IsSet("start") {
		return nil, fault.BadInput("--env and --start are for built-in scenes, so they do not go with --env-cmd")
	}
	return remote.Start(c.String("env-cmd"), remote.Options(c)...)
}

// startingScene returns the scene of --env, moved to the state of --start.
func startingScene(c *cli.Context) (env.Source, error) {
	s, err := scene.Load(c.String("env"), nil)
	if err != nil || !c.IsSet("start") {
		return s, err
	}
	state, err := formats.ReadVector("--start", []byte(c.String("start")))
	if err != nil {
		return nil, err
	}
	moved, err := s.StartingAt(state)
	if err != nil {
		return nil, fault.BadInput("--start: %w", err)
	}
	return moved, nil
}

func readActions(c *cli.Context, size int) (_ [][]float64, err error) {
	var name string
	var data []byte
	switch {
	case c.IsSet("actions") && c.NArg() > 0:
		return nil, fault.BadInput("the actions come from --actions, so %q is one file too many", c.Args().First())
	case c.IsSet("actions"):
		name, data, err = command.ReadFile(c.String("actions"))
	default:
		name, data, err = command.Input(c)
	}
	if err != nil {
		return nil, err
	}
	return formats.ReadActions(name, data, size)
}
