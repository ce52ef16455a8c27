// Package source opens the environment that a command line names: a built-in scene or a program.
package source

import (
	"context"

	"github.com/urfave/cli/v2"

	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/env/remote"
	"parmod/internal/env/scene"
)

// Flags returns --env, --env-cmd and those that go with it. The default is for the help.
func Flags(byDefault string) []cli.Flag {
	return append([]cli.Flag{
		&cli.StringFlag{Name: "env", Usage: "a `SCENE` file, or NAME[:key=value,...] (see envsim list)", DefaultText: byDefault},
	}, remote.Flags()...)
}

// Open opens the environment that the flags name. Failing that, it opens the saved scene, if that is
// not empty, or the default one for a task's propositions. It also returns a description.
func Open(c *cli.Context, saved []byte, propositions []string) (_ env.Source, description string, err error) {
	var s *scene.Scene
	switch {
	case c.IsSet("env") && c.IsSet("env-cmd"):
		return nil, "", fault.BadInput("--env and --env-cmd both name an environment; give one")
	case c.IsSet("env-cmd"):
		program, err := remote.FromFlags(c, propositions, options(c)...)
		if err != nil {
			return nil, "", err
		}
		return program, program.Spec().Name + ", from --env-cmd", nil
	case !c.IsSet("env") && len(saved) > 0:
		s, err = scene.Parse("the saved scene", saved)
	default:
		s, err = scene.Load(c.String("env"), propositions)
	}
	if err != nil {
		return nil, "", err
	}
	return s, s.String(), nil
}

// options has frequent faults cancel the context of a tool that can resume, so that it saves its work as at a signal.
func options(c *cli.Context) []remote.Option {
	if c.Value("resume") == nil {
		return nil
	}
	ctx, stop := context.WithCancelCause(c.Context)
	c.Context = ctx
	return []remote.Option{remote.WindDown(stop)}
}
