package main

import (
	"fmt"
	"os"
	"runtime"
	"slices"

	"github.com/urfave/cli/v2"

	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/compute/kernel"
	"parmod/internal/env"
	"parmod/internal/env/remote"
	"parmod/internal/train/cluster"
)

func workerCommand() *cli.Command {
	return &cli.Command{
		Name:      "worker",
		Usage:     "train phases for the runs on a NATS server",
		UsageText: "parmod-train worker --cluster URL [--workers N] [--env-cmd COMMAND] [options]",
		Description: "Serves every run that parmod-train --cluster starts at the URL. SIGINT or SIGTERM has it hand\n" +
			"its phases back and end.",
		Flags: slices.Concat([]cli.Flag{
			command.CountFlag("workers", 0, 0, "use `N` cores; 0 for all"),
			command.TimeFlag("idle", 0, 0, "end after this `TIME` without a run; 0 for never"),
			&cli.BoolFlag{Name: "quiet", Aliases: []string{"q"}, Usage: "print errors only"},
		}, remote.Flags(), accessFlags()),
		Action: workerAction,
	}
}

func workerAction(c *cli.Context) error {
	switch {
	case kernel.Err() != nil:
		return kernel.Err()
	case !c.IsSet("cluster"):
		return fault.BadInput("a worker needs --cluster, to name the NATS server").WithHint("as in --cluster nats://127.0.0.1:4222")
	case c.Args().Present():
		return fault.BadInput("a worker gets its tasks from the server, but %s was given", c.Args().First())
	}
	machine, _ := os.Hostname() // the process id alone will do
	options := cluster.WorkerOptions{
		Name: fmt.Sprintf("%s:%d", machine, os.Getpid()), Release: command.Version, Cores: cores(c.Int("workers")),
		Idle: c.Duration("idle"),
	}
	runtime.GOMAXPROCS(options.Cores) // all runs together keep to the limit
	if c.IsSet("env-cmd") {
		options.Program = func(propositions []string) (env.Source, error) { return remote.FromFlags(c, propositions) }
	}
	ctx, stop := command.Interruptible(c.Context)
	defer stop()
	server, err := connect(ctx, c)
	if err != nil {
		return err
	}
	defer server.Close()
	return cluster.Serve(ctx, server, options)
}
