package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/env/scene"
)

func listCommand() *cli.Command {
	return command.WithExample("envsim list", &cli.Command{
		Name:      "list",
		Usage:     "list the built-in worlds",
		UsageText: "envsim list",
		Action:    list,
	})
}

func list(c *cli.Context) error {
	if c.NArg() > 0 {
		return fault.BadInput("list takes no arguments, but got %q", c.Args().Slice())
	}
	var out strings.Builder
	for _, kind := range scene.Kinds {
		s, err := scene.Load(kind.Name, nil)
		if err != nil {
			return err
		}
		fmt.Fprintf(&out, "%-13s%s\n", kind.Name, kind.About)
		fmt.Fprintf(&out, "%13spropositions: %s\n", "", strings.Join(s.Spec().Propositions, ", "))
		fmt.Fprintf(&out, "%13soptions: %s\n", "", strings.Join(kind.Options, ", "))
	}
	_, err := os.Stdout.WriteString(out.String())
	return err
}

func newCommand() *cli.Command {
	return command.WithExample("envsim new waterworld:colors=red+blue,seed=7 > map.json", &cli.Command{
		Name:      "new",
		Usage:     "print a scene file, with every default filled in",
		UsageText: "envsim new NAME[:key=value,...]\nenvsim new FILE[:key=value,...]",
		Action:    newScene,
	})
}

func newScene(c *cli.Context) error {
	if c.NArg() != 1 {
		return fault.BadInput("new takes one scene, but got %d", c.NArg()).WithHint("envsim list shows the worlds")
	}
	s, err := scene.Load(c.Args().First(), nil)
	if err != nil {
		return err
	}
	_, err = os.Stdout.Write(s.Scene())
	return err
}
