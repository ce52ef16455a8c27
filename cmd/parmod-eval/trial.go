package main

import (
	"cmp"
	"runtime"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/cli/source"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/pool"
	"parmod/internal/env"
	"parmod/internal/product/plain"
	"parmod/internal/train/eval"
)

// trialFlags are those that say which episodes a subcommand runs. The verb says what it does with them.
func trialFlags(verb string) []cli.Flag {
	return append(source.Flags("the policy's own"),
		command.CountFlag("episodes", 200, 1, verb+" `N` episodes"),
		command.CountFlag("seed", 1, 0, "draw the episodes from seed `N`"),
		&cli.BoolFlag{Name: "sample", Usage: "draw actions as in training; --sample=false takes the most likely", DefaultText: "as the policy says"},
	)
}

// withTrial opens a policy's environment for as long as use runs, and gives that the trial that the flags ask for.
func withTrial(c *cli.Context, policy *formats.Policy, use func(*eval.Evaluator, eval.Trial, env.Source) error) error {
	if err := cmp.Or(kernel.Err(), checkPolicy(c, policy)); err != nil {
		return err
	}
	if policy.Scene == "" && !c.IsSet("env") && !c.IsSet("env-cmd") {
		return fault.BadInput("the episodes need the program that this policy was trained on").WithHint("name it with --env-cmd")
	}
	noteIdle(c, "env-timeout", "--env-cmd", c.IsSet("env-cmd"))
	environment, _, err := source.Open(c, []byte(policy.Scene), policy.Ranks.DFA.Labels())
	if err != nil {
		return err
	}
	var loop *plain.Loop
	defer func() { loop.CloseBeside(environment) }()
	if err := settleSubject(c, policy, environment.Spec()); err != nil {
		return err
	}
	workers := pool.New(runtime.GOMAXPROCS(0))
	defer workers.Close()
	evaluator, err := eval.ForPolicy(policy, environment, workers)
	if err != nil {
		return err
	}
	loop = plain.Start(evaluator.Task(), environment, func(format string, args ...any) { command.Note(c, format, args...) })
	trial := eval.Trial{
		Actors: policy.Actors, Episodes: c.Int("episodes"), Seed: uint64(c.Int64("seed")),
		Sample: c.Bool("sample") || policy.Sample && !c.IsSet("sample"), Check: eval.NewCheck(loop),
	}
	return use(evaluator, trial, environment)
}
