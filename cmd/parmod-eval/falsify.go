package main

import (
	"cmp"
	"slices"

	"github.com/dustin/go-humanize/english"
	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/env"
	"parmod/internal/evidence/falsify"
	"parmod/internal/train/eval"
)

func falsifyCommand() *cli.Command {
	return command.WithExample("parmod-eval falsify run --steps 2e6 -o failures", &cli.Command{
		Name:      "falsify",
		Usage:     "search for rare failures, and estimate their probability",
		UsageText: "parmod-eval falsify [POLICY | DIR] [--steps N] [-o DIR] [options]",
		Description: "Samples episodes and, if few of them fail, splits those that came nearest, level by level. The status\n" +
			"is 3 if it finds a failure.",
		Flags: slices.Concat([]cli.Flag{command.CountFlag("steps", 1e6, 1, "take at most `N` steps of the environment")},
			subjectFlags(), keepFlags("counterexamples")),
		Action: falsifyAction,
	})
}

func falsifyAction(c *cli.Context) error {
	policy, err := readSubject(c)
	if err != nil {
		return err
	}
	var result *formats.Falsification
	err = withTrial(c, policy, func(evaluator *eval.Evaluator, trial eval.Trial, environment env.Source) error {
		if err := cmp.Or(checkKeep(c), checkSearch(c, evaluator)); err != nil {
			return err
		}
		stage := falsify.NewStage(evaluator, trial)
		found, err := stage.Search(c.Context, c.Int64("steps"))
		if err != nil {
			return err
		}
		for _, note := range found.Notes {
			command.Note(c, "%s", note)
		}
		result = &found.Falsification
		result.Counterexamples, err = keep(c, stage, found.Failed, environment)
		return err
	})
	if err := cmp.Or(err, printResult(result)); err != nil {
		return err
	}
	if result.FailureProbability == 0 && result.Counterexamples == 0 {
		command.Note(c, "found no failure in %d steps; that shows only that its probability is at most %v, with 95%% confidence",
			result.Steps, result.FailureInterval[1])
		return nil
	}
	missed := fault.Missed("found %s; an episode fails with a probability from %v to %v",
		english.Plural(result.Counterexamples, "counterexample", ""), result.FailureInterval[0], result.FailureInterval[1])
	switch {
	case result.Counterexamples == 0:
		return missed
	case !c.IsSet("output"):
		return missed.WithHint("-o DIR keeps them")
	}
	return missed.WithHint("in the same environment, parmod-eval replay %s --plot FILE.png draws the first", keptName(c, 0))
}

func checkSearch(c *cli.Context, evaluator *eval.Evaluator) error {
	switch task := evaluator.Task(); {
	case task.Endless:
		return fault.BadInput("no episode can meet this task, so every one is a failure").WithHint("give a --no-task run one with --task")
	case c.Int64("steps") < int64(task.Spec.Horizon):
		return fault.BadInput("--steps is %d, but one episode can take %d", c.Int64("steps"), task.Spec.Horizon)
	}
	return nil
}
