package main

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/cli/source"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/pool"
	"parmod/internal/env"
	"parmod/internal/train/eval"
)

func evalAction(c *cli.Context) error {
	least := c.Float64("min-success")
	if !(least >= 0 && least <= 1) {
		return fault.BadInput("--min-success is %v; it must be from 0 to 1", least)
	}
	if c.Bool("observations") && !c.IsSet("trace") {
		return fault.BadInput("--observations adds to a trace, and so needs --trace")
	}
	if err := kernel.Err(); err != nil {
		return err
	}
	policy, err := readBoundPolicy(c)
	if err != nil {
		return err
	}
	if policy.Scene == "" && !c.IsSet("env") && !c.IsSet("env-cmd") {
		return fault.BadInput("this policy was trained on another program").WithHint("name that program again with --env-cmd")
	}
	environment, _, err := source.Open(c, []byte(policy.Scene), policy.Ranks.DFA.Propositions)
	if err != nil {
		return err
	}
	defer environment.Close()
	result, err := evaluate(c, policy, environment)
	if err != nil {
		return err
	}
	out := os.Stdout
	if c.String("trace") == "-" {
		out = os.Stderr
	}
	if err := json.NewEncoder(out).Encode(result); err != nil {
		return err
	}
	if result.SuccessRate < least {
		return fault.Missed("the success rate is %v, below --min-success %v", result.SuccessRate, least)
	}
	return nil
}

// readPolicy reads the policy that the argument names, by its file or by its run's folder.
func readPolicy(c *cli.Context) (*formats.Policy, error) {
	var name string
	var data []byte
	info, err := os.Stat(c.Args().First())
	if c.NArg() == 1 && err == nil && info.IsDir() {
		name, data, err = command.ReadFile(filepath.Join(c.Args().First(), formats.PolicyFile))
	} else {
		name, data, err = command.Input(c)
	}
	if err != nil {
		return nil, err
	}
	if command.SameFile(name, c.String("trace")) {
		return nil, fault.BadInput("--trace would write over the policy %s", name)
	}
	return formats.ReadPolicy(name, data)
}

func evaluate(c *cli.Context, policy *formats.Policy, environment env.Source) (*formats.Evaluation, error) {
	workers := pool.New(runtime.GOMAXPROCS(0))
	defer workers.Close()
	evaluator, err := eval.ForPolicy(policy, environment, workers)
	if err != nil {
		return nil, err
	}
	trial := eval.Trial{Actors: policy.Actors, Episodes: c.Int("episodes"), Seed: uint64(c.Int64("seed")), Sample: policy.Sample}
	if c.IsSet("sample") {
		trial.Sample = c.Bool("sample")
	}
	trial.Observations = c.Bool("observations")
	if !c.IsSet("trace") {
		return evaluator.Test(trial, nil)
	}
	file := os.Stdout
	if path := c.String("trace"); path != "-" {
		if file, err = os.Create(path); err != nil {
			return nil, fault.Failure("cannot write the trace: %w", err)
		}
		defer file.Close()
	}
	trace := formats.NewTraceWriter(file, environment.Scene())
	result, err := evaluator.Test(trial, trace)
	return result, cmp.Or(err, trace.Flush())
}
