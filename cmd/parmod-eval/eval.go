package main

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/compute/kernel"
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
	var result *formats.Evaluation
	err = withTrial(c, policy, func(evaluator *eval.Evaluator, trial eval.Trial, environment env.Source) (err error) {
		result, err = evaluate(c, evaluator, trial, environment)
		return err
	})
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

func evaluate(c *cli.Context, evaluator *eval.Evaluator, trial eval.Trial, environment env.Source) (_ *formats.Evaluation, err error) {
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
